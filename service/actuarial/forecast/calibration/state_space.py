"""What the data says of today's level, trend and cohort effects: an iterated Kalman filter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.grid import Experience
from service.actuarial.forecast.calibration.dynamics import Dynamics, long_run_change

BROAD_SHAPE_COUNT = 9
MOST_NEWTON_STEPS = 30
CLOSE_ENOUGH = 0.1
"""A Newton step this small on ln m leaves an error of about half its square."""


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The dynamics at given ages.

    A state is one vector: the level at each age; the trend's weight on each shape; and the effect
    of each living cohort, oldest first.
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
    def long_run(self) -> Floats:
        """`(age,)`: the yearly change of the level when there is no trend beside it."""
        return long_run_change(self.dynamics.improvement, self.ages)

    @cached_property
    def levels(self) -> slice:
        return slice(len(self.ages))

    @cached_property
    def trends(self) -> slice:
        return slice(self.levels.stop, self.levels.stop + self.shapes.shape[1])

    @cached_property
    def cohorts(self) -> slice:
        return slice(self.trends.stop, None)

    def cohorts_ahead(self, horizon: int) -> Ints:
        """`(age, year)`: each later cell's cohort, counted from today's oldest."""
        return np.arange(1, horizon + 1) + np.arange(len(self.ages))[::-1, None]

    def seen(self, states: Floats) -> Floats:
        """`(age, ...)`: ln m of `(state, ...)`, without its noise and scatter."""
        return states[self.levels] + states[self.cohorts][::-1]

    @cached_property
    def trend_step(self) -> float:
        """The size of the trend's yearly step that keeps its spread steady."""
        return float(self.dynamics.trend * np.sqrt(1 - self.dynamics.persistence**2))

    @cached_property
    def step_covariance(self) -> Floats:
        """Of a year's random steps, over the levels and trends."""
        count = self.shapes.shape[1]
        steps = np.zeros((self.trends.stop, 2 * count))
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
        """Move `(state, ...)` one year on in place, without the long run or any random step.

        The oldest cohort leaves, and one is born that resembles those before it.
        """
        first = self.cohorts.start
        states[self.trends] *= self.dynamics.persistence
        states[self.levels] += self.shapes @ states[self.trends]
        born = self.birth_weights @ states[first:]
        states[first:-1] = states[first + 1 :].copy()
        states[-1] = born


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
        return self.space.seen(self.mean)

    @property
    def trend(self) -> Floats:
        """`(age,)`: this year's change of the level, without its random step."""
        return self.space.long_run + self.space.shapes @ self.mean[self.space.trends]

    def next_year(self) -> "State":
        space, first = self.space, self.space.cohorts.start
        mean, covariance = self.mean.copy(), self.covariance.copy()
        for states in (mean, covariance, covariance.T):
            space.advance(states)
        mean[space.levels] += space.long_run
        covariance[:first, :first] += space.step_covariance
        covariance[-1, -1] += space.birth_variance
        return State(space, self.year + 1, mean, covariance)

    def in_year(self, year: int) -> "State":
        """This year or a later one, with no more deaths seen."""
        state = self
        while state.year < year:
            state = state.next_year()
        return state

    def given(self, deaths: Floats, exposure: Floats) -> "State":
        """The state after seeing this year's `(age,)` deaths, NaN where there is no count."""
        rows = np.flatnonzero(np.isfinite(deaths) & (exposure > 0))
        if not len(rows):
            return self
        deaths, exposure, predicted = deaths[rows], exposure[rows], self.log_rates[rows]
        shared = self.space.seen(self.covariance)
        spread = (self.space.seen(shared.T) + self.space.passing_covariance)[rows][:, rows]
        shared = shared[rows]
        # Newton's method for the mode of ln m, from each cell's own gamma-Poisson estimate.
        credit = np.maximum(1 / np.diag(spread), 0.5)
        mode = predicted + np.log((deaths + credit) / (exposure * np.exp(predicted) + credit))
        for _ in range(MOST_NEWTON_STEPS):
            expected = exposure * np.exp(mode)
            surprise = mode + deaths / expected - 1 - predicted
            root = dpotrf(spread + np.diag(1 / expected), lower=True)[0]
            weights = dpotrs(root, surprise, lower=True)[0]
            step = predicted + spread @ weights - mode
            if np.abs(step).max() < CLOSE_ENOUGH:
                break
            mode += step.clip(-1, 1)
        whitened = dtrtri(root, lower=True)[0] @ shared
        return replace(
            self,
            mean=self.mean + weights @ shared,
            covariance=self.covariance - whitened.T @ whitened,
        )

    def variance(self, horizon: int) -> Floats:
        """`(age, year)`: of ln m as the years that follow turn out, Poisson noise apart."""
        space, dynamics, count = self.space, self.space.dynamics, len(self.space.ages)
        carried, cells = dynamics.carried(horizon), space.cohorts_ahead(horizon)
        level, trend = self.covariance[space.levels], space.shapes @ self.covariance[space.trends]
        variance = (
            np.diag(level)[:, None]
            + 2 * np.outer(np.diag(trend), carried)
            + np.outer(np.vecdot(trend[:, space.trends], space.shapes), carried**2)
        )
        # Each cohort's effect, as weights on those of the living and on the surprises to come.
        sources = np.eye(count + horizon)
        living, born = np.hsplit(space.with_births(sources[:count], sources[count:]), [count])
        own = np.vecdot(living @ self.covariance[space.cohorts, space.cohorts], living)
        with_level, with_trend = (
            np.take_along_axis(each[:, space.cohorts] @ living.T, cells, 1)
            for each in (level, trend)
        )
        variance += (own + np.vecdot(born, born))[cells] + 2 * (with_level + with_trend * carried)
        steps = dynamics.walk**2 + (space.trend_step * carried / dynamics.persistence) ** 2
        variance += np.outer((space.shapes**2).sum(axis=1), steps.cumsum())
        return np.asarray(variance + np.diag(space.passing_covariance)[:, None])


def filtered(history: Experience, dynamics: Dynamics) -> Iterator[State]:
    """The state in each year, given the deaths up to that year."""
    state = _before_any_data(StateSpace(history.ages, dynamics), int(history.years[0]))
    for deaths, exposure in zip(history.deaths.T, history.exposure.T, strict=True):
        state = state.given(deaths, exposure)
        yield state
        state = state.next_year()


def smoothed(states: Sequence[State]) -> Floats:
    """`(state, year)`: the means given all the years' deaths (Rauch, Tung and Striebel 1965)."""
    means = [states[-1].mean]
    for state in states[-2::-1]:
        predicted, crossed = state.next_year(), state.covariance.copy()
        state.space.advance(crossed)
        surprise = np.linalg.solve(predicted.covariance, means[-1] - predicted.mean)
        means.append(state.mean + surprise @ crossed)
    return np.column_stack(means[::-1])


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
    covariance[space.trends, space.trends] = dynamics.trend**2 * np.eye(space.shapes.shape[1])
    covariance[space.cohorts, space.cohorts] = dynamics.cohort_covariance(count)
    return State(space, year, mean, covariance)
