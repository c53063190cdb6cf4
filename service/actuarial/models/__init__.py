"""Mortality models, and the ways to fit them."""
