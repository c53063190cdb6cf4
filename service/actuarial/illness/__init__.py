"""Critical illness: a four-state model built from prevalence, and the value of cover on it."""
