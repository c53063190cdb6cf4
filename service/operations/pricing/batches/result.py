"""The caller's own columns, with premiums and errors beside them."""

import difflib
import re
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from typing import Any

import numpy as np
from pydantic_core import to_json

from service.actuarial.pricing.premiums import PREMIUMS
from service.actuarial.problems import InputError
from service.formats import writing
from service.formats.reading.sheet import Cell
from service.formats.reading.table import Reading, Table
from service.formats.upload import Upload
from service.formats.writing import Format
from service.notices import Notice
from service.notices.pricing import AMOUNT_ASSUMED, COLUMN_NOT_READ, COLUMN_RENAMED, ROWS_REFUSED
from service.operations.core.shapes import Answer
from service.operations.pricing.batches.reading import FIELDS, Policies, own_records
from service.operations.pricing.quotes.many import Priced
from service.operations.pricing.quotes.premium import ENDS

_DELIMITERS = {"semicolon": ";", "tab": "\t", "pipe": "|"}
# A workbook cannot hold a date before 1900.
_ISO_TIME = re.compile(r"(19|[2-9]\d)\d\d-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?)?")


class BatchRow(Answer, extra="allow"):
    """The row's own fields come first. Bands are there when some row has one."""

    net_single_premium: float | None
    net_premium: float | None
    gross_premium: float | None
    warning_codes: str | None
    """Separated by spaces."""
    error_code: str | None
    error: str | None


class BatchResult(Answer):
    """What became of a batch."""

    row_count: int
    error_count: int
    """The rows that were refused. All others are priced."""
    bases: list[str]
    """The `name@version` of each basis used."""
    reading: Reading
    """Which columns were read. Those it ignored are kept."""


def format_of(table: Table) -> Format:
    formats: dict[str, Format] = {"json": "json", "text": "csv"}
    return formats.get(table.source.format, "xlsx")


def write_answer(
    upload: Upload, read: Policies, priced: Priced, bases: list[str], format: Format
) -> tuple[bytes, BatchResult, list[Notice]]:
    table, added = read.table, _added_columns(priced, None if format == "json" else "")
    names = _own_names(table.header, set(added))
    error_count = sum(count for _, count in priced.refusals)
    result = BatchResult(
        row_count=len(table), error_count=error_count, bases=bases, reading=table.reading()
    )
    warnings = [*table.warnings(), *_column_notices(table, names), *priced.warnings()]
    if read.rows_without_amount:
        message = f"{read.rows_without_amount:,} rows have no amount, and are priced for 1."
        warnings.append(AMOUNT_ASSUMED(message))
    if error_count:
        message = f"{error_count:,} of {len(table):,} rows were refused; see their error column."
        warnings.insert(0, ROWS_REFUSED(message))
    own = list(table.cells.T)
    if format_of(table) == "xlsx":
        own = [[_as_shown(cell, format) for cell in column.tolist()] for column in own]
    columns = dict(zip(names, own, strict=True)) | added
    if format == "xlsx":
        content = writing.to_xlsx({"Policies": columns, **writing.warnings_sheet(warnings)})
    elif format == "csv":
        delimiter = _DELIMITERS.get(table.source.delimiter or "", ",")
        comma = delimiter != "," and (table.given_mark or table.found_mark) == "comma"
        if len(table.header) == 1:
            delimiter = ";" if comma else ","
        content = writing.to_csv(columns, delimiter, comma)
    else:
        fields = {**result.model_dump(), "warnings": [asdict(warning) for warning in warnings]}
        content = _as_json(upload, table, names, added, fields) or writing.to_json(columns, fields)
    return content, result, warnings


def _as_shown(cell: Cell, format: Format) -> Cell | datetime:
    """A workbook's cell, which was read with its dates as text and its whole numbers as floats."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return int(cell)
    if format == "xlsx" and isinstance(cell, str) and _ISO_TIME.fullmatch(cell):
        with suppress(ValueError):
            return datetime.fromisoformat(cell)
    return cell


def _added_columns(priced: Priced, blank: str | None) -> dict[str, Any]:
    columns: dict[str, Any] = dict(zip(PREMIUMS, priced.premiums, strict=True))
    if not np.isnan(priced.bands[0, 0]).all():
        names = (f"{premium}_{end}" for premium in PREMIUMS for end in ENDS)
        columns |= zip(names, priced.bands.reshape(-1, len(priced.numbers)), strict=True)
    remarks = [
        (blank, outcome.code, outcome.detail.encode(errors="replace").decode())
        if isinstance(outcome, InputError)
        else (" ".join(dict.fromkeys(notice.code for notice in outcome)) or blank, blank, blank)
        for outcome in priced.outcomes
    ]
    by_row = np.array(remarks, dtype=object).T.take(priced.numbers, axis=1)
    return columns | dict(zip(("warning_codes", "error_code", "error"), by_row, strict=True))


def _own_names(header: list[str], added: set[str]) -> list[str]:
    """The caller's headers, numbered where blank, repeated or the same as one of ours."""
    taken, names = set(added), []
    reserved = set(header)
    for position, heading in enumerate(header, start=1):
        name = heading
        while not name or name in taken or (name != heading and name in reserved):
            name = f"{name or 'column'}_{position}"
        taken.add(name)
        names.append(name)
    return names


def _column_notices(table: Table, names: list[str]) -> list[Notice]:
    notices = []
    unused = [name for name in FIELDS if name not in table]
    for heading in table.reading().ignored_columns[:200]:
        spelt = re.sub(r"[\s-]+", "_", heading.lower()[:80])
        close = difflib.get_close_matches(spelt, unused, n=1, cutoff=0.8)
        close += [name for name in unused if spelt.startswith(f"{name}_")]
        close += [name for name in unused if name.endswith(f"_{spelt}") and spelt != "id"]
        if close:
            message = f'The column "{heading}" was kept but not read. Did you mean "{close[0]}"?'
            notices.append(COLUMN_NOT_READ(message))
    for heading, name in zip(table.header, names, strict=True):
        if heading and heading != name:
            notices.append(COLUMN_RENAMED(f'Your column "{heading}" is now "{name}".'))
    return notices


def _as_json(
    upload: Upload, table: Table, names: list[str], added: dict[str, Any], fields: dict[str, Any]
) -> bytes | None:
    """JSON rows keep their own types and nesting. None if they were not JSON, or cannot be."""
    records = own_records(upload) if table.source.format == "json" else None
    if records is None:
        return None
    renamed = {old: new for old, new in zip(table.header, names, strict=True) if old in added}
    rows = [
        {renamed.get(name, name): value for name, value in own.items()} | ours
        for own, ours in zip(records, writing.to_records(added), strict=True)
    ]
    try:
        return to_json({"rows": rows, **fields}, inf_nan_mode="null")
    except ValueError:
        return None
