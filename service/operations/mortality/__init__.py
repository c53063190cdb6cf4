"""Whatever gives death rates, and the fits and tests that lead to it."""
