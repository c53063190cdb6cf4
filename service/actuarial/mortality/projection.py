"""The one shape between forecasting and pricing."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from service.actuarial.arrays import Arrays, Floats, Ints, nest, unnest
from service.actuarial.mortality import life_table
from service.actuarial.mortality.closure import (
    COALE_KISKER_LATEST_START,
    SLOPE_AGES,
    SLOPE_BOUNDS,
    Closure,
    ClosureMethod,
    old_age_slope,
)
from service.actuarial.mortality.life_table import LAST_AGE
from service.actuarial.mortality.rates import Followed
from service.actuarial.mortality.surface import ALL, CENTRAL, Surface
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.pricing import PAST_HORIZON


@dataclass(frozen=True, eq=False)
class Projection:
    """Death rates to age 120: the central forecast in scenario 0, then the simulated paths.

    The surface gives the rates up to the closure's age and the closure those above it.
    `factors` (scenario, age) then multiplies them all.
    """

    surface: Surface
    closure: Closure
    factors: Floats | None = None
    select_period = 0

    @cached_property
    def ages(self) -> Ints:
        return np.arange(self.surface.ages[0], LAST_AGE + 1)

    @property
    def years(self) -> Ints:
        return self.surface.years

    @cached_property
    def path_count(self) -> int:
        """Zero for a projection that has no band."""
        factor_rows = 1 if self.factors is None else len(self.factors)
        return max(self.surface.scenario_count, factor_rows) - 1

    def rates(self, ages: Ints, years: Ints, paths: bool = True) -> Floats:
        """`(scenario, cell)`: m at paired ages and years; one year may serve every age.

        Past the horizon the last year's rates hold, and the caller should say so. The caller
        must refuse other ages than `ages`, and years before the first.
        """
        if len(ages) and (
            ages.min() < self.ages[0] or ages.max() > LAST_AGE or years.min() < self.years[0]
        ):
            raise IndexError("the projection does not cover these ages and years")
        years = np.minimum(years, self.years[-1])
        scenarios = ALL if paths else CENTRAL
        closed = ages > self.closure.age
        fitted_years, closed_years = (
            years if len(years) == 1 else years[part] for part in (~closed, closed)
        )
        rates = np.empty((1 + self.path_count if paths else 1, len(ages)))
        rates[:, ~closed] = np.exp(self.surface.log_rates(ages[~closed], fitted_years, paths))
        rates[:, closed] = self.closure.rates(ages[closed], closed_years - self.years[0], scenarios)
        if self.factors is not None:
            rates *= self.factors[scenarios, ages - self.ages[0]]
        return rates

    def death_probabilities(self, ages: Ints, years: Ints, paths: bool = True) -> Floats:
        """`(scenario, cell)`: q, as `rates` gives m. It is 1 at age 120."""
        return closed_probabilities(self.rates(ages, years, paths), ages)

    def follow(self, age: int, issue_year: int | None, paths: bool, duration: int = 0) -> Followed:
        assert issue_year is not None
        age, year = age + duration, issue_year + duration
        self.check_age(age)
        self.check_year("issue_year", year)
        ages = np.arange(age, LAST_AGE + 1)
        years = year + np.arange(len(ages))
        q = self.death_probabilities(ages, years, paths=False)
        if paths:
            q = np.concatenate([q, self.death_probabilities(ages, years)[1:]])
        return Followed(q, ((max(int(self.years[-1]) + 1 - year, 0), self.past_horizon),))

    def check_age(self, age: int) -> None:
        if not self.ages[0] <= age <= LAST_AGE:
            raise InputError(
                "age_not_covered",
                f"age: the projection has no rate for a life aged {age}. "
                f"It covers ages {self.ages[0]} to {LAST_AGE}.",
            )

    def check_year(self, field: str, year: int) -> None:
        if year < self.years[0]:
            raise InputError(
                "year_not_covered",
                f"{field}: {year} is before the projection. Use {self.years[0]} or later.",
            )

    @property
    def past_horizon(self) -> Notice:
        last = self.years[-1]
        return PAST_HORIZON(
            f"The projection ends in {last}; the rates of {last} are used for later years."
        )

    def times(self, factors: Floats) -> Self:
        """This projection with m multiplied by `(scenario, age)` factors."""
        return replace(self, factors=factors if self.factors is None else factors * self.factors)

    def to_arrays(self) -> Arrays:
        arrays = nest("surface", self.surface.to_arrays())
        arrays |= nest("closure", self.closure.to_arrays())
        return arrays if self.factors is None else arrays | {"factors": self.factors}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(
            Surface.from_arrays(unnest("surface", arrays)),
            Closure.from_arrays(unnest("closure", arrays)),
            arrays.get("factors"),
        )


def closed_probabilities(rates: Floats, ages: Ints, last_age: int = LAST_AGE) -> Floats:
    """q from `(..., age)` rates, with nobody surviving the last age."""
    probabilities = life_table.death_probabilities(rates, ages)
    probabilities[..., ages == last_age] = 1.0
    return probabilities


def close(
    surface: Surface,
    method: ClosureMethod = "kannisto",
    last_age: int | None = None,
    rate_at_110: float = 1.0,
) -> Projection:
    """Continue each scenario's rates in each year from `last_age`, by default the surface's."""
    age = min(int(surface.ages[-1]) if last_age is None else last_age, LAST_AGE)
    if method == "coale_kisker":
        age = min(age, COALE_KISKER_LATEST_START)
    age = max(age, int(surface.ages[0]))
    slope_ages = surface.ages[surface.ages <= age][-SLOPE_AGES:]
    rate = np.empty((surface.scenario_count, len(surface.years)))
    slope = np.empty_like(rate)
    for column, year in enumerate(surface.years[:, None]):
        rates = np.exp(surface.log_rates(slope_ages, year))
        rate[:, column], slope[:, column] = rates[:, -1], old_age_slope(method, rates)
    return Projection(surface, Closure(method, age, rate, slope.clip(*SLOPE_BOUNDS), rate_at_110))
