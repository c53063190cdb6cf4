"""The default forecast: an average of two trends, from one starting point to one long run."""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.forecast.calibration import dynamics
from service.actuarial.forecast.calibration.dynamics import long_run_shape
from service.actuarial.forecast.calibration.history import adapted_dynamics, recent_history
from service.actuarial.forecast.calibration.state_space import State, filtered
from service.actuarial.models.fit import Fit
from service.notices import Notice
from service.notices.forecasts import ENSEMBLE_MEMBER_DROPPED, LONG_RUN_ASSUMED

FASTEST_CHANGE = 0.1
"""Lee-Carter's yearly change of ln m at an age is held within this; more is a want of deaths."""

ADULT_AGE = 20
LEAST_RISE = 0.01
"""From `ADULT_AGE`, ln m rises at least this much with each year of age."""

SETTLING_YEARS = 10
"""A hump in today's adult rates has this long to go."""


@dataclass(frozen=True)
class Member:
    name: str
    weight: float
    description: str


def members() -> tuple[Member, ...]:
    weight = dynamics.REFERENCE.lee_carter_weight
    return (
        Member(
            "recent_trend_with_cohorts",
            round(1 - weight, 6),
            "Each age's current trend and each cohort's effect, from a state-space model.",
        ),
        Member(
            "lee_carter",
            weight,
            "Each age's average trend over all the fitted years, from Poisson Lee-Carter.",
        ),
    )


@dataclass(frozen=True, eq=False)
class EnsembleForecast:
    """ln m: `(age,)` in the last year in use, and `(age, year)` in those after the fit's last."""

    jump_off: Floats
    log_rates: Floats
    notices: list[Notice]


def ensemble_forecast(fit: Fit, horizon: int) -> EnsembleForecast:
    """`fit` is the Lee-Carter member."""
    history = recent_history(fit.experience, fit.specification.exclude_years)
    *_, state = filtered(history, adapted_dynamics(history))
    skipped = int(fit.years[-1]) - state.year
    log_rates = combine(state, lee_carter_trend(fit) if fit.converged else None, skipped + horizon)
    message = (
        "The ensemble lets each age's present trend fade, by half in "
        f"{np.log(2) * state.space.dynamics.trend_life:.0f} years, towards a long-run improvement "
        f"of {state.long_run_improvement:.1%} a year, and keeps rates rising with age from "
        f"{ADULT_AGE}."
    )
    notices = [LONG_RUN_ASSUMED(message)]
    if not fit.converged:
        message = (
            "Lee-Carter did not converge on this data, so the other member has all the weight."
        )
        notices.append(ENSEMBLE_MEMBER_DROPPED(message))
    return EnsembleForecast(state.log_rates, log_rates[:, skipped:], notices)


def lee_carter_trend(fit: Fit) -> Floats:
    """`(age,)`: the yearly change of ln m under a random walk with drift."""
    years = fit.years[fit.fitted_years]
    index = fit.parameters.period_indices[0, 0, fit.fitted_years]
    drift = (index[-1] - index[0]) / (years[-1] - years[0])
    trend: Floats = fit.parameters.period_loadings[0, 0] * drift
    return np.nan_to_num(trend).clip(-FASTEST_CHANGE, FASTEST_CHANGE)


def combine(state: State, lee_carter: Floats | None, horizon: int) -> Floats:
    """`(age, year)`: the members' weighted mean of ln m in the years after the state's."""
    space = state.space
    if lee_carter is None:
        return rising_with_age(state.expected(horizon), space.ages)
    long_run = -state.long_run_improvement * long_run_shape(space.ages)
    # Keeping to the broad shapes removes the sampling noise of each age's own loading.
    gap = space.broad_shapes @ np.linalg.lstsq(space.broad_shapes, lee_carter - long_run)[0]
    faded = (
        state.log_rates[:, None]
        + np.outer(gap, space.dynamics.carried(horizon))
        + np.outer(long_run, np.arange(1, horizon + 1))
    )
    weight = space.dynamics.lee_carter_weight
    return rising_with_age((1 - weight) * state.expected(horizon) + weight * faded, space.ages)


def rising_with_age(log_rates: Floats, ages: Ints) -> Floats:
    """`(age, year)` ln m, with any dip among adult ages filled from both sides."""
    adult = ages >= ADULT_AGE
    excess = log_rates[adult] - LEAST_RISE * ages[adult, None]
    from_below = np.maximum.accumulate(excess)
    from_above = np.minimum.accumulate(excess[::-1])[::-1]
    settled = np.minimum(np.arange(1, log_rates.shape[1] + 1) / SETTLING_YEARS, 1)
    mended = log_rates.copy()
    mended[adult] += settled * ((from_below + from_above) / 2 - excess)
    return mended
