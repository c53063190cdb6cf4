"""Files of deaths and exposures, or of illness counts, in any usual layout."""
