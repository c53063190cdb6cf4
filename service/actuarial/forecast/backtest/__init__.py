"""Forecasts from earlier years, scored against what happened."""
