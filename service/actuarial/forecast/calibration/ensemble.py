"""The default forecast: an average of four trends, from one starting point to one long run."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.grid import Experience
from service.actuarial.forecast.calibration import leaders
from service.actuarial.forecast.calibration.dynamics import (
    LONG_RUN_DOUBT,
    Dynamics,
    eased,
    long_run_change,
    long_run_shape,
)
from service.actuarial.forecast.calibration.history import adapted_dynamics, recent_history
from service.actuarial.forecast.calibration.shaping import (
    cohort_smoother,
    gap_wanting,
    rising_with_age,
    smoother,
)
from service.actuarial.forecast.calibration.state_space import State, filtered
from service.actuarial.models.fit import Fit
from service.actuarial.models.fit import fit as fit_model
from service.actuarial.problems import InputError

OTHER_SEX = {"male": "female", "female": "male"}

MEMBERS = {
    "recent_trend_with_cohorts": "Each age's current trend, from a state-space model.",
    "lee_carter": "Each age's average trend over all the fitted years, from Poisson Lee-Carter.",
    "other_sex": "The other sex's current trend, in the same dataset, ages and years.",
    "international": "The leading populations' average improvement since the 1950s.",
}

FASTEST_CHANGE = 0.1
"""Lee-Carter's yearly change of ln m at an age is held within this; more is a want of deaths."""

LEAST_OVERLAP = 0.9
"""The other sex counts if it has data in this share of the cells that this one has."""

CATCH_UP_YEARS = 40
"""Catching up slows by the factor e in this many years, and has all but stopped in twice that."""

LASTING_AGES = (30, 50)
"""A cohort last seen below the first of these ages keeps none of its effect, and from the second
all of it. The young die of accidents, violence and epidemics, which pass."""

LASTING_HISTORY = 30
"""In fewer years than this, a cohort is hard to tell from an age, and keeps less in proportion."""

SMOOTHED_AHEAD = 100

COHORT_FADE_YEARS = 15
"""What a cohort does not keep shrinks by the factor e in this many years."""


@dataclass(frozen=True)
class Member:
    name: str
    weight: float
    description: str


class View(NamedTuple):
    """A house view, in place of the estimated constants."""

    long_run_improvement: float | None = None
    catch_up: float | None = None


NO_VIEW = View()


@dataclass(frozen=True, eq=False)
class Ensemble:
    """One sex's forecast. `states` are those of the history's years, given the deaths until then.

    `lee_carter`, `(age,)`, is that member's yearly change of ln m. The weight of a member that is
    absent goes to the recent trend.
    """

    sex: str
    history: Experience
    states: tuple[State, ...]
    lee_carter: Floats | None = None
    other: Self | None = None
    view: View = NO_VIEW

    @classmethod
    def of(cls, fit: Fit, other: Experience | None = None) -> Self:
        """`fit` is the Lee-Carter member, and `other` the other sex in the same cells."""
        specification = fit.specification
        own = cls.of_data(fit.experience, specification.sex, specification.exclude_years)
        own = replace(own, lee_carter=lee_carter_trend(fit))
        if other is None or own.sex not in OTHER_SEX:
            return own
        specification = replace(specification, sex=OTHER_SEX[own.sex])
        used = other.window(years=(int(own.history.years[0]), own.state.year))
        if used.observed[own.history.observed].mean() < LEAST_OVERLAP:
            return own
        try:
            trend = lee_carter_trend(fit_model(other, specification))
        except InputError:
            return own
        theirs = cls.of_data(used, specification.sex, specification.exclude_years)
        return replace(own, other=replace(theirs, lee_carter=trend))

    @classmethod
    def of_data(cls, experience: Experience, sex: str, exclude_years: tuple[int, ...]) -> Self:
        """Without the members that need a fit or the other sex."""
        history = recent_history(experience, exclude_years)
        return cls(sex, history, tuple(filtered(history, adapted_dynamics(history))))

    def until(self, year: int, lee_carter: Floats | None = None) -> Self:
        """As it stood in an earlier year, with no house view."""
        history = self.history.window(years=(int(self.history.years[0]), year))
        other = self.other.until(year) if self.other and self.other.states[0].year <= year else None
        return type(self)(self.sex, history, self.states[: len(history.years)], lee_carter, other)

    @property
    def state(self) -> State:
        return self.states[-1]

    @property
    def ages(self) -> Ints:
        return self.history.ages

    @property
    def dynamics(self) -> Dynamics:
        return self.state.space.dynamics

    @property
    def long_run_improvement(self) -> float:
        given = self.view.long_run_improvement
        return self.dynamics.improvement if given is None else given

    @property
    def catch_up(self) -> float:
        return self.dynamics.catch_up if self.view.catch_up is None else self.view.catch_up

    @property
    def year_count(self) -> int:
        return int(self.history.observed.any(axis=0).sum())

    @property
    def smoother(self) -> Floats:
        return smoother(int(self.ages[0]), len(self.ages), self.history.open_ended)

    @cached_property
    def jump_off(self) -> Floats:
        """`(age,)`: ln m in the last year in use."""
        return self.smoother @ self.state.log_rates

    @cached_property
    def lag(self) -> Floats:
        """`(age,)`: in ln m, behind the leading populations."""
        year, improvement = self.state.year, self.dynamics.improvement
        return leaders.lag(self.jump_off, self.ages, year, self.sex, improvement)

    @cached_property
    def trends(self) -> dict[str, Floats]:
        """`(age,)`: today's yearly change of ln m, by each member that is present."""
        space, lee_carter = self.state.space, self.lee_carter
        if lee_carter is not None:
            # Keeping to the broad shapes removes the sampling noise of each age's own loading.
            weights = np.linalg.lstsq(space.broad_shapes, lee_carter - space.long_run, 1e-2)[0]
            lee_carter = space.long_run + space.broad_shapes @ weights
        other = self.other.state.trend if self.other else None
        trends = zip(MEMBERS, (self.state.trend, lee_carter, other, space.long_run), strict=True)
        return {name: trend for name, trend in trends if trend is not None}

    @property
    def members(self) -> list[Member]:
        recent, *others = self.trends
        weights = {name: getattr(self.dynamics, f"{name}_weight") for name in others}
        weights = {recent: round(1 - sum(weights.values()), 12)} | weights
        return [Member(name, weight, MEMBERS[name]) for name, weight in weights.items()]

    @property
    def trend(self) -> Floats:
        """`(age,)`: the members' weighted mean."""
        return np.asarray(sum(each.weight * self.trends[each.name] for each in self.members))

    def lasting_share(self, ages: Ints) -> Floats:
        """What the cohorts that are these ages today keep of their effects."""
        first, last = LASTING_AGES
        return eased((ages - first) / (last - first)) * min(self.year_count / LASTING_HISTORY, 1)

    def log_rates(self, horizon: int) -> Floats:
        """`(age, year)`: the central ln m in the years after the last in use.

        Each sex's forecast works out the other's too, and goes half the way to keeping them apart.
        """
        own = self._alone(horizon)
        if self.other is None or self.other.state.year != self.state.year:
            return own
        other, sign = replace(self.other, other=self, view=self.view), (-1, 1)[self.sex == "male"]
        gap, today = own - other._alone(horizon), self.jump_off - other.jump_off
        return own + sign * gap_wanting(sign * gap, sign * today, self.ages) / 2

    def doubts(self, horizon: int) -> tuple[Floats, Floats]:
        """`(doubt, age)` and `(doubt, year)`: a standard error of the long run, and of catch-up."""
        long_run = np.arange(1, horizon + 1) - self.dynamics.carried(horizon)
        by_age = LONG_RUN_DOUBT * long_run_shape(self.ages), self.dynamics.catch_up_doubt * self.lag
        return np.stack(by_age), np.stack([long_run, _caught_up(horizon)])

    def variance(self, horizon: int) -> Floats:
        """`(age, year)`: of ln m about `log_rates`, Poisson noise apart."""
        by_age, by_year = self.doubts(horizon)
        return np.asarray(self.state.variance(horizon) + by_age.T**2 @ by_year**2)

    def _alone(self, horizon: int) -> Floats:
        state, space, steps = self.state, self.state.space, np.arange(1, horizon + 1)
        # Births go on past any horizon, so that the smoothing does not depend on it.
        cohorts = space.with_births(state.mean[space.cohorts], np.zeros(horizon + SMOOTHED_AHEAD))
        long_run = long_run_change(self.long_run_improvement, self.ages)
        lasting = self.lasting_share(self.ages[:, None] - steps)
        kept = lasting + (1 - lasting) * np.exp(-((steps / COHORT_FADE_YEARS) ** 2))
        log_rates = (
            state.mean[space.levels, None]
            + kept * (cohort_smoother(len(cohorts)) @ cohorts)[space.cohorts_ahead(horizon)]
            + np.outer(long_run, steps)
            + np.outer(self.trend - long_run, self.dynamics.carried(horizon))
            - np.outer(self.catch_up * self.lag, _caught_up(horizon))
        )
        return rising_with_age(self.smoother @ log_rates, self.ages)


def lee_carter_trend(fit: Fit) -> Floats | None:
    """`(age,)`: the yearly change of ln m under a random walk with drift, if the fit converged."""
    if not fit.converged:
        return None
    years = fit.years[fit.fitted_years]
    index = fit.parameters.period_indices[0, 0, fit.fitted_years]
    drift = (index[-1] - index[0]) / (years[-1] - years[0])
    trend: Floats = fit.parameters.period_loadings[0, 0] * drift
    return np.nan_to_num(trend).clip(-FASTEST_CHANGE, FASTEST_CHANGE)


def _caught_up(horizon: int) -> Floats:
    """`(year,)`: how many years' worth of today's catching up have accrued by each year ahead."""
    return np.cumsum(np.exp(-((np.arange(1, horizon + 1) / CATCH_UP_YEARS) ** 2)))
