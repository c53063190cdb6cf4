"""Find rates in a sheet: its table, one sex's rows or column, and the age and year of each cell."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from service.actuarial.experience.ages import AgeGroup
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.formats.reading import headers
from service.formats.reading.files import read_sheets
from service.formats.reading.finding import find_table
from service.formats.reading.headers import Fields
from service.formats.reading.labels import (
    SEX_WORDS,
    CellError,
    gregorian,
    label,
    read_age,
    read_sex,
    written_year,
)
from service.formats.reading.sheet import Cell, Sheet, shown, text_of
from service.formats.reading.table import Table
from service.formats.tables.options import RateOptions
from service.formats.tables.stated import stated_sex
from service.formats.upload import ReadingLimits, Upload
from service.notices import Notice
from service.notices.tables import EMPTY_RATES

_TOP_ROWS = 30
_CORNER = re.compile(r"|ages? ?[/\\] ?(?:calendar )?years?")
_UP_TO = re.compile(r"(?:≤|<=) ?(\d{1,3})|(\d{1,3}) (?:and|or|&) (?:under|younger|below)")


class Place(NamedTuple):
    """Where a rate stands. `across` is its year or duration, if it has one."""

    ages: AgeGroup
    across: int | None
    row: int
    column: int


def sex_columns(symbols: Sequence[str]) -> Fields:
    """Headers such as "Male", "qx male" and "male qx"."""
    return {
        sex: [
            name
            for word in SEX_WORDS[sex]
            for symbol in ("", *symbols)
            for name in (symbol + word, word + symbol)
        ]
        for sex in ("male", "female")
    }


def find_rates(
    upload: Upload, fields: Fields, keys: Sequence[str], options: RateOptions, limits: ReadingLimits
) -> Table:
    """The table that has the first of `keys` that any has; of a sheet for each sex, `sex`'s."""
    sheets = [_with_corner(sheet) for sheet in read_sheets(upload, options, limits)]
    sheets = [_side_of_sex(sheet, options.sex) for sheet in sheets]
    of_sex = [each for each in sheets if stated_sex(each.source.sheet or "") == options.sex]
    refusals = []
    for key in keys:
        try:
            return find_table(of_sex if options.sex and of_sex else sheets, fields, [key], options)
        except InputError as refusal:
            if refusal.code != "missing_column":
                raise
            refusals.append(refusal)
    raise refusals[0]


def _with_corner(sheet: Sheet) -> Sheet:
    """Publishers leave the corner between a row of years and a column of ages empty."""
    for index, row in enumerate(sheet.cells[:_TOP_ROWS].tolist()):
        if any(headers.header_key(cell) in ("age", "x") for cell in row):
            break
        years = [column for column, cell in enumerate(row) if _header_year(cell)]
        if len(years) > 1 and years[0] and _CORNER.fullmatch(label(row[years[0] - 1])):
            cells = sheet.cells.copy()
            cells[index, years[0] - 1] = "age"
            return replace(sheet, cells=cells)
    return sheet


def _side_of_sex(sheet: Sheet, sex: str | None) -> Sheet:
    """Some offices set two whole tables side by side, each under the name of its sex."""
    for above, row in pairwise(sheet.cells[:_TOP_ROWS].tolist()):
        starts = [at for at, cell in enumerate(row) if headers.header_key(cell) in ("age", "x")]
        sides: dict[str, slice] = {
            stated_sex(" ".join(map(text_of, above[start:end]))) or "": slice(start, end)
            for start, end in pairwise([*starts, len(row)])
        }
        if set(sides) == {"male", "female"}:
            return replace(sheet, cells=sheet.cells[:, sides[_choose_sex(sorted(sides), sex)]])
    return sheet


def rows_of_sex(table: Table, sex: str | None) -> tuple[list[int], str | None]:
    """And the sex that they are for, if a column says."""
    if "sex" not in table:
        return list(range(len(table))), None
    sexes = table.values("sex", read_sex)
    chosen = _choose_sex(sorted(set(sexes)), sex)
    return [row for row, each in enumerate(sexes) if each == chosen], chosen


def column_of_sex(table: Table, sex: str | None) -> str | None:
    """`male` or `female`, if the rates stand under such a header. A lone "m" is a central rate."""
    held = [name for name in ("female", "male") if name in table]
    if not held or (held == ["male"] and headers.header_key(table.heading("male")) in ("m", "mx")):
        return None
    return _choose_sex(held, sex)


def _choose_sex(held: list[str], sex: str | None) -> str:
    if sex is None and len(held) == 1:
        return held[0]
    if sex is None or sex not in held:
        raise InputError(
            "ambiguous_sex",
            f"sex: the file has rates for {' and '.join(held)}. An upload is for one, so name it "
            "as `sex`, and upload the file again for another.",
        )
    return sex


def is_filled(table: Table, name: str) -> bool:
    """An export has every column, and leaves those empty that its rates do not run by."""
    return name in table and any(table.texts(name))


def long_places(
    table: Table, rows: list[int], key: str, column: int, across: Sequence[int | None] | None
) -> list[Place]:
    ages = table.values(key, age_group)
    return [Place(ages[row], across[row] if across else None, row, column) for row in rows]


def matrix_places(
    table: Table, rows: list[int], key: str, read_year: Callable[[Cell], int]
) -> list[Place]:
    """Of years across the top and ages down the side, or the reverse. Empty if it is neither."""
    if key in table:
        years = {at: year for at, text in enumerate(table.header) if (year := _header_year(text))}
        ages = table.values(key, age_group) if years else []
        return [Place(ages[row], year, row, at) for row in rows for at, year in years.items()]
    groups = dict(_header_ages(table))
    down = table.values("year", read_year) if groups else []
    return [Place(group, down[row], row, at) for row in rows for at, group in groups.items()]


def _header_year(cell: Cell) -> int | None:
    year = written_year(text_of(cell).removesuffix("+"))
    return gregorian(year) if year else None


def _header_ages(table: Table) -> Iterator[tuple[int, AgeGroup]]:
    for column, text in enumerate(table.header):
        try:
            yield column, age_group(text)
        except CellError:
            continue


def age_group(cell: Cell) -> AgeGroup:
    if found := _UP_TO.fullmatch(label(cell)):
        return AgeGroup(0, int(found[1] or found[2]))
    if re.fullmatch(r"1[3-5][0-9]", label(cell)):
        # A table may run on beyond the oldest age of any data.
        return AgeGroup(int(label(cell)), int(label(cell)))
    if (group := read_age(cell)) is None:
        raise CellError(f'"{shown(cell)}" is not an age. Every rate needs one.', "grouped_ages")
    return group


def numbers_at(
    table: Table, places: Sequence[Place], per: float | None
) -> list[tuple[float, float]]:
    """Each place's number, NaN if it is empty, and what it is per. A cell may have its own %."""
    columns = sorted({place.column for place in places})
    values = dict(zip(columns, table.block(columns, percent=True).T.tolist(), strict=True))
    units = {column: per or _unit(table, column) for column in columns}
    return [
        (values[column][row], 1.0 if "%" in str(table.cells[row, column]) else units[column])
        for *_, row, column in places
    ]


def _unit(table: Table, column: int) -> float:
    """From the column's header or else from a title or note, where a lone % means other things."""
    if "1000" in headers.header_key(table.header[column]):
        return 1000.0
    lines = [
        re.sub(r"\(%\)|\bin (?:%|percent(?:ages?)?)", " per cent", line, flags=re.I).replace(
            "%", ""
        )
        for line in (*table.titles, *table.notes.values())
    ]
    header = re.sub(r"(?i)percent(?:age)?|pct", "%", table.header[column])
    units = [headers.rate_unit(text) for text in (header, *lines)]
    stated = [1000.0 for line in lines if re.search(r"1,?000 ?q", line.lower())]
    return next((unit for unit in units + stated if unit != 1), 1.0)


def no_column(table: Table, wanted: str, name: str) -> InputError:
    listed = ", ".join(f'"{shown(text)}"' for text in table.header[:12] if text)
    return InputError(
        "missing_column",
        f"{table.source.place()} has no column for {wanted}. Its headers are {listed}. "
        f"Add it, or name it with `columns`, as {name}=Header.",
    )


def without_rates(ages: set[int], years: set[int | None]) -> list[Notice]:
    """At the edge of a table these leave no gap, so nothing else would show that they are gone."""
    labels = {"age": ages, "year": {year for year in years if year is not None}}
    said = " and ".join(f"{name} {spans(each)}" for name, each in labels.items() if each)
    return [EMPTY_RATES(f"Left out for having no rate: {said}.")] if said else []
