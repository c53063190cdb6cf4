"""A mortality table in a CSV file or workbook: a column of q, or a column for each duration."""

import math
import re
from collections.abc import Iterator
from functools import partial

from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.formats.reading import headers
from service.formats.reading.files import read_sheets
from service.formats.reading.finding import find_table
from service.formats.reading.labels import SEX_WORDS, CellError, label, read_age, read_sex
from service.formats.reading.sheet import Cell, shown
from service.formats.reading.table import Table
from service.formats.tables.rates import Rates, TableFile, first_duration
from service.formats.upload import ReadingLimits, ReadingOptions, Upload
from service.notices import Notice
from service.notices.tables import EMPTY_RATES, ISSUE_AGE_ASSUMED

_Q = ("q", "qx", "1000q", "1000qx", "q1000", "qx1000", "อัตรามรณะ", "อัตราการตาย")
_ISSUE_AGE = ("issue age", "iss age", "age at issue", "select age", "entry age", "age at entry")
_FIELDS = {
    "age": (*(name for name in headers.AGE if name != "attained age"), *_ISSUE_AGE),
    "attained_age": ("att age", "ultimate age", "ult age"),
    "q": (
        *(*_Q, "1qx", "rate", "rates", "mortality", "mortality rate", "death probability"),
        *("probability of death", "probability of dying", "ความน่าจะเป็นของการตาย"),
    ),
    "duration": ("dur", "policy year", "ปีกรมธรรม์"),
    "ultimate": ("ult", "ultimate q", "q ultimate"),
    "sex": headers.SEX,
    **{
        sex: [
            name
            for word in SEX_WORDS[sex]
            for name in (word, *(f"{q}{word}" for q in _Q), *(f"{word}{q}" for q in _Q))
        ]
        for sex in ("male", "female")
    },
}
_DURATION_HEADER = re.compile(
    r"(?:(?:durations?|dur|d|policy year|year|select|q)[ _.]*)?(\d\d?)(?:[.,]0+)?(\+?)"
)
_TEXTBOOK_SELECT = re.compile(r"q\[x\](?:\+(\d\d?))?")
_TEXTBOOK_ULTIMATE = re.compile(r"qx\+\d\d?")

Place = tuple[int, int | None, int, int]
"""A rate's age and duration, then its row and column in the table."""


def read_sheet_table(
    upload: Upload, sex: str | None, options: ReadingOptions, limits: ReadingLimits
) -> TableFile:
    """`sex` chooses among the sexes of a file that has several."""
    sheets = read_sheets(upload, options, limits)
    try:
        table = find_table(sheets, _FIELDS, ["age"], options)
    except InputError as error:
        if error.code != "missing_column":
            raise
        try:
            table = find_table(sheets, _FIELDS, ["attained_age"], options)
        except InputError:
            raise error from None
    rows, durations = _rows_of(table, sex), _duration_columns(table)
    notices: list[Notice] = []
    if durations:
        places, notices = _wide_places(table, rows, durations)
    else:
        places = list(_long_places(table, rows, _rate_column(table, sex)))
    columns = sorted({column for *_, column in places})
    values = dict(zip(columns, table.block(columns, percent=True).T.tolist(), strict=True))
    units = {column: _unit(table, column) for column in columns}
    rates, empty_ages = Rates(), set()
    for age, duration, row, column in places:
        if not math.isnan(value := values[column][row]):
            unit = 1.0 if "%" in str(table.cells[row, column]) else units[column]
            rates.add(age, duration, value, unit, partial(table.error, row, column))
        elif duration is None and not durations:
            empty_ages.add(age)
    if empty_ages:
        message = f"Left out for having no rate: age {spans(empty_ages)}."
        notices.append(EMPTY_RATES(message))
    first = first_duration(duration for _, duration, *_ in places if duration is not None)
    mortality, found = rates.table(first)
    reading = table.reading({"q": columns})
    return TableFile(mortality, table.warnings() + notices + found, reading=reading)


def _rows_of(table: Table, sex: str | None) -> list[int]:
    if "sex" not in table:
        return list(range(len(table)))
    sexes = table.values("sex", read_sex)
    chosen = _choose_sex(sorted(set(sexes)), sex)
    return [row for row, each in enumerate(sexes) if each == chosen]


def _choose_sex(held: list[str], sex: str | None) -> str:
    if sex is None and len(held) == 1:
        return held[0]
    if sex is None or sex not in held:
        raise InputError(
            "ambiguous_sex",
            f"sex: the file has rates for {' and '.join(held)}. A table is for one, so name it as "
            "`sex`, and upload the file again for another.",
        )
    return sex


def _rate_column(table: Table, sex: str | None) -> int:
    by_sex = [name for name in ("female", "male") if name in table]
    central_rate = by_sex == ["male"] and headers.header_key(table.heading("male")) == "m"
    if "q" not in table and by_sex and not central_rate:
        return table.positions[_choose_sex(by_sex, sex)]
    if "q" not in table:
        listed = ", ".join(f'"{shown(text)}"' for text in table.header[:12] if text)
        raise InputError(
            "missing_column",
            f"{table.source.place()} has no column for q, the one-year death probability. Its "
            f"headers are {listed}. Add it, or name it with `columns`, as q=Header.",
        )
    return table.positions["q"]


def _long_places(table: Table, rows: list[int], column: int) -> Iterator[Place]:
    """With a `duration` column, ages are issue ages except in the rows of ultimate rates."""
    name = "age" if "age" in table else "attained_age"
    ages = table.values(name, _single_age)
    if "duration" not in table:
        yield from ((ages[row], None, row, column) for row in rows)
        return
    durations = table.values("duration", _duration)
    first = first_duration(duration for duration in durations if duration is not None)
    for row in rows:
        age, duration = ages[row], durations[row]
        if duration is not None and name == "attained_age":
            age -= duration - first
        yield age, duration, row, column


def _duration_columns(table: Table) -> dict[int, int | None]:
    """The duration of each column that has one, and None for the column of ultimate rates."""
    found: dict[int, int | None] = {}
    for column, text in enumerate(table.header):
        notation = re.sub(r"[ _{}]|^1000", "", label(text))
        if match := _DURATION_HEADER.fullmatch(label(text)):
            found[column] = None if match[2] else int(match[1])
        elif match := _TEXTBOOK_SELECT.fullmatch(notation):
            found[column] = int(match[1] or 0)
        elif _TEXTBOOK_ULTIMATE.fullmatch(notation):
            found[column] = None
    if "ultimate" in table:
        found[table.positions["ultimate"]] = None
    elif list(found) in ([], [table.positions.get("q")]):
        return {}
    # A select column that went unread would leave a table that looks whole.
    known = {*found, *(at for name, at in table.positions.items() if name != "q")}
    for column, text in enumerate(table.header):
        if text and column not in known and not re.fullmatch(r"x ?\+ ?\d+", label(text)):
            raise InputError(
                "unknown_column",
                f"{table.source.place(table.header_row, text)}: this is no column of a select "
                "table. Head the columns issue age, 1, 2, ... and ultimate, and delete the others.",
            )
    return found


def _wide_places(
    table: Table, rows: list[int], durations: dict[int, int | None]
) -> tuple[list[Place], list[Notice]]:
    """A row is one issue age's policy years or, under `attained age` alone, one age's rates."""
    select = [duration for duration in durations.values() if duration is not None]
    first = first_duration(select)
    period = max(select, default=0) - first + 1
    if "age" not in table:
        ages = table.values("attained_age", _single_age)
        return [
            (ages[row] - (0 if duration is None else duration - first), duration, row, column)
            for row in rows
            for column, duration in durations.items()
        ], []
    issue_ages, codes = table.categories("age", _single_age)
    attained = [None if age is None else age + period for age in issue_ages]
    ultimate_codes = codes
    if "attained_age" in table:
        attained, ultimate_codes = table.categories("attained_age", _single_age)
    places: list[Place] = []
    for row in rows:
        for column, duration in durations.items():
            age = attained[ultimate_codes[row]] if duration is None else issue_ages[codes[row]]
            if age is not None:
                places.append((age, duration, row, column))
            elif label(table.cells[row, column]):
                raise table.error(row, column, "this rate has no age. Fill the age in.")
    return places, _layout_notices(table, period)


def _layout_notices(table: Table, period: int) -> list[Notice]:
    heading = table.heading("age")
    explicit = {headers.header_key(name) for name in _ISSUE_AGE}
    textbook = any("[x]" in label(text) for text in table.header)
    if "attained_age" in table or headers.header_key(heading) in explicit or textbook or not period:
        return []
    if "ultimate" not in table:
        raise InputError(
            "ambiguous_layout",
            f'Column "{shown(heading)}" of a select table could be the issue age or the attained '
            'age. Head it "issue age" or "attained age"; a column of ultimate rates is needed too.',
        )
    message = (
        f'"{shown(heading)}" was read as the issue age, and each ultimate rate as that of {period} '
        'years later. If every rate in a row is at the same age, head the column "attained age".'
    )
    return [ISSUE_AGE_ASSUMED(message)]


def _unit(table: Table, column: int) -> float:
    """From the column's header or else from a title or note, where a lone % means other things."""
    if "1000" in headers.header_key(table.header[column]):
        return 1000.0
    lines = [line.replace("%", "") for line in (*table.titles, *table.notes.values())]
    units = [headers.rate_unit(text) for text in (table.header[column], *lines)]
    stated = [1000.0 for line in lines if re.search(r"1,?000 ?q", line.lower())]
    return next((unit for unit in units + stated if unit != 1), 1.0)


def _single_age(cell: Cell) -> int:
    group = read_age(cell)
    if group is None or group.last not in (None, group.first):
        raise CellError(
            f'"{shown(cell)}" is not a single age. A table needs q at every age.', "grouped_ages"
        )
    return group.first


def _duration(cell: Cell) -> int | None:
    text = label(cell)
    if text in ("", "ultimate", "ult", "u"):
        return None
    if not re.fullmatch(r"[0-9]{1,3}([.,]0+)?", text):
        raise CellError(f'"{shown(cell)}" is not a duration. Write a policy year, or ultimate.')
    return int(re.split("[.,]", text)[0])
