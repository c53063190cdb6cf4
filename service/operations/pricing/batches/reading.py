"""A file of policies, reduced to its distinct policies and each row's amount."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np

from service.actuarial.arrays import Arrays, Floats, Ints
from service.actuarial.pricing.ages import completed_half_years
from service.actuarial.pricing.book import distinct
from service.actuarial.problems import InputError
from service.formats.books.fields import MONEY, read_choice, without_currency
from service.formats.json_rows import json_rows
from service.formats.reading import headers
from service.formats.reading.archives import unpack_one
from service.formats.reading.decoding import decode
from service.formats.reading.finding import read_table
from service.formats.reading.labels import CellError, read_date
from service.formats.reading.sheet import distinct as distinct_cells
from service.formats.reading.sheet import text_of
from service.formats.reading.table import Reading, RowErrors, Table
from service.formats.upload import ReadingLimits, ReadingOptions, Upload
from service.operations.pricing.fields import LARGEST_AMOUNT
from service.operations.pricing.quotes.policy import (
    JSON_FIELDS,
    NESTED,
    SMALLEST_AMOUNT,
    Policy,
    nested,
)

FIELDS = (
    *Policy.model_fields,
    *(f"{parent}.{name}" for parent, model in NESTED.items() for name in model.model_fields),
)
_ALIASES = {
    "age": ("issue age", "age at issue", "entry age", "อายุ"),
    "sex": headers.SEX,
    "amount": ("sum assured", "sum insured", "face amount", "ทุนประกัน"),
    "term": ("policy term",),
    "date_of_birth": ("dob", "birth date", "วันเกิด"),
    "premium": ("annual premium", "yearly premium"),
}
_BIRTHS = ("date_of_birth", "second_life.date_of_birth")
_DATES = ("issue_date", *_BIRTHS)
_OF_THE_LIFE = re.compile(r"basis|mortality|sex|risk_class|^age|issue_year")
_RATE = re.compile(r"interest|escalation|acceleration|extra_mortality|share|inflation|^profit")
_CHOICE = re.compile(r"product|status|timing|pattern|age_rule|mode|method")
_TEXT = re.compile(r"basis|mortality_id|sex|risk_class")
_UNIT = re.compile(r"%|‰|\b(per ?cent|months?|weeks?|[km]|mn)\b|\(days\)|เดือน", re.IGNORECASE)
_BEFORE_JSON = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"

Coded = tuple[Sequence[Any], Ints]
"""A column's distinct values, None for blank, and each row's position among them."""


@dataclass(frozen=True, eq=False)
class Policies:
    """Row i of the file is `policies[numbers[i]]` for `amounts[i]`."""

    policies: list[dict[str, Any] | InputError]
    numbers: Ints
    amounts: Floats
    rows_without_amount: int
    reading: Reading

    def to_arrays(self) -> Arrays:
        """So that a job's steps need not read the file."""
        listed = [
            each if isinstance(each, dict) else [each.code, each.detail] for each in self.policies
        ]
        text = json.dumps(
            [listed, self.rows_without_amount, self.reading.model_dump()], default=str
        )
        text_array = np.frombuffer(text.encode(), np.uint8)
        return {"numbers": self.numbers, "amounts": self.amounts, "text": text_array}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        listed, without, reading = json.loads(arrays["text"].tobytes())
        policies = [each if isinstance(each, dict) else InputError(*each) for each in listed]
        return cls(policies, arrays["numbers"], arrays["amounts"], without, Reading(**reading))


def open_table(
    upload: Upload, options: ReadingOptions, limits: ReadingLimits, tested: bool, errors: RowErrors
) -> Table:
    """A column of premiums is read only where they are to be `tested`."""
    fields = {name: _ALIASES.get(name, ()) for name in (*FIELDS, *["premium"] * tested)}
    return read_table(upload, fields, (), options, limits, errors)


def read_policies(
    table: Table, defaults: Mapping[str, Any], errors: RowErrors, by_amount: bool = False
) -> Policies:
    """`defaults` are flat fields for every row that has no value of its own.

    Rows that differ only in their amounts are one policy, unless they are wanted `by_amount`.
    """
    columns = {name: _column(table, name, errors) for name in table.positions if name != "amount"}
    amounts, without = _amounts(table, defaults.get("amount"), errors)
    # Lives come first, so that a job's step has all the contracts on each of its lives.
    names = sorted(columns.keys() - _DATES, key=lambda name: (not _OF_THE_LIFE.search(name), name))
    keys = _date_keys(columns, defaults, len(table)) + [columns[name][1] for name in names]
    if "second_life" in columns and "issue_date" in columns:
        keys.append(columns["issue_date"][1])
    if by_amount or "death_benefit" in columns or "death_benefit" in defaults:
        keys.append(np.unique(amounts, return_inverse=True)[1])
    # A row with a faulty cell stands alone, since its error names it.
    faulty = np.zeros(len(table), np.int64)
    faulty[list(errors)] = np.arange(1, len(errors) + 1)
    examples, numbers = distinct(faulty, *keys)
    cells = {
        name: [values[code] for code in codes[examples].tolist()]
        for name, (values, codes) in columns.items()
    } | {"amount": amounts[examples].tolist()}

    def policy(row: int, own: Sequence[Any]) -> dict[str, Any] | InputError:
        try:
            return errors.get(row) or nested([*defaults.items(), *zip(cells, own, strict=True)])
        except InputError as refusal:
            return refusal.with_traceback(None)

    policies = list(map(policy, examples.tolist(), zip(*cells.values(), strict=True)))
    return Policies(policies, numbers, amounts, without, table.reading())


def _column(table: Table, name: str, errors: RowErrors) -> Coded:
    if name in _DATES:
        return table.categories(name, read_date, errors)
    if _CHOICE.search(name):
        return table.categories(name, read_choice, errors)
    in_json = table.source.format == "json"
    if _TEXT.search(name) or (name in JSON_FIELDS and (in_json or not name.endswith("interest"))):
        return table.categories(name, text_of, errors)
    values, codes = np.unique(_numbers(table, name, errors), return_inverse=True)
    return [None if np.isnan(value) else value for value in values.tolist()], codes


def _numbers(table: Table, name: str, errors: RowErrors) -> Floats:
    """NaN only where blank: a mark such as #N/A must not pass for a field left out."""
    heading = table.heading(name)
    if _UNIT.search(heading) or headers.count_unit(heading) * headers.rate_unit(heading) != 1:
        raise InputError(
            "unit_in_header",
            f"{table.source.place(table.header_row, heading)}: {name} is read without a unit. "
            f'Give whole sums, years, and rates such as 0.05 or 5%, under the header "{name}".',
        )
    faults: RowErrors = {}
    numbers = table.numbers(name, faults, percent=bool(_RATE.search(name)))
    if faults and name in MONEY:
        bare, faults, position = copy(table), {}, table.positions[name]
        cells, codes = distinct_cells(table.cells[:, position])
        bare.cells = table.cells.copy()
        bare.cells[:, position] = np.array(list(map(without_currency, cells)), object)[codes]
        numbers, table.found_mark = bare.numbers(name, faults), bare.found_mark
    errors |= faults | errors
    missing = np.flatnonzero(np.isnan(numbers))
    for row in missing[table.cells[missing, table.positions[name]] != ""].tolist():
        if row not in errors and (text := text_of(table.cells[row, table.positions[name]])):
            errors[row] = table.error(row, name, f'"{text}" is not a number. Correct or clear it.')
    return numbers


def _amounts(table: Table, default: float | None, errors: RowErrors) -> tuple[Floats, int]:
    """Each row's, and how many fall back on 1. A blank cell in a spreadsheet never does."""
    if "amount" not in table:
        return np.full(len(table), default or 1.0), 0 if default else len(table)
    amounts = _numbers(table, "amount", errors)
    blank = np.isnan(amounts)
    blank[list(errors)] = False
    falls_back = default is None and table.source.format == "json"
    amounts[blank] = 1.0 if falls_back else default or np.nan
    usable = (amounts >= SMALLEST_AMOUNT) & (amounts <= LARGEST_AMOUNT)
    for row in np.flatnonzero(~usable).tolist():
        detail = f"write an amount between {SMALLEST_AMOUNT:f} and {LARGEST_AMOUNT:g}."
        errors.setdefault(row, table.error(row, "amount", detail))
    return amounts, int(blank.sum()) if falls_back else 0


def _date_keys(columns: Mapping[str, Coded], defaults: Mapping[str, Any], count: int) -> list[Ints]:
    """Dates matter only through the year of issue and the half-years of age at issue."""
    if not columns.keys() & _DATES:
        return []

    def dates(name: str) -> list[date | None]:
        values, codes = columns.get(name, ([None], np.zeros(count, np.int64)))
        try:
            default = read_date(str(defaults[name])) if name in defaults else None
        except CellError as fault:
            raise InputError("invalid_request", f"{name}: {fault.detail}") from None
        return [values[code] or default for code in codes.tolist()]

    issues = dates("issue_date")
    keys = [[issue.year if issue else 0 for issue in issues]]
    for name in _BIRTHS:
        pairs = zip(dates(name), issues, strict=True)
        keys.append(
            [
                3 + max(completed_half_years(birth, issue), -1) if birth and issue else bool(birth)
                for birth, issue in pairs
            ]
        )
    return [np.array(key, np.int64) for key in keys]


def own_records(upload: Upload, limits: ReadingLimits, beside: dict[str, Any]) -> Iterator[Any]:
    """A JSON file's rows as they were sent, since cells hold only text and numbers.

    `beside` gets its other members. Whatever is not JSON has none, and its reader says why.
    """
    content = unpack_one(upload, limits).content
    if content[:4096].lstrip(_BEFORE_JSON)[:1] in (b"[", b"{"):
        with suppress(ValueError, RecursionError, InputError):
            yield from json_rows(decode(content, None, "")[0], beside)
