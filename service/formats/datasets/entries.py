"""Apply a layout: every count, with its sex, age and year and the cell that it came from."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.ages import AgeGroup
from service.actuarial.problems import InputError
from service.formats.datasets.frame import Frame, Labels
from service.formats.datasets.layout import LayoutCounts, Role
from service.formats.datasets.marks import cleaned
from service.formats.datasets.totals import total_notices
from service.formats.datasets.values import OPEN_AGE, Period
from service.formats.reading.labels import label
from service.formats.reading.table import Table
from service.notices import Notice
from service.notices.dataset_files import (
    AGE_GROUPS_ASSUMED,
    COUNTS_SUPPRESSED,
    DASH_READ_AS_MISSING,
    FLAGS_IGNORED,
    GROUPS_ADDED,
    UNIT_APPLIED,
)

SEXES = ("male", "female", "total")
UNKNOWN = -1
"""An unknown first age, the last age of an open group, or a sex that is not said."""
PEOPLE = ("exposure", "population")
IN_MORTALITY: dict[str | None, str] = {"population": "exposure", "all_deaths": "deaths"}

_OTHER_UNITS = {
    "exposure": (
        r"(?<![a-z])(?:months|weeks|days)(?![a-z])",
        "exposure is in person-years. Give the column's `unit` in `layout`: a twelfth for months.",
    ),
    "rate": (
        r"(?<![a-z])(?:n?qx?|probabilit\w+)(?![a-z])",
        "a rate must be the central death rate m, not the probability q. Give m = q / (1 - q/2), "
        "or the deaths.",
    ),
}
_LARGEST_COUNT = 1e12
_SMALLEST_COUNT = 1e-12
_WHY_NOT_NEGATIVE = {"exposure": "Exposure is person-years lived", "rate": "It is a death rate"}


@dataclass(frozen=True, eq=False)
class Entries:
    """One measure's numbers from one table, as flat arrays. `measure` is None if nothing says.

    `sexes` index `SEXES`; `indices` and `positions` are each number's row and column in `table`.
    A count for several years stands at the middle one, and `periods` lists those.
    """

    frame: Frame
    table: Table
    measure: str | None
    counted_at: str | None
    periods: frozenset[Period]
    values: Floats
    sexes: Ints
    first_ages: Ints
    last_ages: Ints
    years: Ints
    indices: Ints
    positions: Ints

    @property
    def name(self) -> str:
        """The file and sheet, to start a message."""
        return self.table.source.place()

    def aged(self, group: AgeGroup) -> Bools:
        return np.asarray((self.first_ages == group.first) & (self.last_ages == last_of(group)))

    def error(self, at: int, code: str, detail: str) -> InputError:
        return self.table.error(int(self.indices[at]), int(self.positions[at]), detail, code)

    def place(self, at: int) -> str:
        row = int(self.table.rows[self.indices[at]])
        return self.table.source.place(row, self.table.header[self.positions[at]])

    def take(self, kept: Bools | Ints) -> Self:
        arrays: dict[str, Any] = {
            name: each[kept] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        return replace(self, **arrays)


def last_of(group: AgeGroup) -> int:
    return UNKNOWN if group.last is None else group.last


def read_entries(frame: Frame, table: Table, notices: list[Notice]) -> list[Entries]:
    """The labels must be readable, and `table` must have the frame's rows."""
    found = []
    for measure, rows, columns in _blocks(frame):
        if not (len(rows) and len(columns)):
            continue
        entries = _entries(frame, table, measure, rows, columns, notices)
        _check_values(entries)
        if (age := frame.layout.label("age")) and age.widen:
            entries = _widened(entries)
        found.append(_added_up(_opened(entries, notices), notices))
    return [entries for entries in found if len(entries.values)]


def _blocks(frame: Frame) -> Iterator[tuple[str | None, Ints, Ints]]:
    """Each measure, with those of the frame's rows and columns that hold it."""
    labels, years = frame.labels("measure"), frame.labels("year")
    said = [counts.measure for counts in frame.counts]
    for measure in dict.fromkeys(map(str, labels.values) if labels else said):
        rows = np.ones(len(frame.rows), dtype=bool)
        columns = np.array([each == measure or bool(labels and not each) for each in said])
        if labels:
            (rows if labels.label.column else columns)[labels.each(str) != measure] = False
        moment = next((frame.counts[at].counted_at for at in np.flatnonzero(columns)), None)
        if years and moment and measure in (*PEOPLE, None):
            other = ~np.isin(years.each(lambda period: period.moment or ""), ["", moment])
            (rows if years.label.column else columns)[other] = False
        yield measure, np.flatnonzero(rows), np.flatnonzero(columns)


def _entries(
    frame: Frame,
    table: Table,
    measure: str | None,
    rows: Ints,
    columns: Ints,
    notices: list[Notice],
) -> Entries:
    counts, positions = [frame.counts[at] for at in columns], frame.positions[columns]

    def spread(role: Role, of: Callable[[Any], int], own: list[int] | None = None) -> Ints:
        """What the role's label says of each cell, unless its column's own word overrules it."""
        said: NDArray[Any] = np.array(UNKNOWN)
        if labels := frame.labels(role):
            said = labels.each(of)[rows, None] if labels.label.column else labels.each(of)[columns]
        if own is not None:
            said = np.where(np.array(own) == UNKNOWN, said, own)
        return np.broadcast_to(said, (len(rows), len(columns))).ravel()

    first_ages = spread("age", lambda group: group.first)
    values = _numbers(frame, table, measure, rows, positions, first_ages, notices)
    sexes = [SEXES.index(each.sex) if each.sex else UNKNOWN for each in counts]
    years = frame.labels("year")
    periods = [each for each in (years.values if years else ()) if isinstance(each, Period)]
    return Entries(
        frame=frame,
        table=table,
        measure=measure,
        counted_at=counts[0].counted_at,
        periods=frozenset(period for period in periods if period.last > period.first),
        values=(values * _units(table, measure, counts, positions, notices)).ravel(),
        sexes=spread("sex", SEXES.index, sexes),
        first_ages=first_ages,
        last_ages=spread("age", last_of),
        years=spread("year", lambda year: year.middle, [each.year or UNKNOWN for each in counts]),
        indices=np.repeat(rows, len(columns)),
        positions=np.tile(positions, len(rows)),
    )


def _numbers(
    frame: Frame,
    table: Table,
    measure: str | None,
    rows: Ints,
    positions: Ints,
    ages: Ints,
    notices: list[Notice],
) -> Floats:
    """`(row, column)`. Offices print a dash for no deaths, and hide the smallest counts."""
    block = np.ix_(rows, positions)
    cells, kinds = cleaned(table.cells[block], frame.layout.marks)
    for kind, at in kinds.items():
        index, position = rows[at // len(positions)], positions[at % len(positions)]
        place = table.source.place(int(table.rows[index]), table.header[position])
        quoted = f'{place}: "{str(table.cells[index, position]).strip()}"'
        if kind == "flag":
            notices.append(
                FLAGS_IGNORED(f"{quoted} was read without its flag, as were any others.")
            )
        elif measure not in PEOPLE and (cells.ravel()[ages != UNKNOWN] == "").any():
            message = (
                f"{quoted} was read as missing, here and wherever it stands. If it means few or "
                "none, the rates will be too high: give its value in the layout's `marks`."
            )
            notices.append((DASH_READ_AS_MISSING if kind == "dash" else COUNTS_SUPPRESSED)(message))
    values = table.numbers_in(cells, rows, positions.tolist())
    ages_down = frame.labels("age")
    if measure != "rate" and ages_down and not _nested(ages_down):
        notices += total_notices(table, rows, positions.tolist(), values)
    return values


def _nested(ages: Labels) -> bool:
    """Whether some groups are subtotals of others, so that the rows add up to more than all."""
    known = {age for age in ages.values if isinstance(age, AgeGroup) and age.first >= 0}
    groups = sorted(known, key=lambda group: group.first)
    return any(low.last is None or low.last >= high.first for low, high in pairwise(groups))


def _units(
    table: Table,
    measure: str | None,
    counts: list[LayoutCounts],
    positions: Ints,
    notices: list[Notice],
) -> Floats:
    """Brackets are ignored in finding a column, but what they hold may change its meaning."""
    pattern, remedy = _OTHER_UNITS.get(measure or "", ("", ""))
    for each, position in zip(counts, positions, strict=True):
        converted = each.unit and measure == "exposure"
        if pattern and not converted and re.search(pattern, label(table.header[position])):
            place = table.source.place(table.header_row, table.header[position])
            raise InputError("unit_in_header", f"{place}: {remedy}")
    units = [each.unit or 1.0 for each in counts]
    if stated := set(units) - {1.0}:
        factors = " or ".join(f"{unit:,.10g}" for unit in sorted(stated))
        place = table.source.place(column=table.header[positions[0]])
        notices.append(
            UNIT_APPLIED(f"{place}: the numbers were multiplied by their unit, {factors}.")
        )
    return np.array(units)


def _check_values(entries: Entries) -> None:
    values = entries.values
    if (values < 0).any():
        at = int(np.argmax(values < 0))
        why = _WHY_NOT_NEGATIVE.get(entries.measure or "", "It counts people")
        detail = f"{values[at]:.10g} is negative. {why}, so it must be zero or more."
        raise entries.error(at, "negative_count", detail)
    absurd = (values > _LARGEST_COUNT) | ((values > 0) & (values < _SMALLEST_COUNT))
    if absurd.any():
        at = int(np.argmax(absurd))
        detail = f"{values[at]:.10g} cannot be a count of people. Correct it, or leave it empty."
        raise entries.error(at, "invalid_cell", detail)


def _widened(entries: Entries) -> Entries:
    """A count takes in the ages of the empty cells after it, as far as they rise in its row."""
    aged = entries.first_ages >= 0
    follows = (np.diff(entries.indices) == 0) & (np.diff(entries.first_ages) > 0) & aged[:-1]
    starts = np.flatnonzero(np.isfinite(entries.values) | ~np.append(False, follows))
    ends = np.append(starts[1:], len(aged)) - 1
    return replace(entries.take(starts), last_ages=entries.last_ages[ends])


def _opened(entries: Entries, notices: list[Notice]) -> Entries:
    """An open group with no number starts above the last age that has a count in its year."""
    unnumbered = entries.first_ages == OPEN_AGE.first
    if not unnumbered.any():
        return entries
    series = np.unique(entries.years * 4 + entries.sexes, return_inverse=True)[1]
    tops = np.full(series.max() + 1, UNKNOWN)
    np.maximum.at(tops, series, np.where(np.isfinite(entries.values), entries.last_ages, UNKNOWN))
    starts = np.where(tops == UNKNOWN, entries.last_ages.max(), tops)[series] + 1
    if (lowest := starts[unnumbered].min()) <= entries.last_ages.max():
        message = (
            f"{entries.place(int(np.argmax(unnumbered & (starts == lowest))))}: the open group "
            f"has no number. It was read as {lowest}+ here, where the ages from {lowest} are empty."
        )
        notices.append(AGE_GROUPS_ASSUMED(message))
    return replace(entries, first_ages=np.where(unnumbered, starts, entries.first_ages))


def _are_added(labels: Labels) -> bool:
    if labels.label.holds == "group":
        return len(set(labels.values)) > 1
    meant = [text for text in labels.label.means.values() if text is not None]
    return len(set(meant)) < len(meant)


def _added_up(entries: Entries, notices: list[Notice]) -> Entries:
    """The sum over the groups that are kept, and over labels that `means` makes one.

    A cell that is given twice under the same labels stays a duplicate.
    """
    frame = entries.frame
    if not (several := list(filter(_are_added, frame.down + frame.across))):
        return entries
    names = ", ".join(
        f'"{text[:40]}"' for each in several for text in (list(each.label.means) or each.texts)[:5]
    )
    if entries.measure == "rate":
        raise entries.error(
            0, "invalid_selection", f"rates cannot be added up. Choose one of {names}."
        )
    column = np.zeros(frame.page.width, dtype=np.int64)
    column[frame.positions] = np.arange(len(frame.positions))
    keys = [entries.sexes, entries.first_ages, entries.last_ages, entries.years]
    groups = [
        each.codes[entries.indices if each.label.column else column[entries.positions]]
        for each in several
    ]
    if np.unique(np.array([*keys, *groups]), axis=1).shape[1] < len(entries.values):
        return entries
    _, firsts, cells = np.unique(np.array(keys), axis=1, return_index=True, return_inverse=True)
    uneven = " Some have no row for some cells, and count as none there." * bool(
        np.ptp(np.bincount(cells)) and all(each.label.holds == "group" for each in several)
    )
    notices.append(GROUPS_ADDED(f"{entries.name}: {names} were added up.{uneven}"))
    return replace(entries.take(firsts), values=np.bincount(cells, entries.values).astype(float))
