"""Forecasts and backtests."""

from service.notices import Remedy, caution, note

BAND_MISSES_CENTRAL = caution(
    "band_misses_central", "The central life expectancy lies outside its own band."
)
BANDS_EXTRAPOLATED = note(
    "bands_extrapolated", "The bands run further ahead than they were tested."
)
BASE_YEAR_KEPT = caution(
    "base_year_kept",
    "A repeated table covers later years, and is still improved from its old base year.",
    bears_on_price=False,
)
BREAK_LEFT_OUT = note(
    "break_left_out", "The forecast starts after a break in the data's level.", bears_on_price=True
)
CATCH_UP_ASSUMED = note(
    "catch_up_assumed", "Rates above those of the longest-lived nations improve faster for a time."
)
CHAIN_CHANGED = note("chain_changed", "A repeated step runs to the new data's last year.")
CLOSURE_FROM_YOUNG_AGE = caution(
    "closure_from_young_age", "The old-age curve starts too young to be more than a guide."
)
CLOSURE_SLOPE_BOUNDED = note(
    "closure_slope_bounded", "The old-age curve's slope was held at a bound."
)
COHORT_STARTS_LATE = note(
    "cohort_starts_late", "The cohort's table starts at its age in the first year."
)
ENSEMBLE_MEMBER_DROPPED = note(
    "ensemble_member_dropped", "One member of the ensemble did not converge, and has no weight."
)
EXTREME_TREND = caution("extreme_trend", "The trend takes some rates implausibly far.")
FEW_SIMULATIONS = caution("few_simulations", "There are too few paths for a steady band.")
FIT_NOT_CONVERGED = caution(
    "fit_not_converged", "The forecast rests on a fit that did not converge."
)
HORIZON_BEYOND_DATA = note(
    "horizon_beyond_data", "The longer horizons are scored from fewer origins."
)
JUMP_OFF_SMOOTHED = note(
    "jump_off_smoothed", "Ages without deaths in the last year start from smoothed rates."
)
LONG_RUN_ASSUMED = note(
    "long_run_assumed", "Present trends fade towards a long-run rate of improvement."
)
NEW_YEARS_UNUSED = caution(
    "new_years_unused", "A repeated fit ends before the new data does.", bears_on_price=False
)
OLD_AGES_EXTRAPOLATED = note("old_ages_extrapolated", "Rates above the fitted ages follow a curve.")
ORIGINS_FAILED = caution(
    "origins_failed", "A model gave no forecast from some origins.", bears_on_price=False
)
RATES_BOUNDED = caution(
    "rates_bounded", "The trend runs to no deaths or to certain death, and was held."
)
REFITS_FAILED = caution("refits_failed", "Some bootstrap refits did not converge.")
RESIDUALS_CORRELATED = caution(
    "residuals_correlated", "No ARIMA order fits an index well, so its band may be too narrow."
)
SHOCKS_LEFT_OUT = note(
    "shocks_left_out",
    "The forecast leaves out years that lie far off the trend.",
    bears_on_price=True,
)
SHORT_HISTORY = note("short_history", "The bands are wider because the history is short.")
TRANSFORM_BOUNDED = caution(
    "transform_bounded", "A transform's line runs to zero, and was held above it."
)
TWICE_DIFFERENCED = caution(
    "twice_differenced", "An index's latest slope runs on for the whole horizon."
)


def reproject(**fields: object) -> Remedy:
    return Remedy("POST /v1/projections", fields)


CALIBRATE = reproject(uncertainty="calibrated", resampling="semiparametric")
