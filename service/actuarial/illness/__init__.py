"""Critical illness: a four-state model built from prevalence."""
