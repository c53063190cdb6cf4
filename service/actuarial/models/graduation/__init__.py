"""Graduation: smooth rates by age from deaths and exposures, with their estimation error."""
