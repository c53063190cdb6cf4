"""Adjustments, portfolios and targets."""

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
RATIOS_EXTENDED = note(
    "ratios_extended", "Ratios were joined or held where none was given.", bears_on_price=True
)
UNUSUAL_FACTOR = caution("unusual_factor", "Deaths are very far from those expected.")
