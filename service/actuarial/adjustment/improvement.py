"""Improvement from a base year, at fixed age: q(x, y) = q(x, base year) times a factor."""

from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from service.actuarial.adjustment.scale import Scale
from service.actuarial.adjustment.steps import Step, times
from service.actuarial.arrays import Floats, Ints
from service.actuarial.mortality.life_table import LAST_AGE, death_probabilities
from service.actuarial.mortality.projection import Projection
from service.actuarial.mortality.tracks import Line, Track, check_year
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.adjustments import BEFORE_BASE_YEAR, IMPROVEMENT_AGES_HELD

LONGEST_LOOK_BACK = 50
"""In years. A scale is run backwards from the base year for no longer."""

OLDEST = 1000
_MOST_BYTES_KEPT = 2**26


class Trend(Protocol):
    @property
    def first_year(self) -> int: ...

    @property
    def ages(self) -> tuple[int, int]:
        """Beyond these, the nearest age's improvement is an assumption."""

    def factors(self, ages: Ints, years: Ints, paths: bool) -> Floats:
        """`(scenario, cell)` at paired ages and years; one year may serve every age."""

    def notices_along(self, track: Track) -> tuple[tuple[int, Notice], ...]: ...


@dataclass(frozen=True, eq=False)
class ScaleTrend:
    """The product of 1 - s(x, z) over the years z after the base year. The last rates hold.

    `products` is `(age, year)` from `first_year` to the last year that has rates of its own.
    """

    scale: Scale
    first_year: int
    products: Floats
    ages: tuple[int, int]

    @classmethod
    def of(cls, scale: Scale, base_year: int) -> Self:
        first_year = base_year - LONGEST_LOOK_BACK
        first, last = scale.years or (first_year, first_year)
        if first > base_year + 1:
            raise InputError(
                "year_not_covered",
                f"improvement.scale_id: the scale has no rates for "
                f"{spans(range(base_year + 1, first))}, the first years after base_year. Use a "
                "scale that covers them, or check base_year.",
            )
        first_year = max(first_year, first - 1)
        years = np.arange(first_year + 1, max(last, base_year) + 1)
        kept = 1 - scale.rates[:, np.minimum(years, last) - first]
        before, after = np.split(kept, [base_year - first_year], axis=1)
        undone = 1 / before[:, ::-1].cumprod(axis=1)[:, ::-1]
        products = np.hstack([undone, np.ones((len(kept), 1)), after.cumprod(axis=1)])
        # A scale that has run down to nothing says that older ages do not improve.
        oldest = scale.ages[1] if scale.rates[-1].any() else OLDEST
        return cls(scale, first_year, products, (scale.first_age, oldest))

    @classmethod
    def flat(cls, rate: float, base_year: int) -> Self:
        trend = cls.of(Scale(0, np.array([[rate]])), base_year)
        return cls(trend.scale, trend.first_year, trend.products, (0, OLDEST))

    def factors(self, ages: Ints, years: Ints, paths: bool) -> Floats:
        rows = np.clip(ages, *self.scale.ages) - self.scale.first_age
        elapsed = years - self.first_year
        columns = np.minimum(elapsed, self.products.shape[1] - 1)
        held = (1 - self.scale.rates[rows, -1]) ** (elapsed - columns)
        factors: Floats = self.products[rows, columns] * held
        return factors[None]

    def notices_along(self, track: Track) -> tuple[tuple[int, Notice], ...]:
        return ()


@dataclass(frozen=True, eq=False)
class ProjectedTrend:
    """Each scenario's q over its own q in the base year, which `base` has as `(scenario, age)`.

    It keeps its latest diagonals, which lives of one age share whatever their select duration.
    """

    projection: Projection
    base: Floats
    _kept: dict[tuple[bytes, bytes, bool], Floats] = field(default_factory=dict, repr=False)

    @staticmethod
    def base_of(projection: Projection, base_year: int) -> Floats:
        rates = projection.steady_rates(projection.ages, np.array([base_year]), paths=True)
        return death_probabilities(rates, projection.ages)

    @property
    def first_year(self) -> int:
        return self.projection.first_year

    @property
    def ages(self) -> tuple[int, int]:
        return int(self.projection.ages[0]), OLDEST

    def factors(self, ages: Ints, years: Ints, paths: bool) -> Floats:
        ages = np.clip(ages, self.ages[0], LAST_AGE)
        key = ages.tobytes(), years.tobytes(), paths
        if (factors := self._kept.pop(key, None)) is None:
            factors = death_probabilities(self.projection.steady_rates(ages, years, paths), ages)
            factors /= self.base[: len(factors), ages - self.ages[0]]
        if len(years) > 1:
            self._kept[key] = factors
        if len(self._kept) * factors.nbytes > _MOST_BYTES_KEPT:
            del self._kept[next(iter(self._kept))]
        return factors

    def notices_along(self, track: Track) -> tuple[tuple[int, Notice], ...]:
        return self.projection.notices_along(track)


@dataclass(frozen=True, eq=False)
class Improved(Step):
    """Select rates improve as ultimate ones of the same attained age do."""

    trend: Trend
    base_year: int

    def along(self, track: Track, paths: bool) -> Line:
        assert track.year is not None
        check_year("issue_year", track.year, self.trend.first_year)
        line = self.base.along(track, paths)
        ages = track.ages(line.length)
        q, factors = _matched(line.q, self.trend.factors(ages, track.years(line.length), paths))
        notices = line.notices + self.trend.notices_along(track)
        if track.year < self.base_year:
            message = (
                f"Rates before the base year, {self.base_year}, come from running the improvement "
                "backwards."
            )
            notices += ((0, BEFORE_BASE_YEAR(message)),)
        return Line(times(q, factors), notices + self._held(ages[line.q[0] < 1], track))

    def _held(self, ages: Ints, track: Track) -> tuple[tuple[int, Notice], ...]:
        first, last = self.trend.ages
        said = "The improvement has no rates {} age {}, so that age's are used there."
        notices: tuple[tuple[int, Notice], ...] = ()
        if len(ages) and ages[0] < first:
            notices += ((0, IMPROVEMENT_AGES_HELD(said.format("below", first))),)
        if len(ages) and ages[-1] > last:
            above = IMPROVEMENT_AGES_HELD(said.format("above", last))
            notices += ((max(last + 1 - track.age, 0), above),)
        return notices


def _matched(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Two independent sets of scenarios, with the fewer paths repeated to match the more.

    None is reordered, so a path means the same future as in any other use of its projection.
    """
    count = max(len(first), len(second))

    def repeated(scenarios: Floats) -> Floats:
        if len(scenarios) in (1, count):
            return scenarios
        return scenarios[np.r_[0, 1 + np.arange(count - 1) % (len(scenarios) - 1)]]

    return repeated(first), repeated(second)
