"""Preparations: steps that make one dataset from another."""
