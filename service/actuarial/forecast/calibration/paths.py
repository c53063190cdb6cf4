"""Paths of the whole error of a central forecast, coherent across ages and years."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from service.actuarial.arrays import Floats, random_stream
from service.actuarial.experience.grid import Experience
from service.actuarial.forecast.calibration.dynamics import long_run_shape
from service.actuarial.forecast.calibration.history import adapted_dynamics, recent_history
from service.actuarial.forecast.calibration.past_errors import (
    LONGEST_TEST,
    Calibration,
    Refit,
    calibrate,
)
from service.actuarial.forecast.calibration.state_space import State, filtered
from service.actuarial.mortality.surface import Term
from service.notices import Notice
from service.notices.forecasts import BANDS_EXTRAPOLATED, SHORT_HISTORY

SECOND_OPINION = 0.4
"""The share of paths that centre on the state-space forecast instead of the model's own.

It is below a half so that the central forecast stays inside its 50% band.
"""

FEWEST_AMPLE_YEARS = 20


@dataclass(frozen=True, eq=False)
class CalibratedPaths:
    """`terms` add to the central ln m; they are zero in scenario 0."""

    terms: tuple[Term, ...]
    calibration: Calibration
    notices: list[Notice]


def calibrated_paths(
    experience: Experience,
    exclude_years: Collection[int],
    central: Floats,
    refit: Refit,
    simulations: int,
    seed: int,
) -> CalibratedPaths:
    """`central` is the model's `(age, year)` ln m in the years after the experience's last."""
    history = recent_history(experience, exclude_years)
    states = list(filtered(history, adapted_dynamics(history)))
    calibration = calibrate(history, states, refit)
    state = states[-1]
    while state.year < experience.years[-1]:
        state = state.next_year()
    horizon = central.shape[1]
    stream = random_stream(seed, "calibrated paths")
    sizes = calibration.sizes(simulations, stream)
    doubts = stream.random(simulations) < SECOND_OPINION
    terms = (
        *_present_errors(state, horizon, calibration.scale, sizes, stream),
        _future_steps(state, horizon, calibration.scale, sizes, stream),
        replace(Term.grid(state.expected(horizon) - central), size=np.append(0.0, doubts)),
    )
    return CalibratedPaths(terms, calibration, _notices(history, calibration, horizon))


def _present_errors(
    state: State, horizon: int, scale: Floats, sizes: Floats, stream: np.random.Generator
) -> tuple[Term, Term]:
    """What is not known of today's levels and slopes, and of cohorts living and unborn."""
    space = state.space
    draws = np.linalg.cholesky(state.covariance) @ stream.standard_normal(
        (len(state.mean), len(sizes))
    )
    scatter = space.dynamics.scatter * stream.standard_normal((len(space.ages), len(sizes)))
    by_age = np.stack(
        [
            draws[space.levels] + scatter,
            space.shapes @ draws[space.trends],
            np.outer(long_run_shape(space.ages), draws[space.slopes][-1]),
        ]
    ).transpose(2, 0, 1)
    steps = np.arange(1, horizon + 1)
    by_year = np.stack([np.ones(horizon), space.dynamics.carried(horizon), steps])
    births = stream.standard_normal((horizon, len(sizes)))
    cohorts = space.with_births(draws[space.cohorts], births)[1:].T[:, None]
    return (
        Term(_scenarios(by_age * scale, sizes), by_year[None]),
        Term(scale[None, None], _scenarios(cohorts, sizes), by_cohort=True),
    )


def _future_steps(
    state: State, horizon: int, scale: Floats, sizes: Floats, stream: np.random.Generator
) -> Term:
    """The steps of level and trend that are still to come, and each year's noise."""
    space, dynamics = state.space, state.space.dynamics
    shape = (len(sizes), space.broad_shapes.shape[1])
    indices = np.empty((shape[0], shape[1] + 1, horizon))
    level, trend = np.zeros(shape), np.zeros(shape)
    for year in range(horizon):
        trend = dynamics.persistence * trend + space.trend_step * stream.standard_normal(shape)
        level += trend + dynamics.walk * stream.standard_normal(shape)
        indices[:, :-1, year] = level
        indices[:, -1, year] = stream.standard_normal(len(sizes))
    loadings = np.vstack([space.broad_shapes.T, dynamics.noise_shape(space.ages)]) * scale
    return Term(loadings[None], _scenarios(indices, sizes))


def _scenarios(paths: Floats, sizes: Floats) -> Floats:
    """`(path, ., .)` values times each path's size, below a central row of zeros."""
    scenarios = np.zeros((1 + len(sizes), *paths.shape[1:]))
    np.multiply(paths, sizes[:, None, None], out=scenarios[1:])
    return scenarios


def _notices(history: Experience, calibration: Calibration, horizon: int) -> list[Notice]:
    notices = []
    year_count = int(history.observed.any(axis=0).sum())
    if year_count < FEWEST_AMPLE_YEARS or not calibration.origins:
        message = (
            f"The history has {year_count} years, and the model's own forecasts could be tested "
            f"on {calibration.tested_years} of them. The bands are wider for that: the trend is "
            "less certain, and the size of the errors leans on four reference populations."
        )
        notices.append(SHORT_HISTORY(message))
    if horizon > LONGEST_TEST:
        message = (
            f"The bands are calibrated on forecasts of up to {LONGEST_TEST} years. Further ahead "
            "they continue the same dynamics, untested."
        )
        notices.append(BANDS_EXTRAPOLATED(message))
    return notices
