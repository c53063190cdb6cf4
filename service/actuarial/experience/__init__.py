"""Observed deaths and exposures: their shape, their checks and their preparation."""
