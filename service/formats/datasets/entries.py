"""Every number of a table, with its sex, age and year and the cell that it came from."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.ages import AgeGroup
from service.actuarial.problems import InputError
from service.formats.datasets.layout import Layout
from service.formats.datasets.meanings import VALUES, text_meaning
from service.formats.datasets.totals import total_notices
from service.formats.reading.headers import Vocabulary, count_unit, rate_unit
from service.formats.reading.labels import (
    BUDDHIST_ERA_OFFSET,
    SEX_WORDS,
    CellError,
    label,
    read_age,
    read_sex,
    read_year,
)
from service.formats.reading.sheet import Cell, distinct, shown, text_of
from service.formats.reading.table import Table
from service.notices import Notice
from service.notices.dataset_files import (
    AGE_NOT_LAST_BIRTHDAY,
    DASH_READ_AS_MISSING,
    LABELS_FILLED_DOWN,
    UNIT_APPLIED,
    YEAR_ASSUMED,
)

Value = TypeVar("Value")

SEXES = ("male", "female", "total")
UNKNOWN = -1
"""An unknown first age, the last age of an open group, or a sex or year that is not said."""

_OTHER_AGE_RULE = re.compile(r"next|nearest|reached")
_OTHER_UNITS = {
    "exposure": (
        r"(?<![a-z])(?:months|weeks|days)(?![a-z])",
        "exposure is in person-years. Convert it, and correct the header.",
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
    """

    table: Table
    measure: str | None
    values: Floats
    sexes: Ints
    first_ages: Ints
    last_ages: Ints
    years: Ints
    indices: Ints
    positions: Ints

    def error(self, at: int, code: str, detail: str) -> InputError:
        return self.table.error(int(self.indices[at]), int(self.positions[at]), detail, code)


def read_entries(
    layout: Layout, vocabulary: Vocabulary, sex: str | None
) -> tuple[list[Entries], list[Notice]]:
    """`sex` is the caller's word for a table that does not say."""
    table, notices = layout.table, list[Notice]()
    fallback = layout.stated.sex or layout.named.sex or sex
    section_sexes = _take_sections(table)
    notices += _age_notices(table)
    first_ages, last_ages = _per_row(table, "age", _age_bounds).T
    row_sexes = np.where(section_sexes == UNKNOWN, _sex_code(fallback), section_sexes)
    if "sex" in table:
        row_sexes = _filled(table, "sex", lambda cell: _read_sex(cell, vocabulary), notices)
    row_years = _years(layout, notices)
    found = []
    for measure, rows, positions in _blocks(layout, vocabulary):
        meanings = [layout.columns[position] for position in positions]
        column_sexes = np.array([_sex_code(meaning.sex) for meaning in meanings])
        column_years = np.array([meaning.year or UNKNOWN for meaning in meanings])
        down, across = np.repeat(rows, len(positions)), np.tile(range(len(positions)), len(rows))
        sexes, years = column_sexes[across], column_years[across]
        values = table.block(positions)[rows]
        notices += _dash_notices(table, measure, rows, positions, values)
        if measure != "rate":
            notices += total_notices(table, rows, positions, values)
        entries = Entries(
            table=table,
            measure=measure,
            values=(values * _scales(table, measure, positions, notices)).ravel(),
            sexes=np.where(sexes == UNKNOWN, row_sexes[down], sexes),
            first_ages=first_ages[down],
            last_ages=last_ages[down],
            years=np.where(years == UNKNOWN, row_years[down], years),
            indices=down,
            positions=np.array(positions)[across],
        )
        _check_values(entries)
        found.append(entries)
    return found, notices


def is_buddhist(layout: Layout) -> bool:
    """Whether the table's first year is written in the Buddhist era."""
    position, meaning = next(iter(layout.columns.items()))
    table = layout.table
    if meaning.year:
        return str(meaning.year + BUDDHIST_ERA_OFFSET) in label(table.header[position])
    if "year" not in table:
        return False
    cell = table.cells[0, table.positions["year"]]
    return str(read_year(cell) + BUDDHIST_ERA_OFFSET) in label(cell)


def _sex_code(sex: str | None) -> int:
    return UNKNOWN if sex is None else SEXES.index(sex)


def _read_sex(cell: Cell, vocabulary: Vocabulary) -> int:
    """Codes differ between offices, and M is a woman in Spanish, so only the caller names them."""
    if (name := vocabulary.field(cell)) in SEXES:
        return _sex_code(name)
    try:
        return _sex_code(read_sex(cell))
    except CellError as fault:
        remedy = "Or name the file's own codes with `columns`, as male=1,female=2."
        raise CellError(f"{fault.detail} {remedy}") from None


def _take_sections(table: Table) -> Ints:
    """Each row's sex, if a "Male" or "Female" row heads it. Those rows leave the table."""

    def read(cell: Cell) -> int:
        sexes = [sex for sex in ("male", "female") if label(cell) in SEX_WORDS[sex]]
        return _sex_code(sexes[0]) if sexes and "sex" not in table else UNKNOWN

    heads = _per_row(table, "age", read)
    kept = heads == UNKNOWN
    if not kept.any():
        return heads
    table.cells, table.rows = table.cells[kept], table.rows[kept]
    latest = np.maximum.accumulate(np.where(kept, 0, np.arange(len(kept))))
    sections: Ints = heads[latest[kept]]
    return sections


def _age_notices(table: Table) -> list[Notice]:
    if not _OTHER_AGE_RULE.search(label(table.heading("age"))):
        return []
    message = (
        f"{table.source.place(column=table.heading('age'))}: ages were read as ages last birthday, "
        "which the header says they are not. Tables and quotes will be by the file's kind of age."
    )
    return [AGE_NOT_LAST_BIRTHDAY(message)]


def _dash_notices(
    table: Table, measure: str | None, rows: Ints, positions: list[int], values: Floats
) -> list[Notice]:
    """Many offices print a dash for no deaths, and leaving those cells out raises the rates."""
    if measure in ("exposure", "population"):
        return []
    for down, across in np.argwhere(np.isnan(values)).tolist():
        index, position = rows[down], positions[across]
        if label(table.cells[index, position]) in ("-", "--"):
            place = table.source.place(int(table.rows[index]), table.header[position])
            message = (
                f'{place}: "-" was read as missing, here and wherever it stands. If it means '
                "none, replace it with 0 and upload again, or the rates will be too high."
            )
            return [DASH_READ_AS_MISSING(message)]
    return []


def _age_bounds(cell: Cell) -> tuple[int, int]:
    group = read_age(cell) or AgeGroup(UNKNOWN, None)
    return group.first, UNKNOWN if group.last is None else group.last


def _per_row(table: Table, name: str, read: Callable[[Cell], Value]) -> Ints:
    values, codes = table.categories(name, read)
    if None in values:
        index = int(np.argmax(codes == values.index(None)))
        raise table.error(index, name, f"the cell is empty. Give every row its {name}.")
    return np.array(values)[codes]


def _filled(table: Table, name: str, read: Callable[[Cell], int], notices: list[Notice]) -> Ints:
    """A label written once for a block of rows, as pivot tables do, belongs to the whole block."""
    column = table.cells[:, table.positions[name]]
    cells, codes = distinct(column)
    written = np.array([bool(text_of(cell)) for cell in cells])[codes]
    if written[0] and written.mean() <= 0.5:
        column[:] = column[np.maximum.accumulate(np.where(written, np.arange(len(table)), 0))]
        place = table.source.place(column=table.heading(name))
        notices.append(LABELS_FILLED_DOWN(f"{place}: empty cells took the {name} above."))
    return _per_row(table, name, read)


def _years(layout: Layout, notices: list[Notice]) -> Ints:
    table = layout.table
    if "year" in table:
        return _filled(table, "year", read_year, notices)
    year = layout.stated.year or layout.named.year
    if not layout.wide:
        if year is None:
            raise InputError(
                "missing_column",
                f"{table.source.place()} has no column for year, and no years across the top. "
                "Add one, or name it with `columns`, as year=Header.",
            )
        message = f"{table.source.place()} has no years, and its title or name says {year}."
        notices.append(YEAR_ASSUMED(message))
    return np.full(len(table), year or UNKNOWN)


def _blocks(layout: Layout, vocabulary: Vocabulary) -> Iterator[tuple[str | None, Ints, list[int]]]:
    """Each measure, with the rows and columns that hold it."""
    table = layout.table
    by_measure: dict[str | None, list[int]] = {}
    for position, meaning in layout.columns.items():
        by_measure.setdefault(meaning.measure, []).append(position)

    def read_measure(cell: Cell) -> str:
        name = vocabulary.field(cell)
        if measure := name if name in VALUES else text_meaning(str(cell)).measure:
            return measure
        raise CellError(f'"{shown(cell)}" is neither deaths nor exposure. Delete those rows.')

    for measure, positions in by_measure.items():
        if measure is None and "measure" in table:
            measures = _per_row(table, "measure", read_measure)
            for name in dict.fromkeys(measures.tolist()):
                yield str(name), np.flatnonzero(measures == name), positions
        else:
            measure = measure or layout.stated.measure or layout.named.measure
            yield measure, np.arange(len(table)), positions


def _scales(
    table: Table, measure: str | None, positions: list[int], notices: list[Notice]
) -> Floats:
    """What each column is multiplied by, where its header, a title or a note states a unit."""
    for position in positions:
        _refuse_other_units(table, measure, position)
    unit = (lambda text: 1 / rate_unit(text)) if measure == "rate" else count_unit
    wanted = {"population": "exposure", "all_deaths": "deaths"}.get(measure or "", measure)
    lines = [*table.titles, *list(table.notes.values())[-20:]]
    about = [text for text in lines if text_meaning(text).measure in (None, wanted)]
    overall = next((unit(text) for text in about if unit(text) != 1), 1.0)
    scales = [unit(table.header[position]) for position in positions]
    scales = [overall if scale == 1 else scale for scale in scales]
    if stated := set(scales) - {1.0}:
        factors = " or ".join(f"{scale:,.10g}" for scale in sorted(stated))
        place = table.source.place(column=table.header[positions[0]])
        message = f"{place}: the file states a unit, so the numbers were multiplied by {factors}."
        notices.append(UNIT_APPLIED(message))
    return np.array(scales)


def _refuse_other_units(table: Table, measure: str | None, position: int) -> None:
    """Brackets are ignored in finding a column, but what they hold may change its meaning."""
    pattern, remedy = _OTHER_UNITS.get(measure or "", (None, ""))
    if pattern and re.search(pattern, label(table.header[position])):
        place = table.source.place(table.header_row, table.header[position])
        raise InputError("unit_in_header", f"{place}: {remedy}")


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
