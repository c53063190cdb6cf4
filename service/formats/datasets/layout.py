"""Find a sheet's table of counts, and what each of its columns holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from service.actuarial.problems import InputError
from service.formats.datasets.meanings import (
    KEYS,
    Meaning,
    column_meaning,
    has_initials,
    text_meaning,
)
from service.formats.reading.finding import header_index, missing_column, row_texts, table_under
from service.formats.reading.headers import Vocabulary, header_key
from service.formats.reading.labels import CellError, read_age, written_year
from service.formats.reading.numbers import is_number
from service.formats.reading.sheet import Sheet, text_of
from service.formats.reading.table import Table
from service.formats.upload import ReadingOptions

_HEADER_DEPTH = 3
_TITLE_ROWS = 10
_COHORT_TITLE = re.compile(r"\(cohort \d+x\d+\)")
_BIRTH_YEAR = re.compile(r"birth|born|cohort|เกิด", re.IGNORECASE)
# The second of each pair is read only when the first is absent, or the caller maps it.
_PREFERRED = (("deaths", "rate"), ("all_deaths", "deaths"), ("exposure", "population"))


class NoTableError(InputError):
    """The sheet holds something other than counts by age."""


@dataclass(frozen=True)
class Layout:
    """`columns` maps the position of each column of numbers to what its header says.

    `stated` is what the titles and the sheet's name say, and `named` what the file's name does.
    """

    table: Table
    columns: dict[int, Meaning]
    stated: Meaning
    named: Meaning

    @property
    def wide(self) -> bool:
        return any(meaning.year for meaning in self.columns.values())


def find_layout(sheet: Sheet, vocabulary: Vocabulary, options: ReadingOptions) -> Layout:
    def key_of(header: str) -> str | None:
        name = vocabulary.field(header)
        return name if name in KEYS else None

    def score(row: Sequence[str]) -> float:
        names = [vocabulary.field(cell) for cell in row if cell]
        if "age" not in names:
            return len(set(names) - {None}) / 100
        return 1 + _share_understood(list(row), vocabulary) + min(len(names), 3)

    index = header_index(sheet, score)
    if "age" not in map(key_of, row_texts(sheet, index)) and "age" not in vocabulary.mapping:
        sheet = _with_age_in_the_corner(sheet)
        index = header_index(sheet, score)
    keys = [key_of(cell) if cell else None for cell in row_texts(sheet, index)]
    if "age" not in keys:
        raise _no_table(_ages_across(sheet) or missing_column(sheet, index, "age", vocabulary))
    top, header, depth = _stacked_header(sheet, index, keys.index("age"), vocabulary)
    _refuse_life_table(sheet, index, header, vocabulary)
    columns = _value_columns(header, vocabulary)
    if not columns:
        raise _no_table(missing_column(sheet, index, "deaths", vocabulary))
    for name in vocabulary.mapping.keys() & KEYS.keys() - set(keys):
        raise missing_column(sheet, index, name, vocabulary)
    counted = {header[position] for position in columns}
    table = table_under(
        sheet, top, header, lambda text: None if text in counted else key_of(text), options, depth
    )
    table.check_widths()
    _refuse_cohorts(table)
    if "sex" in table and not any(map(text_of, table.cells[:, table.positions["sex"]])):
        del table.positions["sex"]
    sayings = [text_meaning(text) for text in (*table.titles, sheet.source.sheet or "")]
    stated = Meaning(
        measure=next((said.measure for said in sayings if said.measure), None),
        sex=next((said.sex for said in sayings if said.sex), None),
        year=next((said.year for said in sayings if said.year), None),
    )
    named = text_meaning(PurePosixPath(sheet.source.filename).stem)
    return Layout(table, _without_spares(columns, table, vocabulary), stated, named)


def _with_age_in_the_corner(sheet: Sheet) -> Sheet:
    """A matrix as R and pandas write it has years across the top and no header over its ages."""
    for index in range(min(len(sheet.rows) - 1, _TITLE_ROWS)):
        corner, *others = row_texts(sheet, index)
        labels = [text for text in others if text]
        if not corner and len(labels) > 1 and others[0] and all(map(written_year, labels)):
            cells = sheet.cells.copy()
            cells[index, 0] = "age"
            return replace(sheet, cells=cells)
    return sheet


def _ages_across(sheet: Sheet) -> InputError | None:
    """The refusal of a table that has a row for each year and a column for each age."""
    for index in range(min(len(sheet.rows) - 1, _TITLE_ROWS)):
        labels = [text for text in row_texts(sheet, index)[1:] if text][-3:]
        below = row_texts(sheet, index + 1)[:3]
        if len(labels) == 3 and all(map(_is_age, labels)) and any(map(written_year, below)):
            return InputError(
                "ages_across",
                f"{sheet.source.place(int(sheet.rows[index]))}: the ages run across the top and "
                "the years down the side. Transpose the table (in a spreadsheet: Copy, then Paste "
                "Special, Transpose), or give it a row for each year and age.",
            )
    return None


def _is_age(text: str) -> bool:
    try:
        read_age(text)
    except CellError:
        return False
    return True


def _refuse_cohorts(table: Table) -> None:
    """The HMD's cohort files look just like its period files, but their years are of birth."""
    by_birth = "year" in table and _BIRTH_YEAR.search(table.heading("year"))
    if by_birth or any(map(_COHORT_TITLE.search, table.titles)):
        raise InputError(
            "cohort_data",
            f"{table.source.place()} is by year of birth, and a dataset is by calendar year. Send "
            "period data, such as the HMD's Deaths_1x1 and Exposures_1x1.",
        )


def _no_table(error: InputError) -> NoTableError:
    return NoTableError(error.code, error.detail)


def _share_understood(row: list[str], vocabulary: Vocabulary) -> float:
    filled = [cell for cell in row if cell][:50]
    known = [vocabulary.field(cell) or column_meaning(cell, vocabulary, True) for cell in filled]
    return sum(map(bool, known)) / len(filled)


def _stacked_header(
    sheet: Sheet, index: int, age: int, vocabulary: Vocabulary
) -> tuple[int, list[str], int]:
    """Join a header of several rows, such as years above sexes: its top, its texts, its depth."""
    own = row_texts(sheet, index)

    def continues(at: int, below: bool) -> bool:
        row = row_texts(sheet, at)
        labels = [cell for cell in row[age + 1 :] if cell]
        if sheet.source.delimiter == "space" or sheet.source.format == "json" or not labels:
            return False
        understood = [column_meaning(cell, vocabulary, True) for cell in labels]
        if row[age] in ("", own[age]) and all(understood):
            return True
        units = row[age] == own[age] or header_key(row[age]) in ("", "years", "ปี")
        return below and units and not any(map(is_number, row))

    top = bottom = index
    while top and index - top + 1 < _HEADER_DEPTH and continues(top - 1, below=False):
        top -= 1
    while (
        bottom + 1 < len(sheet.rows)
        and bottom - top + 1 < _HEADER_DEPTH
        and continues(bottom + 1, below=True)
    ):
        bottom += 1
    header = row_texts(sheet, bottom)
    for at in range(bottom - 1, top - 1, -1):
        header = _under(row_texts(sheet, at), header, vocabulary)
    return top, header, bottom - top + 1


def _under(upper: list[str], lower: list[str], vocabulary: Vocabulary) -> list[str]:
    """An upper label also covers the unlabelled columns to its right, as a merged cell does."""
    joined, spanning = [], ""
    for above, below in zip(upper, lower, strict=True):
        spanning = above or spanning
        if not header_key(below) or vocabulary.field(above) == "age":
            joined.append(above)
        elif above == below or not spanning or vocabulary.field(below) in KEYS:
            joined.append(below)
        else:
            is_unit = not below.startswith("(") and not column_meaning(below, vocabulary, True)
            joined.append(f"{spanning} ({below})" if is_unit else f"{spanning} {below}".strip())
    return joined


def _refuse_life_table(sheet: Sheet, index: int, header: list[str], vocabulary: Vocabulary) -> None:
    """In a life table, dx is not observed deaths and ex is not exposure."""
    if {"lx", "qx", "ex"} <= set(map(header_key, header)) and "exposure" not in vocabulary.mapping:
        raise InputError(
            "not_counts",
            f"{sheet.source.place(int(sheet.rows[index]))}: lx, qx and ex make this a life table, "
            "not observed counts. Send it to POST /v1/tables, or name the exposure with `columns`.",
        )


def _value_columns(header: list[str], vocabulary: Vocabulary) -> dict[int, Meaning]:
    initials = has_initials(header)
    meanings = (column_meaning(text, vocabulary, initials) if text else None for text in header)
    return {position: meaning for position, meaning in enumerate(meanings) if meaning}


def _without_spares(
    columns: dict[int, Meaning], table: Table, vocabulary: Vocabulary
) -> dict[int, Meaning]:
    """Drop the columns that repeat others, such as totals over years or rates beside deaths."""
    if "sex" in table:
        columns = {
            position: replace(meaning, sex=None) if meaning.sex == "total" else meaning
            for position, meaning in columns.items()
        }
    for part in ("year", "measure"):
        if said := {at: meaning for at, meaning in columns.items() if getattr(meaning, part)}:
            _refuse_stray_columns(said if part == "year" else {}, columns, table)
            columns = said
    measures = {meaning.measure for meaning in columns.values()}
    spare = {
        first if second in vocabulary.mapping else second
        for first, second in _PREFERRED
        if {first, second} <= measures
    }
    return {at: meaning for at, meaning in columns.items() if meaning.measure not in spare}


def _refuse_stray_columns(
    years: dict[int, Meaning], known: dict[int, Meaning], table: Table
) -> None:
    """A column among the years whose header is not one is a mistyped year, and must not vanish."""
    for position in range(min(years, default=0), max(years, default=0)):
        if position not in known and sum(map(is_number, table.cells[:20, position])) > 1:
            raise InputError(
                "invalid_cell",
                f"{table.source.place(table.header_row, table.header[position])}: column "
                f"{position + 1} stands among the years, but its header is not a year. Write the "
                "year in four digits, or delete the column.",
            )
