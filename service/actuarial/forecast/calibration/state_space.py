"""What the data says of today's level, trend and cohort effects: an iterated Kalman filter."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.grid import Experience
from service.actuarial.forecast.calibration.dynamics import LONG_RUN_DOUBT, Dynamics, long_run_shape

BROAD_SHAPE_COUNT = 8
MOST_NEWTON_STEPS = 30
CLOSE_ENOUGH = 0.1
"""A Newton step this small on ln m leaves an error of about half its square."""


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The dynamics at given ages.

    A state is one vector: the level at each age; the slopes, which are the trend's weight on
    each shape and then the long-run change; and the effect of each living cohort, oldest first.
    """

    ages: Ints
    dynamics: Dynamics

    @cached_property
    def shapes(self) -> Floats:
        """`(age, shape)`."""
        return self.dynamics.step_shapes(self.ages)

    @cached_property
    def broad_shapes(self) -> Floats:
        """`(age, shape)`: the first few shapes, enlarged to hold each age's whole variance."""
        broad = self.shapes[:, :BROAD_SHAPE_COUNT]
        sizes = np.linalg.norm(self.shapes, axis=1) / np.linalg.norm(broad, axis=1)
        return np.asarray(broad * sizes[:, None])

    @cached_property
    def slope_shapes(self) -> Floats:
        """`(age, slope)`: the yearly change of the level for a unit of each slope."""
        return np.column_stack([self.shapes, long_run_shape(self.ages)])

    @cached_property
    def levels(self) -> slice:
        return slice(len(self.ages))

    @cached_property
    def slopes(self) -> slice:
        return slice(self.levels.stop, self.levels.stop + self.slope_shapes.shape[1])

    @cached_property
    def trends(self) -> slice:
        return slice(self.slopes.start, self.slopes.stop - 1)

    @cached_property
    def cohorts(self) -> slice:
        return slice(self.slopes.stop, None)

    @cached_property
    def trend_step(self) -> float:
        """The size of the trend's yearly step that keeps its spread steady."""
        return float(self.dynamics.trend * np.sqrt(1 - self.dynamics.persistence**2))

    @cached_property
    def step_covariance(self) -> Floats:
        """Of a year's random steps, over the levels and slopes."""
        count = self.shapes.shape[1]
        steps = np.zeros((self.slopes.stop, 2 * count))
        steps[self.levels, :count] = self.dynamics.walk * self.shapes
        steps[self.levels, count:] = self.trend_step * self.shapes
        steps[self.trends, count:] = self.trend_step * np.eye(count)
        return steps @ steps.T

    @cached_property
    def passing_covariance(self) -> Floats:
        """`(age, age)`: of a year's noise and scatter."""
        noise = self.dynamics.noise_shape(self.ages)
        return np.outer(noise, noise) + self.dynamics.scatter**2 * np.eye(len(self.ages))

    @cached_property
    def birth_weights(self) -> Floats:
        """`(cohort,)`: the regression of a new cohort's effect on those of the living."""
        covariance = self.dynamics.cohort_covariance(len(self.ages) + 1)
        return np.asarray(np.linalg.solve(covariance[:-1, :-1], covariance[:-1, -1]), dtype=float)

    @cached_property
    def birth_variance(self) -> float:
        """What that regression leaves unexplained."""
        last = self.dynamics.cohort_covariance(len(self.ages) + 1)[-1]
        return float(last[-1] - self.birth_weights @ last[:-1])

    def with_births(self, living: Floats, surprises: Floats) -> Floats:
        """`(cohort, ...)` effects, continued by one cohort for each row of standard surprises."""
        count = len(living)
        effects = np.concatenate([living, np.sqrt(self.birth_variance) * surprises])
        for oldest in range(len(surprises)):
            effects[oldest + count] += self.birth_weights @ effects[oldest : oldest + count]
        return effects

    def advance(self, states: Floats) -> None:
        """Move `(state, ...)` one year on in place, without its random steps."""
        states[self.trends] *= self.dynamics.persistence
        states[self.levels] += self.slope_shapes @ states[self.slopes]


@dataclass(frozen=True, eq=False)
class State:
    """A normal distribution of the state in one year."""

    space: StateSpace
    year: int
    mean: Floats
    covariance: Floats

    @property
    def log_rates(self) -> Floats:
        """`(age,)`: ln m in this year, without its noise and scatter."""
        return self.mean[self.space.levels] + self.mean[self._living]

    @property
    def _living(self) -> Ints:
        """`(age,)`: where each age's cohort stands in the state."""
        return np.arange(self.space.slopes.stop, len(self.mean))[::-1]

    def next_year(self) -> "State":
        """The oldest cohort leaves, and one is born that resembles those before it."""
        space, first = self.space, self.space.cohorts.start
        mean, covariance = self.mean.copy(), self.covariance.copy()
        for states in (mean, covariance, covariance.T):
            space.advance(states)
            born = space.birth_weights @ states[first:]
            states[first:-1] = states[first + 1 :].copy()
            states[-1] = born
        covariance[:first, :first] += space.step_covariance
        covariance[-1, -1] += space.birth_variance
        return State(space, self.year + 1, mean, covariance)

    def log_rate_variance(self) -> Floats:
        """`(age,)`: of the rates that this year turns out to have, Poisson noise apart."""
        rows, living = np.arange(len(self.space.ages)), self._living
        spread = self.covariance
        lasting = spread[rows, rows] + spread[living, living] + 2 * spread[rows, living]
        return np.asarray(lasting + np.diag(self.space.passing_covariance))

    def given(self, deaths: Floats, exposure: Floats) -> "State":
        """The state after seeing this year's `(age,)` deaths, NaN where there is no count."""
        rows = np.flatnonzero(np.isfinite(deaths) & (exposure > 0))
        if not len(rows):
            return self
        deaths, exposure, living = deaths[rows], exposure[rows], self._living[rows]
        predicted = self.log_rates[rows]
        shared = self.covariance[rows] + self.covariance[living]
        spread = shared[:, rows] + shared[:, living]
        spread += self.space.passing_covariance[np.ix_(rows, rows)]
        # Newton's method for the mode of ln m, from each cell's own gamma-Poisson estimate.
        credit = np.maximum(1 / np.diag(spread), 0.5)
        mode = predicted + np.log((deaths + credit) / (exposure * np.exp(predicted) + credit))
        for _ in range(MOST_NEWTON_STEPS):
            expected = exposure * np.exp(mode)
            surprise = mode + deaths / expected - 1 - predicted
            total = spread + np.diag(1 / expected)
            weights = np.linalg.solve(total, surprise)
            step = predicted + spread @ weights - mode
            if np.abs(step).max() < CLOSE_ENOUGH:
                break
            mode += step.clip(-1, 1)
        whitened = np.linalg.inv(np.linalg.cholesky(total)) @ shared
        return replace(
            self,
            mean=self.mean + weights @ shared,
            covariance=self.covariance - whitened.T @ whitened,
        )

    def ahead(self, horizon: int) -> tuple[Floats, Floats]:
        """`(age, year)` twice: the mean and the variance of ln m in the years that follow."""
        state, moments = self, []
        for _ in range(horizon):
            state = state.next_year()
            moments.append((state.log_rates, state.log_rate_variance()))
        mean, variance = np.transpose(moments, (1, 2, 0))
        return mean, variance

    def expected(self, horizon: int) -> Floats:
        """`(age, year)`: the mean alone, which is far cheaper than `ahead`."""
        space, count = self.space, len(self.space.ages)
        trend = space.shapes @ self.mean[space.trends]
        cohorts = space.with_births(self.mean[space.cohorts], np.zeros(horizon))
        steps = np.arange(1, horizon + 1)
        return np.asarray(
            self.mean[space.levels, None]
            + np.outer(trend, space.dynamics.carried(horizon))
            - np.outer(self.long_run_improvement * long_run_shape(space.ages), steps)
            + cohorts[steps + np.arange(count)[::-1, None]]
        )

    @property
    def long_run_improvement(self) -> float:
        return -float(self.mean[self.space.slopes][-1])


def filtered(history: Experience, dynamics: Dynamics) -> Iterator[State]:
    """The state in each year, given the deaths up to that year."""
    state = _before_any_data(StateSpace(history.ages, dynamics), int(history.years[0]))
    for deaths, exposure in zip(history.deaths.T, history.exposure.T, strict=True):
        state = state.given(deaths, exposure)
        yield state
        state = state.next_year()


def _before_any_data(space: StateSpace, year: int) -> State:
    """Nothing is assumed of the level but that it bends little after childhood."""
    ages, dynamics = space.ages, space.dynamics
    count = len(ages)
    bend_size = 0.01 + 10 / (1.0 + ages[:-2]) ** 2
    bends = np.diff(np.eye(count), 2, axis=0) / bend_size[:, None]
    mean = np.zeros(space.cohorts.start + count)
    covariance = np.zeros((len(mean), len(mean)))
    mean[space.levels] = -5.0
    smooth = np.linalg.inv(bends.T @ bends + np.eye(count) / 400)
    covariance[space.levels, space.levels] = smooth + dynamics.scatter**2 * np.eye(count)
    mean[space.trends.stop] = -dynamics.improvement
    sizes = np.append(np.full(space.shapes.shape[1], dynamics.trend), LONG_RUN_DOUBT)
    covariance[space.slopes, space.slopes] = np.diag(sizes**2)
    covariance[space.cohorts, space.cohorts] = dynamics.cohort_covariance(count)
    return State(space, year, mean, covariance)
