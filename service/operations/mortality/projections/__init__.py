"""Projections: making them from fits, and reading their tables."""
