"""Columns as JSON, CSV or XLSX. NaN and None are empty, and text never becomes a formula."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json as dump_json

from service.actuarial.problems import Notice

Columns = Mapping[str, Sequence[Any] | NDArray[Any]]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_json(columns: Columns, other_fields: Mapping[str, Any]) -> bytes:
    rows = [dict(zip(columns, row, strict=True)) for row in _rows(columns)]
    return dump_json({"rows": rows, **other_fields})


def to_csv(columns: Columns) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in [list(columns), *_rows(columns)]:
        writer.writerow([_defused(cell) if isinstance(cell, str) else cell for cell in row])
    text = buffer.getvalue()
    # Excel needs the mark to read UTF-8. Other readers trip on it, so plain ASCII goes without.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def to_xlsx(sheets: Mapping[str, Columns]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(buffer, options) as workbook:
        # A fixed date keeps the bytes, and so the ETag, the same for the same table.
        workbook.set_properties({"created": datetime(2000, 1, 1)})
        bold = workbook.add_format({"bold": True})
        for title, columns in sheets.items():
            sheet = workbook.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for place, name in enumerate(columns):
                sheet.set_column(place, place, max(12, min(len(name) + 2, 40)))
                sheet.write_string(0, place, name, bold)
            for number, row in enumerate(_rows(columns), start=1):
                for place, cell in enumerate(row):
                    # `write` would take text such as "{=A1}" for an array formula.
                    write = sheet.write_string if isinstance(cell, str) else sheet.write
                    write(number, place, cell)
    return buffer.getvalue()


def warnings_sheet(warnings: Sequence[Notice]) -> dict[str, Columns]:
    columns = {"code": [w.code for w in warnings], "message": [w.message for w in warnings]}
    return {"Warnings": columns} if warnings else {}


def _rows(columns: Columns) -> list[tuple[Any, ...]]:
    return list(zip(*map(_cells, columns.values()), strict=True))


def _cells(column: Sequence[Any] | NDArray[Any]) -> list[Any]:
    values = column.tolist() if isinstance(column, np.ndarray) else column
    return [None if isinstance(v, float) and not math.isfinite(v) else v for v in values]


def _defused(text: str) -> str:
    if not text.lstrip(" ").startswith(_FORMULA_STARTS):
        return text
    try:
        return text if math.isfinite(float(text)) else f"'{text}"
    except ValueError:
        return f"'{text}"
