"""Batches: a file of policies in, and the same file out with its premiums."""
