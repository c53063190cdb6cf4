"""Studies: the exposure, deaths and lapses of a book over a period."""
