"""The caller's own columns, with premiums and errors beside them."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from itertools import islice
from operator import or_
from typing import Any

import numpy as np
from pydantic_core import to_json

from service.actuarial.pricing.premiums import PREMIUMS
from service.actuarial.problems import InputError
from service.formats import writing
from service.formats.reading.sheet import Cell
from service.formats.reading.table import Reading, Table
from service.formats.writing import Columns, Format
from service.notices import Notice
from service.notices.pricing import AMOUNT_ASSUMED, COLUMN_RENAMED, ROWS_REFUSED
from service.operations.core.context import Context
from service.operations.core.shapes import Answer
from service.operations.pricing.batches.own import Own
from service.operations.pricing.batches.reading import Policies
from service.operations.pricing.batches.unused import column_notices, listed
from service.operations.pricing.quotes.many import Priced
from service.operations.pricing.quotes.premium import ENDS, needs_paths
from service.operations.pricing.quotes.profit import PROFIT_FIELDS

# A workbook cannot hold a date before 1900.
_ISO_TIME = re.compile(r"(19|[2-9]\d)\d\d-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?)?")


class BatchRow(Answer, extra="allow"):
    """The row's own fields come first. Bands are there when some row has one.

    With `profit_test` there are also `npv`, `irr`, `margin` and `payback_year`.
    """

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


@dataclass(frozen=True)
class PricedFile:
    content: memoryview
    format: Format
    result: BatchResult
    warnings: list[Notice]


def check_growth(table: Table, format: Format, limit: int) -> None:
    """JSON repeats each header in each row, so a small file can ask for an enormous answer."""
    if format == "json" and table.source.format != "json":
        writing.check_size(len(table) * sum(len(name.encode()) for name in table.header), limit)


def write_answer(
    context: Context,
    sent: Iterator[Any],
    own: Own,
    read: Policies,
    priced: Priced,
    bases: list[str],
    format: Format,
) -> PricedFile:
    """Text is written a block at a time to a temporary file, and never held whole.

    `sent` gives the rows of a JSON file as they were.
    """
    added = _added_columns(priced, None if format == "json" else "")
    names = _own_names(own.header, set(added))
    error_count = sum(count for _, count in priced.refusals)
    result = BatchResult(
        row_count=len(read.numbers), error_count=error_count, bases=bases, reading=read.reading
    )
    warnings = [*own.warnings, *column_notices(read.reading, bool(bases))]
    warnings += [*(() if format == "json" else listed(read.reading)), *_renamed(own.header, names)]
    warnings += priced.warnings()
    if read.rows_without_amount:
        message = f"{read.rows_without_amount:,} rows have no amount, and are priced for 1."
        warnings.append(AMOUNT_ASSUMED(message))
    if error_count:
        message = (
            f"{error_count:,} of {result.row_count:,} rows were refused; see their error column."
        )
        warnings.insert(0, ROWS_REFUSED(message))
    cells = own.columns
    if own.format == "xlsx":
        cells = [[_as_shown(cell, format) for cell in column] for column in cells]
    columns, limit = dict(zip(names, cells, strict=True)) | added, context.settings.max_result_bytes
    if format == "xlsx":
        sheets = {"Policies": columns, **writing.warnings_sheet(warnings)}
        content = memoryview(writing.to_xlsx(sheets))
    elif format == "csv":
        pieces = writing.csv_pieces(columns, own.delimiter, own.decimal_comma)
        content = writing.marked_if_needed(writing.gathered(pieces, limit))
    else:
        fields = {**result.model_dump(), "warnings": [asdict(warning) for warning in warnings]}
        renamed = {old: new for old, new in zip(own.header, names, strict=True) if old in added}
        rows = _json_blocks(columns, added, sent if own.format == "json" else iter(()), renamed)
        content = writing.gathered(writing.json_pieces(rows, fields), limit)
    return PricedFile(content, format, result, warnings)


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
    if priced.profits is not None:
        banded = len(columns) > len(PREMIUMS)
        figures = zip(PROFIT_FIELDS, priced.profits, strict=True)
        columns |= {name: each for name, each in figures if banded or not needs_paths(name)}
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


def _renamed(header: list[str], names: list[str]) -> list[Notice]:
    return [
        COLUMN_RENAMED(f'Your column "{heading}" is now "{name}".')
        for heading, name in zip(header, names, strict=True)
        if heading and heading != name
    ]


def _json_blocks(
    columns: Columns, added: Collection[str], sent: Iterator[Any], renamed: dict[str, str]
) -> Iterator[list[dict[str, Any]] | bytes]:
    """Rows that were `sent` as JSON keep their own types and nesting, where they can be written."""
    for block in writing.blocks(columns):
        if own := list(islice(sent, writing.RECORDS_AT_ONCE)):
            if renamed:
                own = [{renamed.get(name, name): cell for name, cell in row.items()} for row in own]
            ours = writing.to_records({name: block[name] for name in added})
            with suppress(ValueError):
                yield to_json(list(map(or_, own, ours)), inf_nan_mode="null")
                continue
        yield writing.to_records(block)
