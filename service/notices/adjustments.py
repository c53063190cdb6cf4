"""Adjustments, portfolios, targets and life tables."""

from service.notices import caution, note

AGES_WITHOUT_EXPERIENCE = note(
    "ages_without_experience",
    "Ages without experience take an assumed factor.",
    bears_on_price=True,
)
EXPECTED_FROM_PROJECTION = note(
    "expected_from_projection",
    "Expected deaths come from the projection, not from data.",
    bears_on_price=True,
)
EXPERIENCE_LEFT_OUT = caution(
    "experience_left_out", "Some of a portfolio's experience could not be used."
)
NO_BAND = note("no_band", "There are no paths, so there is no band.")
PARTIAL_BAND = caution("partial_band", "The band leaves out a source of uncertainty.")
PATHS_UNMATCHED = caution(
    "paths_unmatched", "The mortalities' paths do not move together, so the band is wrong."
)
RATIOS_EXTENDED = note(
    "ratios_extended", "Ratios were joined or held where none was given.", bears_on_price=True
)
UNUSUAL_FACTOR = caution("unusual_factor", "Deaths are very far from those expected.")

AGE_BASES_DIFFER = caution("age_bases_differ", "Ages by nearest and by last birthday are mixed.")
BASE_YEAR_DIFFERS = caution(
    "base_year_differs", "The base year is not the year that the rates describe."
)
BEFORE_BASE_YEAR = caution(
    "before_base_year", "The improvement is run backwards from its base year.", bears_on_price=False
)
FITTED_YEARS_USED = note("fitted_years_used", "The rates start within the fitted years.")
IMPROVED_TWICE = caution("improved_twice", "Rates that already change with time were improved.")
IMPROVEMENT_AGES_HELD = caution(
    "improvement_ages_held",
    "The improvement does not cover some ages, and the nearest age's is used.",
    bears_on_price=False,
)
MULTIPLIER_CAPPED = note("multiplier_capped", "With the multiplier, q passes 1 and is held there.")
RATES_ROUNDED_FAR = caution("rates_rounded_far", "Rounding moves some rates far.")
SCALE_ENDS_EARLY = caution("scale_ends_early", "The scale ends before the improvement starts.")
SCALE_YEARS_HELD = note("scale_years_held", "The scale's last rates hold in later years.")
UNUSUAL_ADJUSTMENT = caution(
    "unusual_adjustment", "A multiplier or a rate of improvement may be a percentage."
)

EXPECTANCY_UNKNOWN = note(
    "expectancy_unknown", "The rates end with survivors, so there is no life expectancy."
)
RATES_ARE_FIXED = note("rates_are_fixed", "The rates are the same in every year.")
ULTIMATE_RATES_SHOWN = note("ultimate_rates_shown", "The select rates are left out.")

DEATHS_ARE_AMOUNTS = caution("deaths_are_amounts", "The deaths look like amounts, and not lives.")
FACTOR_BAND_ONLY = note(
    "factor_band_only",
    "A portfolio's base table counts as certain, and its factor does not.",
    bears_on_price=True,
)
SELECTION_COUNTED_TWICE = caution(
    "selection_counted_twice", "A factor measured against ultimate rates scales select rates too."
)
STARTS_BEYOND_EXPERIENCE = caution(
    "starts_beyond_experience", "The cover starts at an age where the portfolio has no experience."
)
