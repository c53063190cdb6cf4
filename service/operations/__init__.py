"""Use cases: load from the store, call the mathematics, save."""
