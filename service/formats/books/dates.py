"""Columns of dates, in any usual spelling. A date that can be read two ways is never guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np

from service.actuarial.experience.book import NO_DATE, Dates
from service.formats.reading.labels import CellError, gregorian
from service.formats.reading.numbers import MISSING, plain
from service.formats.reading.sheet import Cell, shown, text_of

DateOrder = Literal["dmy", "mdy", "ymd"]
Readings = dict[DateOrder, date]

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_YEARS = range(1850, 2201)
_SERIAL_ZERO = date(1899, 12, 30)
_PLACEHOLDERS = (_SERIAL_ZERO, date(1899, 12, 31), date(1900, 1, 1))
_NO_DATE = re.compile(r"[0 ./:-]+|nat|(9999|2999)\D?12\D?31|(31\D?12|12\D?31)\D?(9999|2999)|9{8}")
_ISO_COLUMN = re.compile(r"(?:(?:(?:19|20)\d\d-\d\d-\d\d)?\n)*+")
_TIME = re.compile(r"[t :]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d(:?\d\d)?)?$")
_FILLERS = re.compile(
    r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b|[พค]\. ?ศ\.|\bb\.?e\.?$|\ba\.?d\.?$"
    r"|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[,.]?|[年月日]|(?<=^\d{8})t?\d{6}z?$"
)
_SERIAL = re.compile(r"(\d{4,5})(?:[.,]\d+)?")
_PARTS = re.compile(r"(\d{1,4})[-/., ]+(\d{1,2})[-/., ]+(\d{1,4})")
_NAMED = re.compile(r"(\d*)[-/., ]*([^\d\s/,-]+)[-/., ]*(\d+)(?:[-/., ]+(\d+))?")
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "jan feb mar apr may jun jul aug sep oct nov dec",
    "jan feb mär apr mai jun jul aug sept okt nov dez",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "มกราคม กุมภาพันธ์ มีนาคม เมษายน พฤษภาคม มิถุนายน กรกฎาคม สิงหาคม กันยายน ตุลาคม พฤศจิกายน ธันวาคม",
    "มค กพ มีค เมย พค มิย กค สค กย ตค พย ธค",
)
_MONTHS = {name: str(at) for each in _MONTH_NAMES for at, name in enumerate(each.split(), 1)}


class DateColumn(NamedTuple):
    """NaT where a cell is blank or faulty. `order` is None if no date depended on one."""

    values: Dates
    faults: dict[int, CellError]
    order: DateOrder | None


def read_dates(
    columns: Sequence[Sequence[Cell]],
    order: DateOrder | None = None,
    latest_year: int | None = None,
) -> list[DateColumn]:
    """Read the date columns of one file. Pass each column's distinct cells.

    Without an `order`, a date such as 01/02/2020 follows those of its column that can be read
    only one way, or else those of the other columns. A two-digit year is the last such up to
    `latest_year`. What is still open is a fault with the code `ambiguous_date`.
    """
    read = [
        _iso(cells) or [_readings(cell, latest_year) for cell in _with_zeros(cells)]
        for cells in columns
    ]
    shown_by = [set() if isinstance(each, DateColumn) else _orders_shown(each) for each in read]
    found = []
    for cells, each, own in zip(columns, read, shown_by, strict=True):
        orders = {order} if order else own or set().union(*shown_by)
        found.append(each if isinstance(each, DateColumn) else _settle(cells, each, orders))
    return found


def _iso(cells: Sequence[Cell]) -> DateColumn | None:
    """The common case at the speed of C."""
    if _ISO_COLUMN.fullmatch("\n".join(map(str, cells)) + "\n"):
        with suppress(ValueError):
            values = np.array(cells, "M8[D]")
            values[values == np.datetime64(_PLACEHOLDERS[-1])] = NO_DATE
            return DateColumn(values, {}, None)
    return None


def _with_zeros(cells: Sequence[Cell]) -> Sequence[Cell]:
    """Among dates such as 251270, 10170 is no serial: a spreadsheet has taken its first zero."""
    texts = [text_of(cell) for cell in cells]
    lengths = [len(text) for text in texts if text.isdigit() and text.strip("09")]
    if lengths.count(6) <= len(lengths) / 10:
        return texts
    return [text.zfill(6) if text.isdigit() else text for text in texts]


def _readings(cell: Cell, latest_year: int | None) -> date | Readings | CellError | None:
    """A date whose spelling settles it, or the date under each order that can read the cell."""
    text = _TIME.sub("", plain(text_of(cell))[:60]).strip("='\"")
    if text in MISSING or _NO_DATE.fullmatch(text):
        return None
    if found := _SERIAL.fullmatch(text):
        # A smaller number may be a year, or a date without one.
        if int(found[1]) > 3112:
            return _SERIAL_ZERO + timedelta(int(found[1]))
        return CellError(f'"{shown(cell)}" is not a whole date. Write YYYY-MM-DD.', "invalid_date")
    spellings = _spellings(_FILLERS.sub(" ", text).strip(" ."))
    readings = {}
    for order, (year, month, day) in spellings.items():
        if len(year) == 2 and latest_year:
            year = str(latest_year - (latest_year - int(year)) % 100)
        elif len(year) == 2 and _date("2000", month, day):
            return CellError(
                f'"{shown(cell)}" has a year of two digits. Set `latest_year` to the last year '
                "that such a date can be in, such as 2030 or, in the Buddhist era, 2573.",
                "ambiguous_date",
            )
        if reading := _date(year, month, day):
            readings[order] = reading
    if not readings:
        return CellError(f'"{shown(cell)}" is not a possible date. Correct it.', "invalid_date")
    return next(iter(readings.values())) if len(spellings) == 1 else readings


def _spellings(text: str) -> dict[DateOrder, tuple[str, str, str]]:
    """The year, month and day under each order in which the text might be written."""
    orders = _ORDERS
    if text.isdigit() and len(text) in (6, 7, 8):
        text = text.zfill(8) if len(text) == 7 else text
        local = (text[4:], text[2:4], text[:2]), (text[4:], text[:2], text[2:4])
        return {"dmy": local[0], "mdy": local[1], "ymd": (text[:-4], text[-4:-2], text[-2:])}
    if found := _PARTS.fullmatch(text):
        first, second, third = found.groups()
    elif (found := _NAMED.fullmatch(text)) and (month := _MONTHS.get(found[2].replace(".", ""))):
        if bool(found[1]) == bool(found[4]):
            return {}
        first, second, third = (
            (found[1], month, found[3]) if found[1] else (month, *found.group(3, 4))
        )
        orders = ("mdy",) if found[4] else ("ymd",) if len(first) == 4 else ("dmy",)
    else:
        return {}
    every = {"dmy": (third, second, first), "mdy": (third, first, second)}
    every["ymd"] = (first, second, third)
    return {
        o: every[o]
        for o in orders
        if len(every[o][0]) in (2, 4) and len(every[o][2]) < 3 >= len(every[o][1])
    }


def _date(year: str, month: str, day: str) -> date | None:
    try:
        found = date(gregorian(int(year)), int(month), int(day))
    except ValueError:
        return None
    return found if found.year in _YEARS else None


def _orders_shown(column: Sequence[object]) -> set[DateOrder]:
    return {next(iter(each)) for each in column if isinstance(each, dict) and len(each) == 1}


def _settle(
    cells: Sequence[Cell],
    column: Sequence[date | Readings | CellError | None],
    orders: set[DateOrder],
) -> DateColumn:
    order = next(iter(orders)) if len(orders) == 1 else None
    settled = [
        _chosen(cell, each, order) if isinstance(each, dict) else each
        for cell, each in zip(cells, column, strict=True)
    ]
    days = [
        each if isinstance(each, date) and each not in _PLACEHOLDERS else None for each in settled
    ]
    faults = {at: each for at, each in enumerate(settled) if isinstance(each, CellError)}
    depended = any(isinstance(each, dict) for each in column)
    return DateColumn(np.array(days, "M8[D]"), faults, order if depended else None)


def _chosen(cell: Cell, readings: Readings, order: DateOrder | None) -> date | CellError:
    if order in readings:
        return readings[order]
    first, *others = sorted(set(readings.values()))
    if not others and (order is None or "ymd" in readings):
        return first
    if order:
        return CellError(f'"{shown(cell)}" is not a date in the order {order}.', "invalid_date")
    return CellError(
        f'"{shown(cell)}" could be {first.day} {first:%B %Y} or {others[0].day} {others[0]:%B %Y}. '
        f"Set `date_order` to {' or '.join(readings)}.",
        "ambiguous_date",
    )
