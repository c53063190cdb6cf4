"""Graduations: an own table from a study or a dataset."""
