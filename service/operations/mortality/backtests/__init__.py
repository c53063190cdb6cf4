"""Backtests: models forecast from earlier years, and scored on what followed."""
