"""A portfolio's mortality as factors on any other."""
