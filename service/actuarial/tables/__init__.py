"""Life tables and mortality tables."""
