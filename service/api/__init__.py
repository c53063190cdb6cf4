"""HTTP only: routes parse, call one operation and return its answer."""
