"""What a caller should know of a projection's assumptions, old ages, long run and bands."""

import numpy as np

from service.actuarial.forecast.calibration.ensemble import Ensemble
from service.actuarial.forecast.calibration.shaping import ADULT_AGE
from service.actuarial.mortality.bands import band
from service.actuarial.mortality.closure import SLOPE_BOUNDS
from service.actuarial.mortality.projected_tables import period_expectancies
from service.actuarial.mortality.projection import Projection
from service.actuarial.mortality.surface import HIGHEST_RATE, LOWEST_RATE
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.forecasts import (
    BAND_MISSES_CENTRAL,
    CALIBRATE,
    CATCH_UP_ASSUMED,
    CLOSURE_FROM_YOUNG_AGE,
    CLOSURE_SLOPE_BOUNDED,
    ENSEMBLE_MEMBER_DROPPED,
    EXTREME_TREND,
    LONG_RUN_ASSUMED,
    OLD_AGES_EXTRAPOLATED,
    RATES_BOUNDED,
)

YOUNGEST_SOUND_CLOSURE = 85
LARGEST_FALL, LARGEST_RISE = 100, 3
LIFE_EXPECTANCY_SLACK = 0.05
LEAST_CATCH_UP_TOLD = 0.001


def ensemble_notices(ensemble: Ensemble) -> list[Notice]:
    source = (
        "as in the leading populations; `long_run_improvement` sets another"
        if ensemble.view.long_run_improvement is None
        else "as asked"
    )
    message = (
        "The ensemble lets each age's present trend fade, by half in "
        f"{np.log(2) * ensemble.dynamics.trend_life:.0f} years, towards a long-run improvement of "
        f"{ensemble.long_run_improvement:.2%} a year, {source}. It keeps rates rising with age "
        f"from {ADULT_AGE}."
    )
    notices, extra = [LONG_RUN_ASSUMED(message)], ensemble.catch_up * ensemble.lag
    if extra.max() >= LEAST_CATCH_UP_TOLD:
        message = (
            "Rates are above those of the longest-lived nations, and are assumed to catch up. At "
            f"first that adds {extra.mean():.1%} a year to improvement on average, and "
            f"{extra.max():.1%} at age {ensemble.ages[extra.argmax()]}. For lives that are not a "
            "whole nation, or a lag that you expect to last, set `catch_up` to 0."
        )
        notices.append(CATCH_UP_ASSUMED(message))
    if ensemble.lee_carter is None:
        message = "Lee-Carter did not converge on this data, so the recent trend has its weight."
        notices.append(ENSEMBLE_MEMBER_DROPPED(message))
    return notices


def closure_notices(projection: Projection) -> list[Notice]:
    closure, notices = projection.closure, []
    if closure.age < projection.ages[-1]:
        curve = {"kannisto": "Kannisto", "coale_kisker": "Coale-Kisker"}[closure.method]
        message = f"Rates above age {closure.age} are not fitted: they follow a {curve} curve."
        notices.append(OLD_AGES_EXTRAPOLATED(message))
    if closure.age < YOUNGEST_SOUND_CLOSURE:
        message = (
            f"An old-age curve drawn from age {closure.age} is a rough guide only, and life "
            f"expectancies and lifelong cover rest on it. Fit `ages` to {YOUNGEST_SOUND_CLOSURE} "
            "or more if the data allows."
        )
        notices.append(CLOSURE_FROM_YOUNG_AGE(message))
    bounded = np.isin(closure.slope[0], SLOPE_BOUNDS)
    if bounded.any():
        message = (
            f"In {spans(projection.years[bounded])} the rates up to age {closure.age} rise too "
            "slowly or too fast with age to be continued. The old-age curve's slope is kept "
            f"between {SLOPE_BOUNDS[0]} and {SLOPE_BOUNDS[1]}."
        )
        notices.append(CLOSURE_SLOPE_BOUNDED(message))
    return notices


def band_notices(projection: Projection) -> list[Notice]:
    """Paths that run wild at any age lose years of life, and leave the central value behind."""
    if not projection.path_count:
        return []
    age, year = int(projection.ages[0]), projection.years[-1:]
    expectancies = period_expectancies(projection, age, year)
    central, (lower, upper) = expectancies[0, 0], band(expectancies, 0.95)[:, 0]
    if lower - LIFE_EXPECTANCY_SLACK <= central <= upper + LIFE_EXPECTANCY_SLACK:
        return []
    message = (
        f"Life expectancy at {age} in {year[0]} is {central:.1f}, outside its own 95% band of "
        f"{lower:.1f} to {upper:.1f}: the paths take chance in few deaths or few years for trend. "
        "Use `uncertainty: calibrated`, or a shorter `horizon`."
    )
    return [BAND_MISSES_CENTRAL(message, CALIBRATE)]


def trend_notices(projection: Projection) -> list[Notice]:
    surface = projection.surface
    ages = surface.ages[surface.ages <= projection.closure.age]
    log_rates = surface.log_grid(ages, paths=False)[0]
    change = np.exp(log_rates - log_rates[:, :1])
    extreme = (change < 1 / LARGEST_FALL) | (change > LARGEST_RISE)
    bounded = (log_rates <= np.log(LOWEST_RATE)) | (log_rates >= np.log(HIGHEST_RATE))
    faults = {
        EXTREME_TREND: (
            extreme,
            f"divides m by over {LARGEST_FALL} or multiplies it by over {LARGEST_RISE}",
        ),
        RATES_BOUNDED: (
            bounded,
            f"runs to no deaths or to certain death, and m is kept between {LOWEST_RATE:g} and "
            f"{HIGHEST_RATE:g}",
        ),
    }
    return [
        declared(
            f"The trend at ages {spans(ages[cells.any(axis=1)])} {fault}, first in "
            f"{surface.years[cells.any(axis=0)][0]}. Shorten `horizon` or fit another `model`.",
        )
        for declared, (cells, fault) in faults.items()
        if cells.any()
    ]
