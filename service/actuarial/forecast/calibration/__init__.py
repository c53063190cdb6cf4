"""The default forecast, and paths that carry the whole error of any forecast."""
