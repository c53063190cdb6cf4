"""A document as a workbook: a summary with its charts, and then a sheet for each grid.

A grid's column names are in row 1, where programs look for them. Its title is a text box in the
upper part of that row.
"""

import math
from typing import Any

import numpy as np

from service.formats.documents.parts import PALETTE, Chart, Document, Facts, Grid, Part, Warnings
from service.formats.documents.svg import ticks
from service.formats.writing import fill_sheet, to_records, xlsx_bytes

PRINTED_ROWS = 125
"""Enough for any table by age. A longer sheet is for filtering, and would print on reams."""

_INK, _MUTED, _RULE, _A4 = PALETTE[0], "#566470", "#c5ced6", 9
_COLUMNS, _COLUMN_WIDTH, _LINE_HEIGHT, _CHART_ROWS, _PAGE_HEIGHT = 9, 11, 15, 17, 800
_CHART_SHEET, _ROWS_MEASURED = "Chart data", 1000


def to_workbook(document: Document) -> bytes:
    def write(workbook: Any) -> None:
        summary = _Summary(workbook, document)
        for name, grid in document.sheets.items():
            _add_sheet(workbook, name, grid, document.title)
        contents = {name: f"{grid.title}. {grid.about}" for name, grid in document.sheets.items()}
        for heading, parts in {**document.sections, "Sheets": [Facts(contents)]}.items():
            summary.add(heading, list(parts))
        summary.finish()

    return xlsx_bytes(write, [grid.columns for grid in document.sheets.values()])


def _add_sheet(workbook: Any, name: str, grid: Grid, footer: str) -> None:
    sheet, about = workbook.add_worksheet(name), grid.about
    row_count, widths = max(map(len, grid.columns.values()), default=0), []
    for place, (column, cells) in enumerate(grid.columns.items()):
        is_text, digits = grid.holds_text(column), grid.digits_of(column)
        longest = max((len(grid.shown(cell, digits)) for cell in cells[:_ROWS_MEASURED]), default=0)
        widths.append(min(max(len(column), longest + 3 * (not is_text)) + 1, 80))
        look: dict[str, Any] = {"num_format": digits.excel} if digits else {}
        look |= {"text_wrap": longest > 80, "valign": "top"}
        sheet.set_column(place, place, widths[-1], workbook.add_format(look))
    if row_count > PRINTED_ROWS:
        about += f" The first {PRINTED_ROWS} of {row_count:,} rows print."
    width = max(sum(widths), 90)
    sheet.set_row(0, 76)
    for text, top, height, font in (
        (grid.title, 0, 32, {"bold": True, "size": 14, "color": _INK}),
        (about, 28, 46, {"size": 9, "color": _MUTED}),
    ):
        bare = {"line": {"none": True}, "fill": {"none": True}, "object_position": 3}
        box = {"y_offset": top, "height": height, "width": 7 * min(width, 130), "font": font}
        sheet.insert_textbox(0, 0, text, bare | box)
    heads = [_head(workbook, grid.holds_text(column)) for column in grid.columns]
    fill_sheet(workbook, sheet, grid.columns, heads)
    spare = math.ceil((width - sum(widths)) / 9)
    sheet.print_area(0, 0, min(row_count, PRINTED_ROWS), len(widths) + spare - 1)
    sheet.repeat_rows(0)
    if width > 130:
        sheet.set_landscape()
    _lay_out(sheet, footer)


def _head(workbook: Any, is_text: bool) -> Any:
    look = {"bold": True, "bottom": 1, "text_wrap": True, "align": "left" if is_text else "right"}
    return workbook.add_format(look)


def _lay_out(sheet: Any, footer: str) -> None:
    sheet.set_paper(_A4)
    sheet.fit_to_pages(1, 0)
    sheet.set_margins(0.5, 0.5, 0.6, 0.75)
    # A digit straight after the size would be read as part of it.
    sheet.set_footer(f"&L&8 {footer[:100].replace('&', '&&')}&R&8 &A, page &P of &N")


class _Summary:
    """Parts are written one below another, and a page breaks between them."""

    def __init__(self, workbook: Any, document: Document) -> None:
        self._book, self._sheet = workbook, workbook.add_worksheet("Summary")
        self._row, self._filled, self._breaks = 0, 0.0, list[int]()
        self._plotted: list[list[Any]] = []
        self._sheet.hide_gridlines(2)
        self._sheet.set_column(0, _COLUMNS - 1, _COLUMN_WIDTH)
        _lay_out(self._sheet, document.title)
        self._line([(document.title, _COLUMNS, {"bold": True, "font_size": 16, "color": _INK})])
        self._line([(document.subtitle, _COLUMNS, {"color": _MUTED})])

    def add(self, heading: str, parts: list[Part]) -> None:
        for place, part in enumerate(parts):
            start, filled = self._row, self._filled
            self._line([])
            if place == 0:
                look = {"bold": True, "font_size": 12, "color": _INK, "bottom": 1}
                self._line([(heading, _COLUMNS, look)])
            self._write(part)
            if self._filled > _PAGE_HEIGHT:
                self._breaks.append(start)
                self._filled -= filled

    def finish(self) -> None:
        self._sheet.set_h_pagebreaks(self._breaks)
        self._sheet.print_area(0, 0, self._row - 1, _COLUMNS - 1)
        if self._plotted:
            sheet = self._book.add_worksheet(_CHART_SHEET)
            for row, values in enumerate(self._plotted):
                sheet.write_row(row, 0, [each if math.isfinite(each) else None for each in values])
            sheet.hide()

    def _write(self, part: Part) -> None:
        match part:
            case Facts():
                for label, value in part.given:
                    look: dict[str, Any] = {"bold": part.headline}
                    self._line([(label, 3, {"color": _MUTED}), (value, _COLUMNS - 3, look)])
            case Warnings():
                for severity, text in part.lines:
                    look = {"bg_color": "#fdf3d5"} if severity == "Caution" else {"color": _MUTED}
                    self._line([(severity, 1, look), (text, _COLUMNS - 1, look)])
            case Grid():
                self._grid(part)
            case Chart():
                self._chart(part)
            case _:
                self._line([(part, _COLUMNS, {})])

    def _grid(self, grid: Grid) -> None:
        """Columns to spare go to those of text, and then to the others in turn."""
        self._line([(f"{grid.title}. {grid.about}", _COLUMNS, {"italic": True})])
        spans = dict.fromkeys(grid.columns, 1)
        order = sorted(spans, key=lambda name: not grid.holds_text(name))
        for step in range(_COLUMNS - len(spans)):
            spans[order[step % len(order)]] += 1
        looks = {
            name: {"align": "left" if grid.holds_text(name) else "right", "bottom": 1}
            | {"bottom_color": _RULE, "num_format": digits.excel if digits else "General"}
            for name in spans
            for digits in [grid.digits_of(name)]
        }
        self._line([(name, spans[name], looks[name] | {"bold": True}) for name in spans])
        for row in to_records(grid.columns):
            self._line([(row[name], spans[name], looks[name]) for name in spans])

    def _chart(self, chart: Chart) -> None:
        drawn, edges, count = self._book.add_chart({"type": "scatter"}), list[int](), 0
        for series in chart.series:
            points, first = series.points, len(self._plotted)
            self._plotted += points.tolist()
            colour = PALETTE[series.colour % len(PALETTE)]
            cells = [
                [_CHART_SHEET, first + at, 0, first + at, len(series.x) - 1] for at in range(4)
            ]
            pen = {"color": colour, "dash_type": "dash" if series.style == "dashes" else "solid"}
            dot = {"type": "circle", "size": 4, "fill": pen, "border": {"none": True}}
            for row in range(1, len(points)):
                is_dots, is_edge = series.style == "dots" and row == 1, row > 1
                line = pen | ({"width": 0.5, "transparency": 40} if is_edge else {"width": 2})
                # A name that began with = would be taken for a formula.
                look: dict[str, Any] = {
                    "name": f" {series.name}",
                    "categories": cells[0],
                    "values": cells[row],
                }
                look |= {"line": {"none": True} if is_dots else line}
                drawn.add_series(look | {"marker": dot if is_dots else {"type": "none"}})
                edges, count = edges + [count] * is_edge, count + 1
        xs = [float(x) for series in chart.series for x in series.x]
        plain = {"size": 9, "bold": False}
        axis = {"name_font": plain, "label_position": "low", "line": {"color": _RULE}}
        across = {"name": chart.x_title, "num_format": "0", "min": min(xs), "max": max(xs)}
        upright: dict[str, Any] = {
            "name": chart.y_title,
            "major_gridlines": {"visible": True, "line": axis["line"]},
        }
        ys = np.concatenate([series.points[1:].ravel() for series in chart.series])
        low, high = np.nanmin(ys, initial=math.inf), np.nanmax(np.abs(ys), initial=0)
        if chart.logarithmic:
            upright |= {"log_base": 10, "crossing": "min"}
        elif 3 < low < high:
            upright |= {"min": ticks(low, high)[0]}
        drawn.set_x_axis(axis | across)
        drawn.set_y_axis(axis | upright | {"num_format": "#,##0" if high >= 1000 else "General"})
        drawn.set_title({"name": chart.title, "name_font": {"size": 11}})
        drawn.set_legend({"position": "bottom", "delete_series": edges})
        drawn.set_chartarea({"border": {"none": True}})
        drawn.set_size({"width": 82 * _COLUMNS - 10, "height": 20 * _CHART_ROWS - 4})
        self._sheet.insert_chart(self._row, 0, drawn)
        for _ in range(_CHART_ROWS):
            self._line([])

    def _line(self, cells: list[tuple[Any, int, dict[str, Any]]]) -> None:
        """Each cell's value, the columns that it spans, and its look."""
        column, height = 0, float(_LINE_HEIGHT)
        for value, span, look in cells:
            size = look.get("font_size", 11) / 11
            lines = (
                math.ceil(len(value) * size / (span * _COLUMN_WIDTH)) if type(value) is str else 1
            )
            height = max(height, lines * _LINE_HEIGHT * size)
            style = self._book.add_format({"text_wrap": True, "valign": "top", **look})
            if span > 1:
                self._sheet.merge_range(self._row, column, self._row, column + span - 1, "", style)
            write = self._sheet.write_string if isinstance(value, str) else self._sheet.write
            write(self._row, column, value, style)
            column += span
        self._sheet.set_row(self._row, height)
        if not cells:
            # A workbook written a row at a time keeps no height for a row without cells.
            self._sheet.write_blank(self._row, 0, None, self._book.add_format())
        self._row, self._filled = self._row + 1, self._filled + height
