"""Quotes: one at a time, as a bare number, compared, and as a rate card."""
