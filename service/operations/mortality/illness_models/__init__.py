"""Illness models: estimate one as a job, load it for pricing, and show its tables."""
