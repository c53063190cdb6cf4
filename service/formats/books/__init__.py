"""Files of policies to books."""
