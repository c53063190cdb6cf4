"""Forecasts: one job from a dataset to a mortality for each sex."""
