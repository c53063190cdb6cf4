"""A portfolio's mortality as factors on a population's projection."""
