"""Checking and preparing data."""

from service.notices import Remedy, caution, note

AGE_HEAPING = caution("age_heaping", "Counts heap on round ages.", until=["dataset"])
AGES_SMOOTHED = note("ages_smoothed", "Five-year totals were smoothed.")
COMPLETENESS_EXTRAPOLATED = note(
    "completeness_extrapolated",
    "Completeness was extrapolated beyond its surveys.",
    bears_on_price=True,
)
CURVE_IMPLAUSIBLE = caution(
    "curve_implausible", "The curve that replaced old ages speeds up or falls with age."
)
DEATHS_NOT_CORRECTED = caution(
    "deaths_not_corrected", "Some deaths were not corrected for completeness."
)
DEATHS_WITHOUT_EXPOSURE = caution(
    "deaths_without_exposure",
    "Cells with deaths but no exposure are left out.",
    until=["dataset", "fit"],
)
GROUPED_AGES = caution(
    "grouped_ages", "Ages are in groups, and a fit needs single ages.", bears_on_price=False
)
GROUPS_SPLIT = note("groups_split", "Single ages were estimated from groups.", bears_on_price=True)
IMPLAUSIBLE_RATES = caution(
    "implausible_rates",
    "The rates are far from any population's, as with a wrong unit.",
    until=["dataset"],
)
INFANT_DEATHS_SPREAD = caution(
    "infant_deaths_spread", "Infants' deaths were spread over the first age group."
)
LEVEL_BREAK = caution(
    "level_break",
    "Rates jump and stay there, which a model would read as trend.",
    until=["dataset", "fit"],
)
MISSING_CELLS = note("missing_cells", "Cells without a count were left out.")
NOTHING_CHANGED = note("nothing_changed", "A preparation step found nothing to do.")
OLD_AGES_REPLACED = note(
    "old_ages_replaced",
    "The oldest ages' rates are a curve, not observations.",
    bears_on_price=True,
)
PLACEHOLDER_EXPOSURE = caution(
    "placeholder_exposure", "An exposure is the same in every year.", until=["dataset", "fit"]
)
RATES_FALL_WITH_AGE = caution(
    "rates_fall_with_age",
    "Rates fall at the oldest ages, as when ages are overstated.",
    until=["dataset", "fit"],
)
SHOCK_YEARS = caution("shock_years", "Some years lie far off the trend.", until=["dataset", "fit"])
SLOPE_BOUNDED = caution(
    "slope_bounded", "The slope of the curve that replaced old ages was held at a bound."
)
UNKNOWN_AGES = caution(
    "unknown_ages", "Counts of unknown age are stored but not used.", until=["dataset"]
)


def preparation(step: str, **options: object) -> Remedy:
    return Remedy("POST /v1/datasets/{id}/preparations", {"steps": [{"step": step, **options}]})


def refit(**fields: object) -> Remedy:
    return Remedy("POST /v1/fits", fields)
