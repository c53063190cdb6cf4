"""One mortality from another: blended, shifted, multiplied and improved."""
