"""A mortality table in a CSV file or workbook: a column of q or l, or one a duration or year."""

import math
import re
from collections.abc import Sequence
from functools import partial

from service.actuarial.experience.ages import AgeGroup
from service.actuarial.problems import InputError
from service.formats.reading import headers
from service.formats.reading.labels import CellError, label, read_year
from service.formats.reading.sheet import Cell, shown
from service.formats.reading.table import Table
from service.formats.tables import layout, stated
from service.formats.tables.entries import Contents, Entry, first_duration
from service.formats.tables.layout import Place
from service.formats.tables.options import SelectLayout, TableOptions
from service.formats.upload import ReadingLimits, Upload

_Q = ("q", "qx", "1000q", "1000qx", "q1000", "qx1000", "อัตรามรณะ", "อัตราการตาย")
_ISSUE_AGE = ("issue age", "iss age", "age at issue", "select age", "entry age", "age at entry")
_FIELDS = {
    "age": (*(name for name in headers.AGE if name != "attained age"), *_ISSUE_AGE),
    "attained_age": ("att age", "ultimate age", "ult age"),
    "q": (
        *(
            *_Q,
            "1qx",
            "nqx",
            "5qx",
            "rate",
            "rates",
            "mortality",
            "mortality rate",
            "death probability",
        ),
        *("probability of death", "probability of dying", "ความน่าจะเป็นของการตาย"),
    ),
    "survivors": ("number of survivors", "number surviving", "number living", "จำนวนคนรอดชีพ"),
    "duration": ("dur", "policy year", "ปีกรมธรรม์"),
    "ultimate": ("ult", "ultimate q", "q ultimate"),
    "year": headers.YEAR,
    "cohort": ("year of birth", "birth year", "generation", "ปีเกิด"),
    "sex": headers.SEX,
    **layout.sex_columns((*_Q, "lx")),
}
_OF_GROUP = re.compile(r"[n5] ?q|q ?\( ?x ?, ?n ?\)")
_PERIOD = re.compile(r"(\d{4}) ?(?:-|to) ?(\d{4})")
_DURATION_HEADER = re.compile(
    r"(?:(?:durations?|dur|d|policy year|year|select|q)[ _.]*)?(\d\d?)(?:[.,]0+)?(\+?)"
)
_TEXTBOOK_SELECT = re.compile(r"q\[x\](?:\+(\d\d?))?")
_TEXTBOOK_ULTIMATE = re.compile(r"qx\+\d\d?")


def sheet_contents(upload: Upload, options: TableOptions, limits: ReadingLimits) -> Contents:
    table = layout.find_rates(upload, _FIELDS, ["age", "attained_age", "year"], options, limits)
    rows, sex = layout.rows_of_sex(table, options.sex)
    key = "attained_age" if "attained_age" in table and "age" not in table else "age"
    names = [table.source.sheet or "", " ".join(table.titles)]
    contents = Contents(names=names, remarks=" ".join([*names, *table.notes.values()]), sex=sex)
    contents.group_rates = stated.stated_grouping(*names, upload.filename)
    places, years = _places(table, rows, key, contents, options)
    empty_ages, every_year = set(), set()
    numbers = layout.numbers_at(table, places, 1.0 if contents.survivors else options.per)
    for (ages, across, row, column), (value, per) in zip(places, numbers, strict=True):
        elapsed, year = (None, across) if years is None else (across, years[row])
        every_year.add(year)
        if not math.isnan(value):
            at = partial(table.error, row, column)
            contents.entries.append(Entry(ages, elapsed, year, value, per, at))
        elif across is None and year is None and not contents.select_period:
            empty_ages.add(ages.first)
    columns = sorted({place.column for place in places})
    contents.reading = table.reading({"survivors" if contents.survivors else "q": columns})
    empty_years = every_year - {entry.year for entry in contents.entries}
    contents.notices = table.warnings() + layout.without_rates(empty_ages, empty_years)
    if key in table:
        names.insert(0, table.heading(key))
    return contents


def _places(
    table: Table, rows: list[int], key: str, contents: Contents, options: TableOptions
) -> tuple[list[Place], Sequence[int | None] | None]:
    """With each row's year. If that is None, the places run across years and not durations."""
    if "q" not in table and (places := layout.matrix_places(table, rows, key, _year)):
        contents.by_birth = stated.is_by_birth(*contents.names) or None
        return places, None
    if key not in table:
        raise layout.no_column(table, "age", "age")
    years = _years(table, rows, key, contents, options)
    if durations := _duration_columns(table):
        return _wide_places(table, rows, key, durations, contents), years
    column = _rate_column(table, key, contents, options)
    elapsed = None
    if layout.is_filled(table, "duration"):
        labels = table.values("duration", _duration)
        first = first_duration(each for each in labels if each is not None)
        elapsed = [None if each is None else each - first for each in labels]
        contents.layout, contents.usual_layout = _stated_layout(table, key), "issue_age"
    return layout.long_places(table, rows, key, column, elapsed), years


def _years(
    table: Table, rows: list[int], key: str, contents: Contents, options: TableOptions
) -> Sequence[int | None]:
    """Years matter where ages repeat. One cohort's table has a year for each age."""
    name = next((name for name in ("year", "cohort") if layout.is_filled(table, name)), None)
    labels = [table.texts(each) for each in (key, "duration") if each in table]
    cells = {tuple(each[row] for each in labels) for row in rows}
    if name is None or (len(cells) == len(rows) and not options.year):
        return [None] * len(table)
    contents.by_birth = name == "cohort"
    return table.values(name, _year)


def _year(cell: Cell) -> int:
    """A table of several years' deaths is known by its middle year."""
    period = _PERIOD.fullmatch(label(cell))
    return (read_year(period[1]) + read_year(period[2])) // 2 if period else read_year(cell)


def _rate_column(table: Table, key: str, contents: Contents, options: TableOptions) -> int:
    alive = _survivors_column(table)
    if "q" in table:
        groups = set(table.values(key, layout.age_group))
        labelled = any(group.width > 1 for group in groups)
        if _OF_GROUP.search(label(table.heading("q"))) or (labelled and alive is not None):
            contents.group_rates = "whole_group"
        starts = {group.first for group in groups}
        sparse = max(starts) - min(starts) > 2 * len(starts)
        # Between distant ages, the survivors show what the rates would leave in doubt.
        if alive is None or not sparse or contents.group_rates or options.group_rates:
            contents.survivors = False
            return table.positions["q"]
    elif sex := layout.column_of_sex(table, options.sex):
        contents.sex = sex
        contents.survivors = "lx" in headers.header_key(table.heading(sex)) or None
        return table.positions[sex]
    if alive is None:
        wanted = "q, the one-year death probability, nor for lx, the survivors"
        raise layout.no_column(table, wanted, "q")
    contents.survivors = True
    return alive


def _survivors_column(table: Table) -> int | None:
    """Only its case tells lx from Lx, which beside a column Tx is the years lived."""
    keys = [headers.header_key(text) for text in table.header]
    found = [at for at, key in enumerate(keys) if key in ("l", "lx")]
    small = [at for at in found if table.header[at].startswith("l")]
    capital = [] if {"t", "tx"} & set(keys) and len(found) == 1 else found
    return table.positions.get("survivors", next(iter(small or capital), None))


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
    table: Table, rows: list[int], key: str, durations: dict[int, int | None], contents: Contents
) -> list[Place]:
    """A row has one age's select rates, and an ultimate rate that may have an age of its own."""
    select = [duration for duration in durations.values() if duration is not None]
    first = first_duration(select)
    contents.select_period = max(select, default=0) - first + 1
    contents.layout = _stated_layout(table, key)
    contents.ultimate_follows = "attained_age" not in table

    def ages_in(name: str) -> list[AgeGroup | None]:
        groups, codes = table.categories(name, layout.age_group)
        return [groups[code] for code in codes]

    ages, attained = ages_in(key), ages_in("attained_age" if "attained_age" in table else key)
    places = []
    for row in rows:
        for column, duration in durations.items():
            if group := (attained if duration is None else ages)[row]:
                elapsed = None if duration is None else duration - first
                places.append(Place(group, elapsed, row, column))
            elif label(table.cells[row, column]):
                raise table.error(row, column, "this rate has no age. Fill the age in.")
    return places


def _stated_layout(table: Table, key: str) -> SelectLayout | None:
    if key == "attained_age":
        return "attained_age"
    named = headers.header_key(table.heading(key)) in map(headers.header_key, _ISSUE_AGE)
    textbook = any("[x]" in label(text) for text in table.header)
    return "issue_age" if named or textbook or "attained_age" in table else None


def _duration(cell: Cell) -> int | None:
    text = label(cell)
    if text in ("", "ultimate", "ult", "u"):
        return None
    if not re.fullmatch(r"[0-9]{1,3}([.,]0+)?", text):
        raise CellError(f'"{shown(cell)}" is not a duration. Write a policy year, or ultimate.')
    return int(re.split("[.,]", text)[0])
