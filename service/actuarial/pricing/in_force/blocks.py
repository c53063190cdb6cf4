"""Policies of one contract, as weights on their survival by policy year from the present one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from service.actuarial.arrays import Floats, Ints
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.book import distinct
from service.actuarial.pricing.cash_flows import MONTHS, whole_months
from service.actuarial.pricing.in_force.policies import Cover, InForce
from service.actuarial.pricing.in_force.schedule import (
    EARNED,
    SIGNS,
    SURRENDERS,
    Schedule,
    schedule,
)
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.survival import ALIVE, DEATHS, FIRST_LIFE, two_lives

CELLS_AT_ONCE = 2**16
"""Policies times years. Arrays of this size stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Series:
    """The policies of one cover, with the longest to run first, and the tables that they share.

    `dates` is how many anniversaries matter to each, with the one just past.
    """

    policies: InForce
    index: Ints
    dates: Ints
    cover: Cover
    schedule: Schedule
    discount: Discount

    @cached_property
    def durations(self) -> tuple[Ints, Ints]:
        """The distinct whole years since issue, and each policy's number among them."""
        years = self.policies.years[self.index]
        examples, numbers = distinct(years)
        return years[examples], numbers

    @cached_property
    def fractions(self) -> tuple[Floats, Ints]:
        return np.unique(self.policies.fraction[self.index], return_inverse=True)

    @cached_property
    def years_ahead(self) -> Ints:
        """`(duration, date)`: the year of the schedule."""
        years = self.durations[0][:, None] + np.arange(self.dates[0])
        return np.asarray(np.minimum(years, self.schedule.amounts.shape[1] - 1))

    @cached_property
    def ahead(self) -> Floats:
        """`(date, row, duration, slot)`: the schedule's amounts."""
        rows = np.arange(len(self.schedule.rows))[:, None]
        return self.schedule.amounts[rows, self.years_ahead.T[:, None]]

    @cached_property
    def this_year(self) -> Floats:
        """`(row, duration, fraction)`: the value of what is left of the present policy year."""
        fractions, plan = self.fractions[0], self.schedule
        factors = plan.still_due(fractions) * self.discount(plan.waits(fractions, to_value=True))
        return np.asarray(self.ahead[0] @ factors.T)

    @cached_property
    def later_years(self) -> Floats:
        """`(duration, month, row, date)`: the value of each year's flows at the next anniversary.

        On a curve it depends on how far off that is, so there is one for each whole month that may
        have passed since the last. A straight line between two is right to about 1e-7.
        """
        passed = np.arange(MONTHS + 1 if len(self.discount.rates) > 1 else 1) / MONTHS
        times = np.arange(self.dates[0])[:, None, None] + self.schedule.slots[3][:, None] - passed
        dates, rows, durations, slots = self.ahead.shape
        factors = self.discount(times) / self.discount(1 - passed)
        values = self.ahead.reshape(dates, rows * durations, slots) @ factors
        values = values.reshape(dates, rows, durations, len(passed))
        return np.ascontiguousarray(values.transpose(2, 3, 1, 0))

    def blocks(self, catastrophe: float = 0.0) -> Iterator["Block"]:
        start = 0
        while start < len(self.index):
            dates = int(self.dates[start])
            end = start + CELLS_AT_ONCE // dates
            yield Block(self, slice(start, end), dates, catastrophe)
            start = end


@dataclass(frozen=True, eq=False)
class Block:
    """Some of a series. Its arrays are `(policy, date)`, for one of each policy's `count`.

    A `catastrophe` adds to q for the next twelve months.
    """

    series: Series
    place: slice
    dates: int
    catastrophe: float

    @cached_property
    def index(self) -> Ints:
        return self.series.index[self.place]

    @cached_property
    def fraction(self) -> Floats:
        return self.series.policies.fraction[self.index]

    @cached_property
    def years(self) -> Ints:
        return self.series.policies.years[self.index]

    @cached_property
    def lives(self) -> list[Floats]:
        """`(part, policy, date)` for each life, given that it is alive today.

        The present year's line runs back to its start, so there it is above 1.
        """
        policies, lives = self.series.policies, []
        for numbers in policies.lives[: 2 if self.series.cover.status else 1, self.index]:
            q = policies.q[numbers, : self.dates]
            if self.catastrophe:
                q[:, 0] += self.catastrophe
                q[:, 1:2] += self.catastrophe * self.fraction[:, None]
                q = np.minimum(q, 1)
            life = np.empty((2, *q.shape))
            life[ALIVE, :, 0] = 1 / (1 - self.fraction * q[:, 0])
            np.subtract(1, q[:, :-1], out=life[ALIVE, :, 1:])
            np.cumprod(life[ALIVE], axis=1, out=life[ALIVE])
            np.multiply(life[ALIVE], q, out=life[DEATHS])
            lives.append(life)
        return lives

    @cached_property
    def survival(self) -> dict[int, Floats]:
        """By part. Guaranteed payments have one column, which serves every date."""
        status, plan = self.series.cover.status, self.series.schedule
        both = two_lives(self.lives[0], self.lives[1], status) if status else self.lives[0]
        parts = dict(enumerate(both))
        for part in {part for _, part in plan.rows if part >= EARNED}:
            wait, alive = plan.earned_at - self.years, both[FIRST_LIFE * (part - EARNED)]
            living = alive[np.arange(len(wait)), wait.clip(0, self.dates - 1)]
            # They are weighted for the lapses before they were earned, and for no later ones.
            earned = self._staying / (plan.staying[plan.earned_at * MONTHS] or 1)
            parts[part] = np.where(wait > 0, living, earned)[:, None]
        return parts

    @cached_property
    def _staying(self) -> Floats:
        return np.asarray(
            self.series.schedule.staying[self.years * MONTHS + whole_months(self.fraction)]
        )

    @cached_property
    def units(self) -> Floats:
        """`(policy, row)`: what each row is multiplied by, given that the policy has not lapsed."""
        policies, index, staying = self.series.policies, self.index, self._staying
        units = np.ones((len(index), len(self.series.schedule.rows)))
        for row, (line, _) in enumerate(self.series.schedule.rows):
            if line.unit:
                units[:, row] = getattr(policies, line.unit)[index]
        return units * np.divide(1, staying, out=np.zeros(len(index)), where=staying > 0)[:, None]

    def net_reserves(self, dates: int) -> tuple[Floats, Floats]:
        """The values and premiums of `NetReserves`, from the anniversary just past."""
        reserving, years = self.series.policies.reserving, self.years[:, None] + np.arange(dates)
        if reserving is None or self.years.min() >= self.series.cover.contract.lapse_years:
            return np.zeros(years.shape), np.zeros(years.shape)
        return reserving.reserves(*self.series.cover, self.index, years)

    @cached_property
    def reserves(self) -> dict[int, Floats]:
        """For each row of surrender values, what it is also multiplied by."""
        lines = [line for line, _ in self.series.schedule.rows]
        if not set(lines) & set(SURRENDERS):
            return {}
        values, premiums = self.net_reserves(self.dates + 1)
        found = dict(
            zip(SURRENDERS, (values[:, :-1], values[:, 1:], premiums[:, :-1]), strict=True)
        )
        return {row: found[line] for row, line in enumerate(lines) if line in found}

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        """`(policy, row, date)`, and the `(policy, row)` that makes them present values."""
        series, count = self.series, len(self.index)
        durations, fractions = series.durations[1][self.place], series.fractions[1][self.place]
        table, months = series.later_years[..., : self.dates], series.later_years.shape[1]
        if months == 1:
            weights = table[durations, 0]
        else:
            month = whole_months(self.fraction)
            later, first = self.fraction * MONTHS - month, durations * months + month
            ends = np.c_[1 - later, later].ravel(), np.c_[first, first + 1].ravel()
            between = csr_array((*ends, 2 * np.arange(count + 1)), (count, len(table) * months))
            weights = (between @ table.reshape(between.shape[1], -1)).reshape(count, -1, self.dates)
        waiting = series.discount(1 - self.fraction)[:, None]
        weights[..., 0] = series.this_year[:, durations, fractions].T / waiting
        for row, reserves in self.reserves.items():
            weights[:, row] *= reserves
        return weights, self.units * waiting

    def values(self) -> Floats:
        """`(policy, row)`: present values."""
        (weights, units), parts = self._weights, self.series.schedule.parts.items()
        by_part = [np.einsum("prd,pd->pr", weights[:, rows], self.survival[p]) for p, rows in parts]
        return np.asarray(np.hstack(by_part) * units)

    def net_weights(self) -> dict[int, Floats]:
        """What each part of survival adds to the liability."""
        return self._net(*self._weights)

    def net_amounts(self, amounts: Floats) -> dict[int, Floats]:
        """Likewise undiscounted, from `(policy, row, date, offset)` amounts per unit."""
        for row, reserves in self.reserves.items():
            amounts[:, row] *= reserves[..., None]
        return self._net(amounts.reshape(*self.units.shape, -1), self.units)

    def _net(self, weights: Floats, units: Floats) -> dict[int, Floats]:
        plan = self.series.schedule
        signed = units * SIGNS[[line.part for line, _ in plan.rows]]
        return {
            part: np.einsum("pr,prd->pd", signed[:, rows], weights[:, rows])
            for part, rows in plan.parts.items()
        }


def series_of(policies: InForce, assumptions: Assumptions) -> Iterator[Series]:
    if not len(policies):
        return
    dates = policies.dates
    # Where the basis has every policy lapse, those still in force start again from their own year.
    start = policies.years * (1 in assumptions.lapses.rates)
    numbers = distinct(policies.cover_numbers, start)[1]
    order = np.argsort(numbers * (dates.max() + 1) - dates, kind="stable")
    for index in np.split(order, np.bincount(numbers).cumsum()[:-1]):
        cover = policies.covers[policies.cover_numbers[index[0]]]
        plan = schedule(cover, assumptions, int(start[index[0]]))
        if plan.rows:
            yield Series(policies, index, dates[index], cover, plan, assumptions.discount)
