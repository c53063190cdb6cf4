"""Projections to a target life expectancy."""
