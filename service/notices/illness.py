"""Critical illness."""

from service.notices import caution, note

CURVE_NOT_SIGNIFICANT = note(
    "curve_not_significant", "Not every coefficient of a curve is significant."
)
FEW_YEARS = caution("few_years", "Too few years to show the variation between years.")
FIRST_GROUP_STARTS_HEALTHY = caution(
    "first_group_starts_healthy",
    "Incidence in the first age group includes cases that began earlier.",
    bears_on_price=False,
)
ILLNESS_BAND_NARROW = note(
    "illness_band_narrow", "A critical illness band leaves out future change in incidence."
)
ILLNESS_OWN_DEATHS = caution(
    "illness_own_deaths", "Accelerated cover rests on the illness data's deaths, not a life basis."
)
IMPROVEMENT_STARTS_LATE = caution(
    "improvement_starts_late", "Mortality does not improve between the data and the projection."
)
INCIDENCE_TAKEN_AS_EXACT = caution(
    "incidence_taken_as_exact", "The bands leave out the uncertainty of the given incidence."
)
OPEN_AGE_GROUP_DROPPED = note("open_age_group_dropped", "The open age group was left out.")
POOR_GRADUATION = caution("poor_graduation", "A curve misses the observed deaths.")
REPLICATES_FAILED = caution(
    "replicates_failed", "Some replicates were left out, so the bands are too narrow."
)
REPLICATES_FLOORED = note(
    "replicates_floored", "Negative rates in some replicates were set to zero."
)
RESTART_OVERSTATES_INCIDENCE = caution(
    "restart_overstates_incidence", "The method `restart` overstates incidence."
)
