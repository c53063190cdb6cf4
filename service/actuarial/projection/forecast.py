"""From a fit to a projection: extrapolate, add the chosen uncertainty, and close."""

from dataclasses import dataclass, replace

import numpy as np

from service.actuarial.arrays import Bools, Floats
from service.actuarial.calibration.past_errors import Calibration
from service.actuarial.calibration.paths import CalibratedPaths, calibrated_paths
from service.actuarial.models.bootstrap import bootstrap
from service.actuarial.models.fit import Fit
from service.actuarial.models.fit import fit as fit_model
from service.actuarial.models.parameters import Parameters
from service.actuarial.problems import InputError, Notice
from service.actuarial.projection.closure import RATE_AT_110, SLOPE_BOUNDS
from service.actuarial.projection.indices import IndexModel
from service.actuarial.projection.model_surface import extrapolate
from service.actuarial.projection.options import Options
from service.actuarial.projection.projection import Projection, close
from service.actuarial.projection.surface import HIGHEST_RATE, LOWEST_RATE, Surface
from service.actuarial.spans import spans

YOUNGEST_SOUND_CLOSURE = 85
LARGEST_FALL, LARGEST_RISE = 100, 3

Refits = tuple[Parameters, Bools]
"""Bootstrap replicates in the order of their numbers, and which of them converged."""


@dataclass(frozen=True, eq=False)
class Forecast:
    projection: Projection
    index_models: list[IndexModel]
    failed_refits: int
    calibration: Calibration | None
    notices: list[Notice]


def project(fit: Fit, options: Options, refits: Refits | None = None) -> Forecast:
    """`refits` may be made elsewhere, in chunks; otherwise any that are needed are made here."""
    parameters, failed = fit.parameters, 0
    notices: list[Notice] = []
    if options.refit_count:
        refits = refits or refit(fit, options, range(options.refit_count))
        parameters, failed, notices = _with_replicates(fit, refits)
    extrapolation = extrapolate(fit, parameters, options)
    surface, calibration = extrapolation.surface, None
    notices += extrapolation.notices
    if options.simulations and options.uncertainty == "calibrated":
        paths = _calibrated(fit, surface, options)
        surface, calibration = surface.plus(*paths.terms), paths.calibration
        notices += paths.notices
    projection = close(
        surface,
        options.closure,
        last_age=int(fit.ages[-1]) - fit.experience.open_ended,
        rate_at_110=RATE_AT_110.get(fit.specification.sex, 1.0),
    )
    notices += _closure_notices(projection) + _trend_notices(projection)
    return Forecast(projection, extrapolation.index_models, failed, calibration, notices)


def refit(fit: Fit, options: Options, replicates: range) -> Refits:
    return bootstrap(fit, options.seed, replicates, options.resampling)


def central_log_rates(fit: Fit, options: Options) -> Floats:
    """`(age, year)`: the central forecast of ln m at the fitted ages."""
    surface = extrapolate(fit, fit.parameters, replace(options, simulations=0)).surface
    log_rates: Floats = surface.log_grid(paths=False)[0]
    return log_rates


def _calibrated(fit: Fit, surface: Surface, options: Options) -> CalibratedPaths:
    def earlier_forecast(last_year: int, horizon: int) -> Floats:
        """What the same choices would have given then."""
        first_year, trend = int(fit.years[0]), options.trend_years
        earlier = fit_model(fit.experience.window(years=(first_year, last_year)), fit.specification)
        if options.rests_on_the_fit and not earlier.converged:
            raise InputError("not_converged", f"The fit to {last_year} did not converge.")
        if trend and trend[1] > last_year:
            trend = max(first_year, last_year - (trend[1] - trend[0])), last_year
        return central_log_rates(earlier, replace(options, horizon=horizon, trend_years=trend))

    return calibrated_paths(
        fit.experience,
        fit.specification.exclude_years,
        surface.log_grid(paths=False)[0],
        earlier_forecast,
        options.simulations,
        options.seed,
    )


def _with_replicates(fit: Fit, refits: Refits) -> tuple[Parameters, int, list[Notice]]:
    """A failed refit's path borrows a converged one's parameters, so no path is lost."""
    replicates, converged = refits
    sound, failed = np.flatnonzero(converged), np.flatnonzero(~converged)
    count = f"{len(failed)} of {len(converged)} bootstrap refits did not converge"
    if len(failed) > len(sound):
        raise InputError(
            "refits_failed",
            f"{count}, too many for a band. Use `uncertainty: calibrated`, which needs no refits, "
            "or fit a simpler `model`.",
        )
    chosen = np.arange(len(converged))
    chosen[failed] = sound[: len(failed)]
    message = f"{count}. Their paths use converged refits instead, so the band may be too narrow."
    notices = [Notice("refits_failed", message)] if len(failed) else []
    return Parameters.concatenate([fit.parameters, replicates[chosen]]), len(failed), notices


def _closure_notices(projection: Projection) -> list[Notice]:
    closure, notices = projection.closure, []
    if closure.age < projection.ages[-1]:
        curve = {"kannisto": "Kannisto", "coale_kisker": "Coale-Kisker"}[closure.method]
        message = f"Rates above age {closure.age} are not fitted: they follow a {curve} curve."
        notices.append(Notice("old_ages_extrapolated", message))
    if closure.age < YOUNGEST_SOUND_CLOSURE:
        message = (
            f"An old-age curve drawn from age {closure.age} is a rough guide only, and life "
            f"expectancies and lifelong cover rest on it. Fit `ages` to {YOUNGEST_SOUND_CLOSURE} "
            "or more if the data allows."
        )
        notices.append(Notice("closure_from_young_age", message))
    bounded = np.isin(closure.slope[0], SLOPE_BOUNDS)
    if bounded.any():
        message = (
            f"In {spans(projection.years[bounded])} the rates up to age {closure.age} rise too "
            "slowly or too fast with age to be continued. The old-age curve's slope is kept "
            f"between {SLOPE_BOUNDS[0]} and {SLOPE_BOUNDS[1]}."
        )
        notices.append(Notice("closure_slope_bounded", message))
    return notices


def _trend_notices(projection: Projection) -> list[Notice]:
    surface = projection.surface
    ages = surface.ages[surface.ages <= projection.closure.age]
    log_rates = surface.log_grid(ages, paths=False)[0]
    change = np.exp(log_rates - log_rates[:, :1])
    extreme = (change < 1 / LARGEST_FALL) | (change > LARGEST_RISE)
    bounded = (log_rates <= np.log(LOWEST_RATE)) | (log_rates >= np.log(HIGHEST_RATE))
    faults = {
        "extreme_trend": (
            extreme,
            f"divides m by over {LARGEST_FALL} or multiplies it by over {LARGEST_RISE}",
        ),
        "rates_bounded": (
            bounded,
            f"runs to no deaths or to certain death, and m is kept between {LOWEST_RATE:g} and "
            f"{HIGHEST_RATE:g}",
        ),
    }
    return [
        Notice(
            code,
            f"The trend at ages {spans(ages[cells.any(axis=1)])} {fault}, first in "
            f"{surface.years[cells.any(axis=0)][0]}. Shorten `horizon` or fit another `model`.",
        )
        for code, (cells, fault) in faults.items()
        if cells.any()
    ]
