"""Graduations."""

from service.notices import caution, note

FEW_DEATHS = caution("few_deaths", "There are too few deaths to show the shape of a table.")
GRADUATION_REJECTED = caution(
    "graduation_rejected", "The tests reject the graduated curve, so its band is too narrow."
)
GRADUATION_FALLS = caution("graduation_falls", "The graduated rates fall with age among the old.")
STANDARD_AGES_DIFFER = caution(
    "standard_ages_differ", "The standard counts ages otherwise than the data does."
)
LAW_TERM_DROPPED = note("law_term_dropped", "A term of the law is best left at zero.")
RATES_OF_ONE_PERIOD = note(
    "rates_of_one_period",
    "The rates are those of the data's years, with no improvement.",
    bears_on_price=True,
    until=["adjustment"],
)
STANDARD_ASSUMED = note(
    "standard_assumed", "With few deaths, the study's expected mortality was taken as the standard."
)
STANDARD_BEYOND_DATA = note(
    "standard_beyond_data",
    "Away from the data, the rates return to the standard's.",
    bears_on_price=True,
)
YEARS_POOLED = note("years_pooled", "Only the latest years of a long dataset were graduated.")
