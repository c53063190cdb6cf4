"""Pages for a reviewer: all that lies behind a basis or a valuation."""
