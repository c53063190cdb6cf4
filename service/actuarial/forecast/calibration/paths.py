"""Paths of the whole error of a central forecast, coherent across ages, years and sexes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from service.actuarial.arrays import Floats, random_stream
from service.actuarial.forecast.calibration.ensemble import OTHER_SEX, Ensemble
from service.actuarial.forecast.calibration.past_errors import Calibration, Refit, calibrate
from service.actuarial.forecast.calibration.shaping import cohort_smoother
from service.actuarial.forecast.calibration.state_space import State
from service.actuarial.mortality.surface import Term
from service.notices import Notice
from service.notices.forecasts import BANDS_EXTRAPOLATED, SHORT_HISTORY

SECOND_OPINION = 0.4
"""The share of paths that centre on the ensemble's forecast instead of the model's own.

It is below a half so that the central forecast stays inside its 50% band.
"""

SEX_CORRELATION = 0.95
"""Between what moves men's and women's mortality in one population."""

SCATTER_REACH = 3
"""A path's scatter is alike over about this many ages, so that bands have smooth edges."""

FEWEST_AMPLE_YEARS = 20
TESTED_YEARS = 25
"""How far ahead the bands have been scored on the reference populations."""


@dataclass(frozen=True, eq=False)
class CalibratedPaths:
    """`terms` add to the central ln m; they are zero in scenario 0."""

    terms: tuple[Term, ...]
    calibration: Calibration
    notices: list[Notice]


@dataclass(frozen=True)
class _Chance:
    """Standard normal draws, each named by what it stands for.

    So a path is the same future in every forecast with one seed, whatever its ages and years.
    """

    seed: int
    sex: str
    count: int

    def own(self, purpose: str, labels: Iterable[int], width: int = 1) -> Floats:
        """`(label, path, width)`, unrelated to the other sex's."""
        return self._draws(f"{purpose} of {self.sex}", labels, width)

    def shared(self, purpose: str, labels: range, width: int = 1) -> Floats:
        """`(label, path, width)`, mostly the same as the other sex's."""
        common = self._draws(purpose, labels, width)
        if self.sex not in OTHER_SEX:
            return common
        own = self.own(purpose, labels, width)
        return np.asarray(np.sqrt(SEX_CORRELATION) * common + np.sqrt(1 - SEX_CORRELATION) * own)

    def _draws(self, purpose: str, labels: Iterable[int], width: int) -> Floats:
        streams = (random_stream(self.seed, f"{purpose} {label}") for label in labels)
        return np.stack([stream.standard_normal((self.count, width)) for stream in streams])


def calibrated_paths(
    ensemble: Ensemble, last_year: int, central: Floats, refit: Refit, simulations: int, seed: int
) -> CalibratedPaths:
    """`central` is the model's `(age, year)` ln m in the years after `last_year`."""
    calibration, chance = calibrate(ensemble, refit), _Chance(seed, ensemble.sex, simulations)
    state, horizon = ensemble.state.in_year(last_year), central.shape[1]
    ranks, opinions = random_stream(seed, "calibrated paths").random((simulations, 2)).T
    sizes, scale = calibration.sizes(ranks), calibration.scale
    terms = [
        *_present_errors(ensemble, state, horizon, scale, sizes, chance),
        _future_steps(state, horizon, scale, sizes, chance),
    ]
    gap = ensemble.log_rates(last_year - ensemble.state.year + horizon)[:, -horizon:] - central
    if not np.allclose(gap, 0):
        terms.append(replace(Term.grid(gap), size=np.append(0.0, opinions < SECOND_OPINION)))
    return CalibratedPaths(tuple(terms), calibration, _notices(ensemble, calibration, horizon))


def _present_errors(
    ensemble: Ensemble, state: State, horizon: int, scale: Floats, sizes: Floats, chance: _Chance
) -> tuple[Term, Term]:
    """What is not known of today's state, of cohorts unborn, of the long run and of catch-up."""
    space, ages = state.space, ensemble.ages
    born = range(state.year - ages[-1], state.year - ages[0] + horizon + 1)
    of_trends = chance.shared("trend", range(space.shapes.shape[1]))[..., 0]
    of_levels, of_scatter = chance.own("level", ages.tolist(), 2).transpose(2, 0, 1)
    draws = np.vstack([of_levels, of_trends, chance.shared("cohort", born)[..., 0]])
    levels, trends, cohorts, scatter = _smooth_errors(state, horizon, ensemble.smoother)
    doubts, accrued = ensemble.doubts(state.year - ensemble.state.year + horizon)
    doubted = doubts[:, :, None] * chance.shared("doubt", range(len(doubts))).transpose(0, 2, 1)
    by_age = np.stack([levels @ draws + scatter @ of_scatter, trends @ draws, *doubted])
    by_year = np.vstack([np.ones(horizon), space.dynamics.carried(horizon), accrued[:, -horizon:]])
    by_cohort = (cohorts[1:] @ draws).T[:, None]
    return (
        Term(_scenarios(by_age.transpose(2, 0, 1) * scale, sizes), by_year[None]),
        Term(scale[None, None], _scenarios(by_cohort, sizes), by_cohort=True),
    )


def _smooth_errors(state: State, horizon: int, by_age: Floats) -> tuple[Floats, ...]:
    """The errors of levels, trends, cohorts and scatter, as weights on standard normal draws.

    The first three share one draw for each entry of the state and each birth to come. Scatter has
    one for each age, and takes on the variance that smoothing removes from the others. Cohorts
    yet unborn are not smoothed: they have no scatter to take on what that would remove.
    """
    space, size = state.space, len(state.mean)
    # Trends and cohorts come first, so that the draws which the sexes share decide them.
    order = np.roll(np.arange(size), -len(space.ages))
    root, cells = np.eye(size + horizon), np.ix_(order, order)
    root[cells] = np.linalg.cholesky(state.covariance[cells])
    rough_cohorts = space.with_births(root[:size][space.cohorts], root[size:])
    levels = by_age @ root[space.levels]
    cohorts = cohort_smoother(len(rough_cohorts)) @ rough_cohorts
    living = space.cohorts_ahead(1)[:, 0]
    unborn = slice(living.max() + 1, None)
    cohorts[unborn] = rough_cohorts[unborn]
    rough, smooth = root[space.levels] + rough_cohorts[living], levels + cohorts[living]
    removed = (np.vecdot(rough, rough) - np.vecdot(smooth, smooth)).clip(0)
    scatter = np.exp(-0.5 * ((space.ages[:, None] - space.ages) / SCATTER_REACH) ** 2)
    scatter *= np.sqrt((space.dynamics.scatter**2 + removed) / np.vecdot(scatter, scatter))[:, None]
    return levels, space.shapes @ root[space.trends], cohorts, scatter


def _future_steps(
    state: State, horizon: int, scale: Floats, sizes: Floats, chance: _Chance
) -> Term:
    """The steps of level and trend that are still to come, and each year's noise."""
    space, dynamics = state.space, state.space.dynamics
    count = space.broad_shapes.shape[1]
    indices = np.empty((len(sizes), count + 1, horizon))
    level, trend = np.zeros((2, len(sizes), count))
    for step, year in enumerate(range(state.year + 1, state.year + horizon + 1)):
        [draws] = chance.shared("year", range(year, year + 1), 2 * count + 1)
        trend = dynamics.persistence * trend + space.trend_step * draws[:, :count]
        level += trend + dynamics.walk * draws[:, count:-1]
        indices[:, :-1, step], indices[:, -1, step] = level, draws[:, -1]
    loadings = np.vstack([space.broad_shapes.T, dynamics.noise_shape(space.ages)]) * scale
    return Term(loadings[None], _scenarios(indices, sizes))


def _scenarios(paths: Floats, sizes: Floats) -> Floats:
    """`(path, ., .)` values times each path's size, below a central row of zeros."""
    scenarios = np.zeros((1 + len(sizes), *paths.shape[1:]))
    np.multiply(paths, sizes[:, None, None], out=scenarios[1:])
    return scenarios


def _notices(ensemble: Ensemble, calibration: Calibration, horizon: int) -> list[Notice]:
    notices = []
    if ensemble.year_count < FEWEST_AMPLE_YEARS or not calibration.origins:
        message = (
            f"The history has {ensemble.year_count} years, and the model's own forecasts could be "
            f"tested on {calibration.tested_years} of them. The bands are wider for that: the "
            "trend is less certain, and the size of the errors leans on the reference populations."
        )
        notices.append(SHORT_HISTORY(message))
    if horizon > TESTED_YEARS:
        message = (
            f"The bands are tested on forecasts of up to {TESTED_YEARS} years. Further ahead "
            "they continue the same dynamics, untested."
        )
        notices.append(BANDS_EXTRAPOLATED(message))
    return notices
