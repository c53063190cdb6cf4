"""Guessing, which only ever proposes a layout."""
