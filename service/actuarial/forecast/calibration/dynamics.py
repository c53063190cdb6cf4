"""How log death rates move: the state-space model behind the ensemble and calibrated paths.

    ln m(x, t)  = level(x, t) + cohort(t - x) + the year's noise + the cell's scatter
    level(x, t) = level(x, t - 1) - long-run improvement + trend(x, t) + a random step
    trend(x, t) = persistence x trend(x, t - 1) + a random step

Steps are smooth across ages, and cohort effects across years of birth. Deaths are Poisson.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from service.actuarial.arrays import Floats, Ints

SHAPE_COUNT = 24
"""Smooth age shapes that a step is made of. With few, cohort effects would absorb the rest."""

OLDEST_SHAPED_AGE = 105
"""Older ages step as this one does."""

SHARED = 0.4
"""The part of a step's variance that all ages have in common."""

LONG_RUN_DOUBT = 0.005
"""The standard deviation of the long-run improvement."""

COHORT_SCATTER = 0.01
"""The standard deviation of what a single cohort does not share with its neighbours."""

TAPER = (80, 110)
"""Long-run improvement falls in a straight line to zero between these ages."""


@dataclass(frozen=True)
class Dynamics:
    """The estimated constants. Sizes are standard deviations of ln m at age 60."""

    noise: float
    """What one year has and the next does not, such as a hard winter."""
    scatter: float
    """What one cell has beyond Poisson noise."""
    walk: float
    """A year's lasting step."""
    trend: float
    """The gap between an age's current improvement and the long-run improvement."""
    trend_life: float
    """The years in which such a gap shrinks by the factor e."""
    age_reach: float
    """The distance in age over which steps are alike."""
    age_fade: float
    """The log of how much larger steps are at age 0 than at age 60."""
    cohort: float
    """The smooth cohort effect."""
    cohort_reach: float
    """The distance in years of birth over which cohort effects are alike."""
    improvement: float
    """The leading populations' yearly improvement, towards which every trend fades."""
    lee_carter_weight: float
    other_sex_weight: float
    international_weight: float
    """These members' shares of the ensemble's trend. The population's recent trend has the rest."""
    catch_up: float
    """The share of its lag behind the leading populations that a population makes up in a year."""
    catch_up_doubt: float
    """The standard deviation of that share: some fall further behind."""

    @property
    def persistence(self) -> float:
        return float(np.exp(-1 / self.trend_life))

    def carried(self, horizon: int) -> Floats:
        """`(year,)`: how many years' worth of today's trend have accrued by each year ahead."""
        return np.cumsum(self.persistence ** np.arange(1, horizon + 1))

    def step_shapes(self, ages: Ints) -> Floats:
        """`(age, shape)`, broadest first: with standard normal weights, a step of unit size.

        A shape is the same whichever ages are fitted, so one draw means the same to any forecast.
        """
        shapes = _shapes(self.age_reach)[np.minimum(ages, OLDEST_SHAPED_AGE)]
        return np.asarray(shapes * self._size(ages)[:, None])

    def noise_shape(self, ages: Ints) -> Floats:
        """`(age,)`: passing shocks weigh most on the old, as lasting steps do on the young."""
        return self.noise / self._size(ages)

    def cohort_covariance(self, count: int) -> Floats:
        smooth = _matern(np.arange(count, dtype=float), self.cohort_reach)
        return self.cohort**2 * smooth + COHORT_SCATTER**2 * np.eye(count)

    def _size(self, ages: Ints) -> Floats:
        return np.exp(self.age_fade * (1 - ages / 60))


REFERENCE = Dynamics(
    noise=0.015,
    scatter=0.014,
    walk=0.015,
    trend=0.01,
    trend_life=22.0,
    age_reach=34.0,
    age_fade=0.52,
    cohort=0.07,
    cohort_reach=11.0,
    improvement=0.017,
    lee_carter_weight=0.17,
    other_sex_weight=0.23,
    international_weight=0.22,
    catch_up=0.0063,
    catch_up_doubt=0.014,
)
"""From 23 populations of the Human Mortality Database, by `benchmarks/estimate_dynamics.py`."""


def long_run_shape(ages: Ints) -> Floats:
    """`(age,)`: the share of the long-run improvement that each age gets."""
    return np.interp(ages, TAPER, (1.0, 0.0))


def long_run_change(improvement: float, ages: Ints) -> Floats:
    """`(age,)`: the yearly change of ln m when rates fall by this share a year."""
    return np.asarray(np.log1p(-improvement) * long_run_shape(ages))


def eased(progress: Floats) -> Floats:
    """From 0 to 1 as `progress` is, without a corner at either end."""
    return np.asarray(np.sin(np.pi / 2 * progress.clip(0, 1)) ** 2)


@lru_cache(maxsize=4)
def _shapes(reach: float) -> Floats:
    ages = np.arange(OLDEST_SHAPED_AGE + 1)
    # Childhood is stretched: infants differ more from children than 60-year-olds from 65s.
    correlation = SHARED + (1 - SHARED) * _matern(ages + 10 * np.log1p(ages), reach)
    values, vectors = np.linalg.eigh(correlation)
    shapes = (vectors * np.sqrt(values.clip(0)))[:, ::-1][:, :SHAPE_COUNT]
    # An eigenvector's sign is arbitrary, and a seed must give the same paths everywhere.
    return np.asarray(shapes * np.where(shapes[0] < 0, -1, 1))


def _matern(positions: Floats, reach: float) -> Floats:
    """The Matérn 3/2 correlation between each pair of positions."""
    distance = np.sqrt(3) * np.abs(positions[:, None] - positions) / reach
    return np.asarray((1 + distance) * np.exp(-distance))
