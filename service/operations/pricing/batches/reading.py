"""A file of policies, reduced to its distinct policies and each row's amount."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.pricing.ages import completed_half_years
from service.actuarial.pricing.book import distinct
from service.actuarial.problems import InputError
from service.formats.reading import headers
from service.formats.reading.finding import read_table
from service.formats.reading.labels import CellError, read_date
from service.formats.reading.sheet import Cell, text_of
from service.formats.reading.table import RowErrors, Table
from service.formats.upload import ReadingLimits, ReadingOptions, Upload
from service.operations.pricing.fields import LARGEST_AMOUNT
from service.operations.pricing.quotes.policy import NESTED, SMALLEST_AMOUNT, Policy, nested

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
}
_BIRTHS = ("date_of_birth", "second_life.date_of_birth")
_DATES = ("issue_date", *_BIRTHS)
_RATE = re.compile(r"interest|escalation|acceleration|extra_mortality|share_of")
_CHOICE = re.compile(r"product|status|timing|pattern|age_rule|mode")
_TEXT = re.compile(r"basis|mortality_id|sex|^(period|cash_flows|second_life|expenses|rounding)$")
_UNIT = re.compile(r"%|‰|\b(per ?cent|months?|weeks?|[km]|mn)\b|\(days\)|เดือน", re.IGNORECASE)

Coded = tuple[Sequence[Any], Ints]
"""A column's distinct values, None for blank, and each row's position among them."""


@dataclass(frozen=True, eq=False)
class Policies:
    """Row i of the `table` is `policies[numbers[i]]` for `amounts[i]`."""

    table: Table
    policies: list[dict[str, Any] | InputError]
    numbers: Ints
    amounts: Floats
    rows_without_amount: int


def read_policies(
    upload: Upload, defaults: Mapping[str, Any], options: ReadingOptions, limits: ReadingLimits
) -> Policies:
    """`defaults` are flat fields for every row that has no value of its own."""
    errors: RowErrors = {}
    fields = {name: _ALIASES.get(name, ()) for name in FIELDS}
    table = read_table(upload, fields, (), options, limits, errors)
    columns = {name: _column(table, name, errors) for name in table.positions if name != "amount"}
    amounts, without = _amounts(table, defaults.get("amount"), errors)
    keys = [codes for name, (_, codes) in columns.items() if name not in _DATES]
    keys += _date_keys(columns, defaults, len(table))
    if "second_life" in columns and "issue_date" in columns:
        keys.append(columns["issue_date"][1])
    if "death_benefit" in columns or "death_benefit" in defaults:
        keys.append(np.unique(amounts, return_inverse=True)[1])
    # A row with a faulty cell stands alone, since its error names it.
    faulty = np.zeros(len(table), np.int64)
    faulty[list(errors)] = np.arange(1, len(errors) + 1)
    examples, numbers = distinct(faulty, *keys)

    def policy(row: int) -> dict[str, Any] | InputError:
        cells = ((name, values[codes[row]]) for name, (values, codes) in columns.items())
        try:
            return errors.get(row) or nested([*defaults.items(), *cells, ("amount", amounts[row])])
        except InputError as refusal:
            return refusal.with_traceback(None)

    return Policies(table, [policy(row) for row in examples.tolist()], numbers, amounts, without)


def _column(table: Table, name: str, errors: RowErrors) -> Coded:
    if name in _DATES:
        return table.categories(name, read_date, errors)
    if _CHOICE.search(name):
        return table.categories(name, _choice, errors)
    if _TEXT.search(name) or (name == "interest" and table.source.format == "json"):
        return table.categories(name, text_of, errors)
    values, codes = np.unique(_numbers(table, name, errors), return_inverse=True)
    return [None if np.isnan(value) else value for value in values.tolist()], codes


def _choice(cell: Cell) -> str:
    """People type "Whole life" for whole_life."""
    return re.sub(r"[\s-]+", "_", text_of(cell).lower())


def _numbers(table: Table, name: str, errors: RowErrors) -> Floats:
    """NaN only where blank: a mark such as #N/A must not pass for a field left out."""
    heading = table.heading(name)
    if _UNIT.search(heading) or headers.count_unit(heading) * headers.rate_unit(heading) != 1:
        raise InputError(
            "unit_in_header",
            f"{table.source.place(table.header_row, heading)}: {name} is read without a unit. "
            f'Give whole sums, years, and rates such as 0.05 or 5%, under the header "{name}".',
        )
    numbers = table.numbers(name, errors, percent=bool(_RATE.search(name)))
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


def own_records(upload: Upload) -> list[dict[str, Any]] | None:
    """The rows of a JSON file as they were sent, since cells hold only text and numbers."""
    document = _as_json(upload)
    rows: list[dict[str, Any]] | None = document["rows"] if isinstance(document, dict) else document
    return rows


def fields_beside_rows(upload: Upload) -> dict[str, Any]:
    document = _as_json(upload)
    has_rows = isinstance(document, dict) and "rows" in document
    return {name: value for name, value in document.items() if name != "rows"} if has_rows else {}


def _as_json(upload: Upload) -> Any:
    try:
        return json.loads(upload.content)
    except (ValueError, RecursionError):
        return None
