"""Projections: making them from fits and from targets, and reading their tables."""
