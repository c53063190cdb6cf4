"""One column of q by single age, from rates or survivors at single ages or in groups."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.abridged import single_years
from service.actuarial.mortality.table_closure import TableClosure, reaches_old_age
from service.actuarial.problems import InputError
from service.formats.tables.entries import Entry, check_consecutive, in_order
from service.formats.tables.options import GroupRates
from service.notices import Notice
from service.notices.tables import EMPTY_RATES, RATES_FROM_SURVIVORS, SINGLE_AGES_MADE

_FEW_LEFT = 0.025
"""A column of survivors that has fallen to this share has run its course."""
_CENTENARIAN = 100
_SAY_WHICH = (
    "Send `group_rates=whole_group` if each rate is the chance of dying within its whole age "
    "group, or `group_rates=one_year` if it is a yearly rate."
)


@dataclass
class Column:
    """A `derived` column's rates are not the file's own numbers. `closure` is what suits it."""

    first_age: int
    q: Floats
    derived: bool = False
    closure: TableClosure | None = None
    notices: list[Notice] = field(default_factory=list)

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.q) - 1

    @property
    def usual_closure(self) -> TableClosure:
        return self.closure or ("kannisto" if reaches_old_age(self.q, self.last_age) else "none")


def look_like_survivors(entries: list[Entry]) -> bool:
    """They start at a radix and fall far, whereas death rates rise with age."""
    values = np.array([entry.value for entry in sorted(entries, key=lambda entry: entry.age)])
    if len(values) < 3 or any(entry.per != 1 for entry in entries):
        return False
    falls = np.mean(np.diff(values) <= 0) >= 0.95 and values[-1] < 0.7 * values[0]
    return bool(falls and (values[0] >= 100 or values[0] == 1))


def of_survivors(entries: list[Entry]) -> Column:
    entries = in_order(entries)
    for before, entry in pairwise(entries):
        if not 0 <= entry.value <= before.value < np.inf:
            raise entry.at(
                f"{entry.value:,.10g} survive, after {before.value:,.10g} at age {before.age}. "
                "Survivors cannot rise or be negative, so correct one of the two.",
                "invalid_rate",
            )
    entries = entries[: 1 + sum(entry.value > 0 for entry in entries)]
    if len(entries) < 2:
        raise InputError("invalid_rate", "The table needs survivors, l(x), at two ages or more.")
    ages, alive = np.array([e.age for e in entries]), np.array([e.value for e in entries])
    dying = alive[:-1] - alive[1:]
    column = _of_groups(ages[:-1].tolist(), np.diff(ages).tolist(), dying / alive[:-1])
    if not column.closure and (column.q[-1] >= 0.5 or alive[-1] <= _FEW_LEFT * alive[0]):
        column.closure = "next_age"
    column.notices.insert(0, RATES_FROM_SURVIVORS("q was worked out as 1 - l(x + 1) / l(x)."))
    return column


def of_rates(entries: list[Entry], group_rates: GroupRates | None) -> Column:
    entries = in_order(entries)
    ages, q = [e.age for e in entries], np.array([e.probability() for e in entries])
    grouped = [entry for entry in entries if entry.ages.width > 1]
    if not grouped and len(ages) == ages[-1] + 1 - ages[0]:
        return _of_single_ages(entries, q)
    if group_rates is None and ages[:4] == [0, 1, 5, 10] and q[-1] == 1:
        group_rates = "whole_group"
    widths = [entry.ages.width for entry in entries]
    if grouped and group_rates is None:
        detail = f"{grouped[0].ages} is not a single age. {_SAY_WHICH}"
        raise grouped[0].at(detail, "grouped_ages")
    if grouped or group_rates is None:
        covered = (entry.age + step for entry in entries for step in range(entry.ages.width))
        hint = (
            f" Or do they stand for groups? {_SAY_WHICH}" if ages[-1] - ages[0] > 2 * len(q) else ""
        )
        check_consecutive(covered, "ultimate rate at age", hint)
    else:
        widths = np.diff(ages, append=2 * ages[-1] - ages[-2]).tolist()
    if group_rates == "whole_group":
        if entries[-1].ages.last is None:
            q[-1] = 1
        return _of_groups(ages, widths, q)
    if grouped:
        how, q = "Each age has its group's yearly rate", np.repeat(q, widths)
    else:
        how, given = "ln q was joined by straight lines between the ages that are given", q
        q = np.exp(np.interp(range(ages[0], ages[-1] + 1), ages, np.log(given.clip(1e-12))))
        q[np.subtract(ages, ages[0])] = given
    return Column(ages[0], q, True, notices=[SINGLE_AGES_MADE(f"{how}.")])


def _of_single_ages(entries: list[Entry], q: Floats) -> Column:
    first, last = entries[0].age, entries[-1]
    if last.ages.last is None and last.age < _CENTENARIAN and len(q) > 1 and q[-2] < q[-1] == 1:
        message = f"The open group {last.ages} was left out: its q of 1 is for the rest of life."
        return Column(first, q[:-1], True, "kannisto", [EMPTY_RATES(message)])
    kept = len(np.trim_zeros(q, "b"))
    if 0 < kept < len(q) and q[kept - 1] >= 0.9:
        message = f"The zeros from age {first + kept}, when nobody is left, were left out."
        return Column(first, q[:kept], notices=[EMPTY_RATES(message)])
    return Column(first, q)


def _of_groups(starts: list[int], widths: list[int], q: Floats) -> Column:
    """Everybody dies within a last, open group, but not within its first year."""
    abridged = max(widths) > 1
    is_open = abridged and len(q) > 1 and q[-1] == 1
    kept = slice(len(q) - is_open)
    single = single_years(np.array(starts[kept]), np.array(widths[kept]), q[kept])
    column = Column(starts[0], single, True, "kannisto" if is_open else None)
    if abridged:
        message = (
            "The table is abridged. Each group's chance of dying was spread over its years, so "
            "the rates at single ages are estimates."
        )
        column.notices.append(SINGLE_AGES_MADE(message))
    return column
