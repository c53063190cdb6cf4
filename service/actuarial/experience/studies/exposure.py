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
    years = np.arange(int(year_of(policies.start.min())), int(year_of(policies.end.max())) + 1)
    step = _COHORT_YEARS_AT_ONCE // len(years)
    for low in range(0, len(rows), step):
        inside = slice(None) if len(rows) <= step else (cohorts >= low) & (cohorts < low + step)
        chosen = rows[low : low + step]
        sums = _sums(
            policies.at(inside), (cohorts[inside] - low).astype(np.int32), len(chosen), years
        )
        exposed = np.flatnonzero(sums["days"] > _ROUNDING)
        cohort, year, part = np.unravel_index(exposed, sums["days"].shape)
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
            {name: np.maximum(each.take(exposed), 0) for name, each in sums.items()},
        )


def _sums(
    policies: Observed, cohorts: NDArray[np.int32], count: int, years: Ints
) -> dict[str, Floats]:
    """Each is `(cohort, year, part)`."""
    from scipy.sparse import csc_array

    shape, size = (count, len(years), _PARTS), count * len(years) * _PARTS
    places = policies.birthday.place, policies.anniversary.place
    early, late = np.minimum(*places), np.maximum(*places)
    leap = is_leap(years)

    def locate(days: Days) -> tuple[NDArray[Any], Days]:
        """The cell of each day, and the days from it to the end of that part."""
        year = year_of(days)
        extra, day = is_leap(year), days - new_year(year)
        first, second = (early + extra) >> 1, (late + extra) >> 1
        in_first, in_second = day < first, day < second
        cells = (cohorts * len(years) + (year - int(years[0]))) * _PARTS + 2 - in_first - in_second
        return cells, np.where(in_first, first, np.where(in_second, second, 365 + extra)) - day

    (starts, from_start), (ends, from_end) = locate(policies.start), locate(policies.end)
    entries = (
        np.column_stack([starts, ends]).ravel(),
        np.arange(0, 2 * len(ends) + 1, 2, dtype=np.int32),
    )
    # Each is (cell, policy), with one entry where the policy starts and one where it ends.
    steps, own = (
        csc_array((each, *entries), (size, len(ends)))
        for each in (
            np.tile([1.0, -1.0], len(ends)),
            np.column_stack([from_start, 1 - from_end]).ravel().astype(float),
        )
    )

    def carried(weights: Floats) -> Floats:
        """The sum over the policies that started in an earlier part, and did not end in one."""
        changes, sums = (steps @ weights).reshape(count, -1), np.zeros(shape)
        np.cumsum(changes[:, :-1], axis=1, out=sums.reshape(count, -1)[:, 1:])
        return sums

    def days(weights: Floats) -> Floats:
        sums: Floats = (own @ weights).reshape(shape)
        sums[..., 2] += carried(weights)[..., 2] * (365 + leap)
        # A cut lengthens the part before it and shortens the part after.
        for part, place in enumerate((early, late)):
            for extra in np.unique(leap).tolist():
                until = carried(weights * (place + extra >> 1))
                sums[..., part] += until[..., part] * (leap == extra)
                sums[..., part + 1] -= until[..., part + 1] * (leap == extra)
        return sums

    amounts, dead = policies.count * policies.amount, np.flatnonzero(policies.died)
    return {
        "days": days(policies.count),
        "amount_days": days(amounts),
        "amount_squared_days": days(amounts * policies.amount),
        "deaths": np.bincount(ends[dead], policies.count[dead], size).reshape(shape).astype(float),
        "death_amount": np.bincount(ends[dead], amounts[dead], size).reshape(shape).astype(float),
    }
