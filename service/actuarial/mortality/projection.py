"""The one shape between forecasting and pricing."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from service.actuarial.arrays import Arrays, Bools, Floats, Ints, nest, unnest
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
from service.actuarial.mortality.surface import ALL, CENTRAL, Layer, Surface, Term
from service.actuarial.mortality.tracks import Line, Track, TrackedRates, check_year
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.adjustments import FITTED_YEARS_USED
from service.notices.pricing import PAST_HORIZON


@dataclass(frozen=True, eq=False)
class Projection(TrackedRates):
    """Death rates to age 120: the central forecast in scenario 0, then the simulated paths.

    The surface gives the rates up to the closure's age and the closure those above it. `past` is
    ln m at the surface's ages in the fitted years that lead up to it, `(age, year)`, and is the
    same on every path. `factors` (scenario, age) then multiplies them all.
    """

    surface: Surface
    closure: Closure
    factors: Floats | None = None
    past: Floats | None = None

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

    @cached_property
    def first_year(self) -> int:
        """Of the fitted years, or else of `years`, which are the forecast's."""
        return int(self.years[0]) - (0 if self.past is None else self.past.shape[1])

    def rates(self, ages: Ints, years: Ints, paths: bool = True) -> Floats:
        """`(scenario, cell)`: m at paired ages and years; one year may serve every age.

        Past the horizon the last year's rates hold, and the caller should say so. The caller
        must refuse other ages than `ages`, and years before `first_year`.
        """
        if len(ages) and (
            ages.min() < self.ages[0] or ages.max() > LAST_AGE or years.min() < self.first_year
        ):
            raise IndexError("the projection does not cover these ages and years")
        scenarios = ALL if paths else CENTRAL
        past = np.broadcast_to(years < self.years[0], ages.shape)
        years = np.minimum(years, self.years[-1])
        closed = ~past & (ages > self.closure.age)
        fitted = ~past & ~closed

        def cells(part: Bools) -> tuple[Ints, Ints]:
            return ages[part], years if len(years) == 1 else years[part]

        rates = np.empty((1 + self.path_count if paths else 1, len(ages)))
        if past.any():
            rates[:, past] = self._closed_past.rates(*cells(past), paths=False)
        if fitted.any():
            rates[:, fitted] = np.exp(self.surface.log_rates(*cells(fitted), paths))
        if closed.any():
            old_ages, their_years = cells(closed)
            rates[:, closed] = self.closure.rates(old_ages, their_years - self.years[0], scenarios)
        if self.factors is not None:
            rates *= self.factors[scenarios, ages - self.ages[0]]
        return rates

    @cached_property
    def _closed_past(self) -> "Projection":
        assert self.past is not None
        years, closure = np.arange(self.first_year, self.years[0]), self.closure
        surface = Surface(self.surface.ages, years, (Layer((Term.grid(self.past),)),))
        return close(surface, closure.method, closure.age, closure.rate_at_110)

    def steady_rates(self, ages: Ints, years: Ints, paths: bool) -> Floats:
        """As `rates`, but scenario 0 has the same last digit with and without `paths`."""
        central = self.rates(ages, years, paths=False)
        if not (paths and self.path_count):
            return central
        rates = self.rates(ages, years)
        rates[0] = central[0]
        return rates

    def death_probabilities(self, ages: Ints, years: Ints, paths: bool = True) -> Floats:
        """`(scenario, cell)`: q, as `rates` gives m. It is 1 at age 120."""
        return closed_probabilities(self.rates(ages, years, paths), ages)

    def along(self, track: Track, paths: bool) -> Line:
        self.check_age(track.age)
        notices, count = self.notices_along(track), LAST_AGE + 1 - track.age
        rates = self.steady_rates(track.ages(count), track.years(count), paths)
        return Line(closed_probabilities(rates, track.ages(count)), notices, rates)

    def notices_along(self, track: Track) -> tuple[tuple[int, Notice], ...]:
        """Of the years outside the forecast. Those before the first are refused."""
        assert track.year is not None
        check_year("issue_year", track.year, self.first_year)
        left = max(int(self.years[-1]) + 1 - track.year, 0)
        notices = () if track.held and left else ((left, self.past_horizon),)
        if track.year >= self.years[0]:
            return notices
        message = (
            f"Rates before {self.years[0]} are those of the fitted years, and add nothing to a "
            "band. A year that the fit left out lies between its neighbours."
        )
        return ((0, FITTED_YEARS_USED(message)), *notices)

    def check_age(self, age: int) -> None:
        if not self.ages[0] <= age <= LAST_AGE:
            raise InputError(
                "age_not_covered",
                f"age: the projection has no rate for a life aged {age}. "
                f"It covers ages {self.ages[0]} to {LAST_AGE}.",
            )

    def check_year(self, field: str, year: int) -> None:
        """For a use that needs the forecast's own years."""
        check_year(field, year, int(self.years[0]))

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
        optional = {"factors": self.factors, "past": self.past}
        return arrays | {name: array for name, array in optional.items() if array is not None}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(
            Surface.from_arrays(unnest("surface", arrays)),
            Closure.from_arrays(unnest("closure", arrays)),
            arrays.get("factors"),
            arrays.get("past"),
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
    past: Floats | None = None,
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
    closure = Closure(method, age, rate, slope.clip(*SLOPE_BOUNDS), rate_at_110)
    return Projection(surface, closure, past=past)
