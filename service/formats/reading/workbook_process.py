"""Open a workbook in a process of its own: the file on standard input, its sheets on output.

Calamine sizes its memory from what the file claims, and aborts the process when that fails. A
damaged or hostile workbook must cost one short-lived child, not the server. This file is run as
a script and imports nothing of Lifecast's, so that it starts in a few hundredths of a second.
"""

import io
import marshal
import sys
from contextlib import suppress
from datetime import date, datetime, time

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_PLAIN = {str, float, int}


def main(cell_limit: int, memory_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = []
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        height, width = (sheet.end[0] + 1, sheet.end[1] + 1) if sheet.end else (0, 0)
        cell_limit -= height * width
        rows = _rows(sheet) if height and cell_limit >= 0 else []
        sheets.append((about.name, about.visible == SheetVisibleEnum.Visible, height, width, rows))
    sys.stdout.buffer.write(marshal.dumps(sheets))


def _rows(sheet: CalamineSheet) -> list[list[object]]:
    rows = [
        [cell if type(cell) in _PLAIN else _plain(cell) for cell in row]
        for row in sheet.to_python(skip_empty_area=False)
    ]
    # A label merged down several rows belongs to each of them. A count would be multiplied.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        if top < len(rows) and left < len(rows[top]) and isinstance(rows[top][left], str):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _plain(cell: object) -> object:
    """Dates travel as ISO text, and so does anything else that is not a number."""
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return cell.isoformat() if isinstance(cell, date) else str(cell)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
