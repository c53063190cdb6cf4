"""Fitting and comparing models."""

from service.notices import caution, note

AGES_INTERPOLATED = note("ages_interpolated", "Ages with too few deaths lean on their neighbours.")
AGES_LEFT_OUT = note("ages_left_out", "Ages without enough data were left out.")
AGES_LIMITED = note("ages_limited", "The fit stops where the data stops being believable.")
AGES_NOT_BELIEVABLE = caution(
    "ages_not_believable", "The fit includes ages at which the data is not believable."
)
CELLS_LEFT_OUT = note("cells_left_out", "Cells that one model cannot use were left out of all.")
COHORT_CURVATURE_REMOVED = caution(
    "cohort_curvature_removed",
    "The cohort index was denied curvature so that the fit would converge.",
)
COHORTS_CLIPPED = note("cohorts_clipped", "The oldest and youngest cohorts were left out.")
COHORTS_LEFT_OUT = note("cohorts_left_out", "Cohorts without deaths were left out.")
EXCLUSION_OUTSIDE_YEARS = caution(
    "exclusion_outside_years", "Years to exclude lie outside those fitted."
)
INDEX_NOT_REFITTED = caution(
    "index_not_refitted", "In some years no period index matches the data."
)
LIKELIHOODS_NOT_COMPARABLE = note(
    "likelihoods_not_comparable", "Ranks hold only among models with one kind of likelihood."
)
MODEL_FOR_OLDER_AGES = caution(
    "model_for_older_ages", "A model for older ages was fitted to young ones."
)
MODELS_NOT_RANKED = caution(
    "models_not_ranked", "Models that did not converge have no rank.", bears_on_price=False
)
NOT_CONVERGED = caution("not_converged", "The fit did not converge.", bears_on_price=False)
TREND_NOT_STRAIGHT = caution(
    "trend_not_straight", "A transform's straight line does not fit some ages."
)
YEARS_EXCLUDED = note("years_excluded", "Years were left out as asked.")
YEARS_LEFT_OUT = note("years_left_out", "Years without enough data were left out.")
ZERO_DEATHS = note(
    "zero_deaths",
    "Cells without deaths were given half a death, or no weight.",
    bears_on_price=True,
)
