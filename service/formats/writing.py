"""Columns as JSON, CSV or XLSX. NaN and None are empty, and text never becomes a formula."""

import io
import math
import mmap
import re
from codecs import BOM_UTF8
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, time
from itertools import groupby
from tempfile import TemporaryFile
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json as dump_json

from service.actuarial.problems import InputError, TooLargeError
from service.notices import Notice

Format = Literal["json", "csv", "xlsx"]
Column = Sequence[Any] | NDArray[Any]
Columns = Mapping[str, Column]

RECORDS_AT_ONCE = 1000

_FORMULA = re.compile(r"[ \t\r\n]*[=+\-@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r" *[+-]\d[\d.,]*(?:[eE][+-]?\d+)?%? *")
# Every usual delimiter is quoted, as a spreadsheet splits on that of its own locale.
_NEEDS_QUOTES = frozenset(',;|"\t\r\n')
_DATE_FORMATS = ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss")
_ROWS_AT_ONCE = 20_000
_MOST_CELLS_IN_MEMORY = 200_000
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS, _CELL_DIGITS = 1_048_576, 16_384, 32_767, 15


def to_json(columns: Columns, other_fields: Mapping[str, Any]) -> bytes:
    return b"".join(json_pieces(map(to_records, blocks(columns)), other_fields))


def json_pieces(
    rows: Iterable[list[dict[str, Any]] | bytes], other_fields: Mapping[str, Any]
) -> Iterator[bytes]:
    """`rows` come a block at a time, each as a list or as that list's JSON."""
    yield b'{"rows":['
    for number, block in enumerate(rows):
        yield b"," * bool(number) + (block if isinstance(block, bytes) else dump_json(block))[1:-1]
    yield b"]," + dump_json(dict(other_fields))[1:] if other_fields else b"]}"


def blocks(columns: Columns, size: int = RECORDS_AT_ONCE) -> Iterator[Columns]:
    for start in range(0, max(map(len, columns.values()), default=0), size):
        yield {name: column[start : start + size] for name, column in columns.items()}


def gathered(pieces: Iterable[bytes], limit: int) -> memoryview:
    """The pieces as one, in a temporary file that the system can page out."""
    with TemporaryFile() as file:
        for piece in pieces:
            check_size(file.tell() + len(piece), limit)
            file.write(piece)
        file.flush()
        return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise TooLargeError(
            "result_too_large",
            f"The result would be over the limit of {limit:,} bytes (LIFECAST_MAX_RESULT_BYTES). "
            "Ask for less at once. JSON repeats every header in every row, and CSV does not.",
        )


def to_records(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in _rows(columns)]


def to_csv(columns: Columns, delimiter: str = ",", decimal_comma: bool = False) -> bytes:
    return bytes(marked_if_needed(b"".join(csv_pieces(columns, delimiter, decimal_comma))))


def csv_pieces(columns: Columns, delimiter: str, decimal_comma: bool) -> Iterator[bytes]:
    """They begin with a byte-order mark, for `marked_if_needed` to judge."""
    # Excel takes a file that begins with a bare ID for another format.
    header = re.sub(r"^ID(?=$|[,;|\t])", '"ID"', delimiter.join(map(_csv_text, columns)))
    yield f"{header}\r\n".encode("utf-8-sig")
    for block in blocks(columns, _ROWS_AT_ONCE):
        cells = []
        for are_floats, neighbours in groupby(block.values(), _holds_floats):
            if are_floats:
                cells.append(_csv_floats(np.column_stack([*neighbours]), delimiter, decimal_comma))
            else:
                cells += [_csv_cells(column, decimal_comma) for column in neighbours]
        yield "\r\n".join([*map(delimiter.join, zip(*cells, strict=True)), ""]).encode()


def marked_if_needed(content: bytes | memoryview) -> memoryview:
    """Excel needs the mark to read UTF-8. Other readers trip on it, so plain ASCII goes without."""
    text = memoryview(content)[len(BOM_UTF8) :]
    return text if np.frombuffer(text, np.uint8).max() < 128 else memoryview(content)


def to_xlsx(sheets: Mapping[str, Columns]) -> bytes:
    """Bare rows, for programs. `documents` has workbooks for people."""

    def write(workbook: Any) -> None:
        bold = workbook.add_format({"bold": True})
        for title, columns in sheets.items():
            sheet = workbook.add_worksheet(title)
            for place, name in enumerate(columns):
                sheet.set_column(place, place, max(12, min(len(name) + 2, 40)))
            fill_sheet(workbook, sheet, columns, [bold] * len(columns))

    return xlsx_bytes(write, list(sheets.values()))


def xlsx_bytes(write: Callable[[Any], None], sheets: Sequence[Columns]) -> bytes:
    """`write` fills an XlsxWriter workbook that is to hold these sheets, each from the top down."""
    import xlsxwriter

    for columns in sheets:
        _check_fit(columns)
    buffer = io.BytesIO()
    cell_count = sum(len(column) for columns in sheets for column in columns.values())
    mode = "in_memory" if cell_count <= _MOST_CELLS_IN_MEMORY else "constant_memory"
    options = {mode: True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(buffer, options) as workbook:
        # A fixed date keeps the bytes, and so the ETag, the same for the same table.
        workbook.set_properties({"created": datetime(2000, 1, 1)})
        write(workbook)
    return buffer.getvalue()


def fill_sheet(workbook: Any, sheet: Any, columns: Columns, heads: Sequence[Any]) -> None:
    """`heads` are the formats of the columns' names."""
    day, moment = (workbook.add_format({"num_format": each}) for each in _DATE_FORMATS)
    sheet.freeze_panes(1, 0)
    for place, name in enumerate(columns):
        sheet.write_string(0, place, name, heads[place])
    rows = (row for block in blocks(columns) for row in _rows(block))
    for number, row in enumerate(rows, start=1):
        for place, cell in enumerate(row):
            if isinstance(cell, datetime):
                timed = cell.time() != time()
                sheet.write_datetime(number, place, cell, moment if timed else day)
                if timed:
                    sheet.set_column(place, place, len(_DATE_FORMATS[1]))
            elif type(cell) is int and abs(cell) >= 10**_CELL_DIGITS:
                sheet.write_string(number, place, str(cell))
            elif cell not in (None, ""):
                # `write` would take text such as "{=A1}" for an array formula.
                write = sheet.write_string if isinstance(cell, str) else sheet.write
                write(number, place, cell)


def _check_fit(columns: Columns) -> None:
    """XlsxWriter would leave out, without a word, whatever a sheet has no room for."""

    def refuse(what: str, most: int) -> None:
        detail = f"{what}, and a workbook holds {most:,}. Ask for format=csv or format=json."
        raise InputError("too_large_for_workbook", detail)

    if len(columns) > _SHEET_COLUMNS:
        refuse(f"The answer has {len(columns):,} columns", _SHEET_COLUMNS)
    for place, (name, column) in enumerate(columns.items(), start=1):
        if len(column) >= _SHEET_ROWS:
            refuse(f"The answer has {len(column) + 1:,} rows", _SHEET_ROWS)
        for row, cell in enumerate([name, *(() if _holds_floats(column) else column)], start=1):
            if isinstance(cell, str) and 2 * len(cell) > _CELL_CHARACTERS:
                length = len(cell.encode("utf-16-le", errors="replace")) // 2
                if length > _CELL_CHARACTERS:
                    what = f"Row {row}, column {place} has {length:,} characters in one cell"
                    refuse(what, _CELL_CHARACTERS)


def warnings_sheet(warnings: Sequence[Notice]) -> dict[str, Columns]:
    columns = {
        name: [getattr(w, name) for w in warnings] for name in ("code", "message", "severity")
    }
    return {"Warnings": columns} if warnings else {}


def _rows(columns: Columns) -> list[tuple[Any, ...]]:
    return list(zip(*map(_cells, columns.values()), strict=True))


def _cells(column: Column) -> list[Any]:
    values = column.tolist() if isinstance(column, np.ndarray) else column
    return [None if isinstance(v, float) and not math.isfinite(v) else v for v in values]


def _holds_floats(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind == "f"


def _csv_floats(numbers: NDArray[Any], delimiter: str, decimal_comma: bool) -> list[str]:
    """A text for each row. The JSON writer prints floats many times faster than Python does."""
    listed = bytearray(dump_json(numbers.ravel().tolist(), inf_nan_mode="null")[1:-1])
    characters, width = np.frombuffer(listed, np.uint8), numbers.shape[1]
    commas = np.flatnonzero(characters == ord(","))
    characters[commas] = ord(delimiter)
    characters[commas[width - 1 :: width]] = ord("\n")
    text = listed.decode().replace("null", "")
    return (text.replace(".", ",") if decimal_comma else text).split("\n")


def _csv_cells(column: Column, decimal_comma: bool) -> list[str]:
    """A column of harmless text is written without a look at each cell."""
    cells = column.tolist() if isinstance(column, np.ndarray) else list(column)
    with suppress(TypeError):
        joined = "\0" + "\0".join(cells)
        if not any(mark in joined for mark in _NEEDS_QUOTES) and not any(
            mark in joined and f"\0{mark}" in joined for mark in "=+-@ "
        ):
            return cells
    return [_csv_cell(cell, decimal_comma) for cell in _cells(cells)]


def _csv_cell(cell: Any, decimal_comma: bool) -> str:
    if isinstance(cell, int | float):
        return str(cell).replace(".", ",") if decimal_comma else str(cell)
    return "" if cell is None else _csv_text(str(cell))


def _csv_text(text: str) -> str:
    if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = f"'{text}"
    if not _NEEDS_QUOTES.isdisjoint(text):
        return '"' + text.replace('"', '""') + '"'
    return text
