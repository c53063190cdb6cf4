"""From a fit to a projection: extrapolate, add the chosen uncertainty, and close."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from service.actuarial.arrays import Bools, Floats
from service.actuarial.experience.grid import Experience
from service.actuarial.forecast.calibration.ensemble import Ensemble, lee_carter_trend
from service.actuarial.forecast.calibration.past_errors import Calibration
from service.actuarial.forecast.calibration.paths import CalibratedPaths, calibrated_paths
from service.actuarial.forecast.indices import IndexModel
from service.actuarial.forecast.jump_off import from_own_deaths
from service.actuarial.forecast.model_surface import extrapolate
from service.actuarial.forecast.notices import band_notices, closure_notices, trend_notices
from service.actuarial.forecast.options import Options
from service.actuarial.models.bootstrap import bootstrap
from service.actuarial.models.fit import Fit
from service.actuarial.models.fit import fit as fit_model
from service.actuarial.models.parameters import Parameters
from service.actuarial.mortality.closure import RATE_AT_110
from service.actuarial.mortality.projection import Projection, close
from service.actuarial.mortality.surface import Surface
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.forecasts import CALIBRATE, REFITS_FAILED

Refits = tuple[Parameters, Bools]
"""Bootstrap replicates in the order of their numbers, and which of them converged."""


@dataclass(frozen=True, eq=False)
class Forecast:
    projection: Projection
    index_models: list[IndexModel]
    failed_refits: int
    calibration: Calibration | None
    notices: list[Notice]
    ensemble: Ensemble | None


def project(
    fit: Fit, options: Options, refits: Refits | None = None, other_sex: Experience | None = None
) -> Forecast:
    """`refits` may be made elsewhere, in chunks; otherwise any that are needed are made here.

    An ensemble learns from `other_sex`, which has the fit's own ages and years.
    """
    ensemble = replace(Ensemble.of(fit, other_sex), view=options.view) if options.ensemble else None
    parameters, failed = fit.parameters, 0
    notices: list[Notice] = []
    if options.refit_count:
        refits = refits or refit(fit, options, range(options.refit_count))
        parameters, failed, notices = _with_replicates(fit, refits)
    extrapolation = extrapolate(fit, parameters, options, ensemble)
    surface, calibration = extrapolation.surface, None
    notices += extrapolation.notices
    if options.simulations and options.uncertainty == "calibrated":
        paths = _calibrated(fit, surface, options, ensemble)
        surface, calibration = surface.plus(*paths.terms), paths.calibration
        notices += paths.notices
    projection = close(
        surface,
        options.closure,
        last_age=int(fit.ages[-1]) - fit.experience.open_ended,
        rate_at_110=RATE_AT_110.get(fit.specification.sex, 1.0),
    )
    notices += closure_notices(projection) + trend_notices(projection) + band_notices(projection)
    return Forecast(projection, extrapolation.index_models, failed, calibration, notices, ensemble)


def refit(fit: Fit, options: Options, replicates: range) -> Refits:
    started = partial(from_own_deaths, fit, options.jump_off)
    return bootstrap(fit, options.seed, replicates, options.resampling, started)


def _calibrated(
    fit: Fit, surface: Surface, options: Options, ensemble: Ensemble | None
) -> CalibratedPaths:
    sex, excluded = fit.specification.sex, fit.specification.exclude_years

    def earlier_forecast(last_year: int, horizon: int) -> Floats:
        """What the same choices would have given then."""
        first_year, trend = int(fit.years[0]), options.trend_years
        earlier = fit_model(fit.experience.window(years=(first_year, last_year)), fit.specification)
        if options.rests_on_the_fit and not earlier.converged:
            raise InputError("not_converged", f"The fit to {last_year} did not converge.")
        if trend and trend[1] > last_year:
            trend = max(first_year, last_year - (trend[1] - trend[0])), last_year
        then = replace(options, horizon=horizon, trend_years=trend, simulations=0)
        as_it_stood = ensemble and ensemble.until(last_year, lee_carter_trend(earlier))
        forecast = extrapolate(earlier, earlier.parameters, then, as_it_stood).surface
        log_rates: Floats = forecast.log_grid(paths=False)[0]
        return log_rates

    return calibrated_paths(
        ensemble or Ensemble.of_data(fit.experience, sex, excluded),
        int(fit.years[-1]),
        surface.unbounded_centre(),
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
    notices = [REFITS_FAILED(message, CALIBRATE)] if len(failed) else []
    return Parameters.concatenate([fit.parameters, replicates[chosen]]), len(failed), notices
