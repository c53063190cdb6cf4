"""Days of exposure and deaths by age, calendar year and policy year, exact to the day.

A policy's birthday and anniversary cut each calendar year into three *parts*, within which nothing
changes. Policies whose parts have the same ages and policy years form a *cohort*. No policy is
expanded into years: its start adds the lengths of its parts to all the later parts of its cohort,
and its end takes them away again, so the work is two entries a policy and a running sum.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.studies.calendar import Days, is_leap, new_year, year_of
from service.actuarial.experience.studies.cells import Cells, numbered
from service.actuarial.experience.studies.records import Observed

KEYS = ("age", "year", "policy_year", "issue_age")

_PARTS = 3
_COHORT_YEARS_AT_ONCE = 300_000
_ROUNDING = 1e-6
"""Of a running sum of days, where a `count` is not a whole number."""


def count_days(policies: Observed, groups: NDArray[Any]) -> Iterator[Cells]:
    """Cells by `group` and `KEYS`, some cohorts at a time. Keys may repeat.

    The sums are `days`, `amount_days`, `amount_squared_days`, `deaths` and `death_amount`.
    """
    birthday, anniversary = policies.birthday, policies.anniversary
    # A birthday yet to come in the year of issue is the only way for these two to differ.
    pending = anniversary.year - birthday.year - policies.issue_age
    keys = [groups, anniversary.year, policies.issue_age, pending]
    cohorts, rows = numbered([*keys, birthday.place < anniversary.place], len(policies))
    years = np.arange(year_of(policies.start.min()), year_of(policies.end.max()) + 1)
    step = _COHORT_YEARS_AT_ONCE // len(years)
    for low in range(0, len(rows), step):
        inside = slice(None) if len(rows) <= step else (cohorts >= low) & (cohorts < low + step)
        chosen = rows[low : low + step]
        sums = _sums(policies.at(inside), cohorts[inside] - low, len(chosen), years)
        cohort, year, part = np.nonzero(sums["days"] > _ROUNDING)
        typical = policies.at(chosen)
        older_first = (typical.birthday.place < typical.anniversary.place)[cohort]
        yield Cells(
            {
                "group": groups[chosen][cohort],
                "age": years[year] - typical.birthday.year[cohort] - (part < 2 - older_first),
                "year": years[year],
                "policy_year": years[year]
                - typical.anniversary.year[cohort]
                + (part > older_first),
                "issue_age": typical.issue_age[cohort],
            },
            {name: np.maximum(each[cohort, year, part], 0) for name, each in sums.items()},
        )


def _sums(policies: Observed, cohorts: Ints, count: int, years: Ints) -> dict[str, Floats]:
    """Each is `(cohort, year, part)`."""
    shape, size = (count, len(years), _PARTS), count * len(years) * _PARTS
    places = policies.birthday.place, policies.anniversary.place
    early, late = np.minimum(*places), np.maximum(*places)
    leap = is_leap(years)

    def locate(days: Days) -> tuple[Ints, Days]:
        """The cell of each day, and the days from it to the end of that part."""
        year = year_of(days)
        extra, day = is_leap(year), days - new_year(year)
        first, second = (early + extra) >> 1, (late + extra) >> 1
        in_first, in_second = day < first, day < second
        cells = (cohorts * len(years) + (year - years[0])) * _PARTS + 2 - in_first - in_second
        return cells, np.where(in_first, first, np.where(in_second, second, 365 + extra)) - day

    (starts, from_start), (ends, from_end) = locate(policies.start), locate(policies.end)

    def carried(weights: Floats) -> Floats:
        """The sum over the policies that started in an earlier part, and did not end in one."""
        changes = np.bincount(starts, weights, size) - np.bincount(ends, weights, size)
        changes = changes.reshape(count, -1)
        return (changes.cumsum(axis=1) - changes).reshape(shape)

    # As floats once, and not again for each weight.
    cuts = [[(place + extra >> 1) * 1.0 for extra in np.unique(leap)] for place in (early, late)]

    def days(weights: Floats) -> Floats:
        first, second = np.empty((2, *shape))
        for until, cut in zip((first, second), cuts, strict=True):
            for extra, day in zip(np.unique(leap), cut, strict=True):
                until[:, leap == extra] = carried(weights * day)[:, leap == extra]
        whole = carried(weights)[..., 2] * (365 + leap)
        lengths = [first[..., 0], second[..., 1] - first[..., 1], whole - second[..., 2]]
        own = np.bincount(starts, weights * from_start, size)
        own -= np.bincount(ends, weights * (from_end - 1), size)
        return np.stack(lengths, axis=-1) + own.reshape(shape)

    amounts, dead = policies.count * policies.amount, np.flatnonzero(policies.died)
    return {
        "days": days(policies.count),
        "amount_days": days(amounts),
        "amount_squared_days": days(amounts * policies.amount),
        "deaths": np.bincount(ends[dead], policies.count[dead], size).reshape(shape) * 1.0,
        "death_amount": np.bincount(ends[dead], amounts[dead], size).reshape(shape) * 1.0,
    }
