"""The value of policies in force, on any day and on every mortality path."""
