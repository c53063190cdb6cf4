"""Fits: a model estimated on one sex of a dataset."""
