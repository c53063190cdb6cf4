"""Expected cash flows by month from the valuation date, and their mean time."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from service.actuarial.arrays import Floats, Ints
from service.actuarial.pricing.book import distinct
from service.actuarial.pricing.cash_flows import MONTHS, whole_months
from service.actuarial.pricing.in_force.blocks import Block, Series
from service.actuarial.pricing.in_force.schedule import PARTS, ROUNDING
from service.actuarial.pricing.products import FOR_LIFE

HORIZON = (FOR_LIFE + 2) * MONTHS


def adder(targets: Ints, weights: Floats, count: int) -> csc_array:
    """The matrix that adds each row of another, times its weight, to one of `count` targets."""
    shape = count, len(targets)
    return csc_array((weights, targets, np.arange(len(targets) + 1)), shape)


@dataclass(eq=False)
class Flows:
    """Those of one series, as its blocks are added.

    Policies of one `phase` are in the same month of their year, so their flows fall in the same
    months. One whose month begins today is in a phase apart: it still owes today's payments.
    """

    series: Series
    _later: Floats = field(init=False)
    _now: Floats = field(init=False)

    def __post_init__(self) -> None:
        dates, rows, durations, _ = self.series.ahead.shape
        self._later = np.zeros((rows, len(self.phases[0]) * durations, dates))
        self._now = np.zeros((rows, durations * len(self.series.fractions[0])))

    @cached_property
    def phases(self) -> tuple[Floats, Ints]:
        """The mean fraction of each, and each policy's number among them."""
        policies, index = self.series.policies, self.series.index
        fraction, size = policies.fraction[index], policies.amount[index] * policies.count[index]
        months = whole_months(fraction)
        numbers = distinct(months, 1 * (fraction * MONTHS - months > ROUNDING))[1]
        size = size + 1e-200
        return np.bincount(numbers, fraction * size) / np.bincount(numbers, size), numbers

    def add(self, block: Block) -> None:
        series = self.series
        durations, count = series.durations[1][block.place], series.policies.count[block.index]
        targets = self.phases[1][block.place] * len(series.durations[0]) + durations
        later = adder(targets, count, self._later.shape[1])
        now = durations * len(series.fractions[0]) + series.fractions[1][block.place]
        for row, (_, part) in enumerate(series.schedule.rows):
            expected = block.survival[part]
            if row in block.reserves:
                expected = expected * block.reserves[row]
            later.data = count * block.units[:, row]
            self._later[row, :, : block.dates] += later @ expected
            self._now[row] += np.bincount(now, expected[:, 0] * later.data, self._now.shape[1])

    def totals(self) -> tuple[Floats, Floats]:
        """`(part, month)` undiscounted; and by part, the present value and that of time x flow."""
        series, plan = self.series, self.series.schedule
        dates, rows, durations, _ = series.ahead.shape
        fractions = series.fractions[0]
        now = self._now.reshape(rows, durations, -1).swapaxes(1, 2) @ series.ahead[0]
        now *= plan.still_due(fractions)
        weights = self._later.reshape(rows, -1, durations, dates).transpose(3, 0, 1, 2)[1:]
        later = (np.ascontiguousarray(weights) @ series.ahead[1:]).swapaxes(0, 1)
        waits = np.arange(1, dates)[:, None, None] + plan.slots[2] - self.phases[0][:, None]
        to_part = 1.0 * (np.arange(len(PARTS))[:, None] == [line.part for line, _ in plan.rows])
        by_month, moments = np.zeros((len(PARTS), HORIZON)), np.zeros((len(PARTS), 2))
        for amounts, times in ((now, plan.waits(fractions)), (later, waits)):
            by_part = to_part @ amounts.reshape(rows, times.size)
            months, times = plan.month_of(times).ravel().clip(0), times.ravel()
            by_month += [np.bincount(months, each, HORIZON) for each in by_part]
            factors = series.discount(times)
            moments += by_part @ np.array([factors, factors * times]).T
        return by_month, moments

    def by_step(self, step: int) -> Floats:
        """`(phase, duration, row, date, offset)`: each year's amounts by step of so many months.

        Offset 0 is the step that lies a year before the date, counted from the valuation date.
        """
        series, plan, fractions = self.series, self.series.schedule, self.phases[0]
        offsets = (plan.month_of(plan.slots[2] - fractions[:, None]) + MONTHS) // step
        placed = 1.0 * (offsets[..., None] == np.arange(2 * MONTHS // step))
        years = series.years_ahead
        by_year = plan.amounts[:, : years.max() + 1] @ placed[:, None]
        table: Floats = np.ascontiguousarray(by_year.take(years, axis=2).swapaxes(1, 2))
        left = placed * plan.still_due(fractions)[..., None]
        table[:, :, :, 0] = series.ahead[0].swapaxes(0, 1) @ left[:, None]
        return table
