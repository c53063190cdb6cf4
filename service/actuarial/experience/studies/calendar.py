"""Birthdays and anniversaries, for many policies at once. A day is counted from 1 January 1970."""

from collections.abc import Callable
from datetime import date
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Days = NDArray[np.int32]
LeapDay = Literal["february_28", "march_1"]
"""Where 29 February falls in a common year. Any day that its month lacks follows the same rule."""

DAYS_A_YEAR = 365.25
_EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def new_year(years: Any) -> Days:
    """The day of each year's 1 January."""
    return _tabulated(np.asarray(years), lambda each: (each - 1970).astype("M8[Y]").astype("M8[D]"))


def is_leap(years: Any) -> Days:
    return _tabulated(np.asarray(years), lambda each: new_year(each + 1) - new_year(each) - 365)


def year_of(days: Any) -> Days:
    return _tabulated(np.asarray(days), lambda each: each.astype("M8[D]").astype("M8[Y]") + 1970)


class Yearly(NamedTuple):
    """Dates that come round each year, from `year` on.

    `place` is the sum of the days that precede the date in a common year and in a leap year.
    These differ by at most one, so it gives both, and orders any two dates within every year.
    """

    year: Days
    place: Days

    @classmethod
    def of(cls, days: Days, leap_day: LeapDay, months_before: int = 0) -> Self:
        def month(each: NDArray[Any]) -> NDArray[Any]:
            return each.astype("M8[D]").astype("M8[M]")

        def place(each: NDArray[Any]) -> NDArray[Any]:
            in_month = each - month(each).astype("M8[D]").astype(int)
            number = (month(each).astype(int) - months_before) % 12
            total = np.zeros_like(each)
            for january in ("2001-01", "2004-01"):
                starts = (np.datetime64(january) + np.arange(13)).astype("M8[D]").astype(int)
                latest = starts[number + 1] - (leap_day == "february_28")
                total += np.minimum(starts[number] + in_month, latest) - starts[0]
            return total

        years = _tabulated(days, lambda each: (month(each) - months_before).astype("M8[Y]") + 1970)
        return cls(years, _tabulated(days, place))

    def day_in(self, years: Any) -> Days:
        return new_year(years) + ((self.place + is_leap(years)) >> 1)

    def completed(self, days: Any) -> Days:
        """The whole years from each date to each day."""
        years = year_of(days)
        whole: Days = years - self.year - (days < self.day_in(years))
        return whole

    def at(self, index: Any) -> "Yearly":
        return Yearly(self.year[index], self.place[index])


def _tabulated(values: NDArray[Any], function: Callable[[NDArray[Any]], NDArray[Any]]) -> Days:
    """Calendar arithmetic is slow, and a million dates have only some thousand values."""
    if not values.size:
        return np.zeros(0, np.int32)
    low = int(values.min())
    table = function(np.arange(low, int(values.max()) + 1)).astype(np.int32)
    found: Days = table.take(values - low)
    return found
