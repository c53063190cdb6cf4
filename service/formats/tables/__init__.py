"""Mortality table files: XTbML, and ages by rates in a sheet."""
