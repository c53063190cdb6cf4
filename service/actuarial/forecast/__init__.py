"""From a fitted model to future rates: a central forecast and simulated paths."""
