"""Policies in force on one day, held by column."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.book import Dates
from service.actuarial.pricing.cash_flows import MONTHS
from service.actuarial.pricing.in_force.surrenders import Reserving
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.survival import Status

NOBODY = -1


class Cover(NamedTuple):
    """`status` is None for one life."""

    contract: Contract
    status: Status | None = None


@dataclass(frozen=True, eq=False)
class InForce:
    """A policy is `years` and a `fraction` past its issue, and stands for `count` like itself.

    `lives` is `(first or second, policy)`: rows of `q`, or `NOBODY`. `q` is central, by
    `(life, policy year)` from the present one, and 1 beyond the life's `spans`. `on_death` is the
    amount by which death benefits go. `reserving` is None where no surrender value is paid.
    """

    covers: Sequence[Cover]
    q: Floats
    spans: Ints
    reserving: Reserving | None
    cover_numbers: Ints
    lives: Ints
    years: Ints
    fraction: Floats
    count: Floats
    amount: Floats
    on_death: Floats
    premium: Floats

    def __len__(self) -> int:
        return len(self.count)

    @cached_property
    def dates(self) -> Ints:
        """How many anniversaries matter to each policy, with the one just past."""
        ends = [[each.contract.years, _outlived(each.contract)] for each in self.covers]
        term, certain = np.array(ends, np.int64).reshape(-1, 2)[self.cover_numbers].T - self.years
        spans = np.where(self.lives == NOBODY, 0, self.spans[self.lives]).max(axis=0)
        dates: Ints = np.minimum(term, np.maximum(spans, certain)) + 1
        return dates


def _outlived(contract: Contract) -> int:
    """The years from issue in which something may be paid though no life is left."""
    return contract.years if contract.cash_flows else contract.deferral + contract.guaranteed_period


def completed_months(start: Dates, end: Dates) -> Ints:
    """As in a quote, a day that a month lacks counts as the first of the next."""
    (first, day), (last, today) = _month_and_day(start), _month_and_day(end)
    return last - first - (today < day)


def months_after(start: Dates, months: Ints) -> Dates:
    month, day = _month_and_day(start)
    return np.asarray(
        np.minimum(_first_days(month + months) + day, _first_days(month + months + 1))
    )


def since_issue(issue: Dates, day: np.datetime64) -> tuple[Ints, Floats]:
    """Whole years, and the fraction of the next. Each policy month is a twelfth, cut by days."""
    months = completed_months(issue, np.array([day]))
    last, following = months_after(issue, months), months_after(issue, months + 1)
    return months // MONTHS, (months % MONTHS + (day - last) / (following - last)) / MONTHS


def _month_and_day(dates: Dates) -> tuple[Ints, Ints]:
    """Both count from 0. Calendar arithmetic is slow, so it is done once for each day."""
    days = dates.view(np.int64)
    if not len(days):
        return days, days
    every = np.arange(days.min(), days.max() + 1).astype("M8[D]")
    months, at = every.astype("M8[M]"), days - days.min()
    return months.view(np.int64)[at], (every - months).view(np.int64)[at]


def _first_days(months: Ints) -> Dates:
    low, high = months.min(initial=0), months.max(initial=0)
    return np.asarray(np.arange(low, high + 1).astype("M8[M]").astype("M8[D]")[months - low])
