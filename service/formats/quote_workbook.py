"""A workbook whose formulas ask a running Lifecast for premiums."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

POLICY_ROWS = 50

_PREMIUMS = {
    "net_single_premium": "Net single premium",
    "net_premium": "Net premium a year",
    "gross_premium": "Gross premium a year",
}
_ENDS = {"": "Central", "_lower": "Lower end of 95% band", "_upper": "Upper end"}
_PROFITS = {
    "npv": ("Present value of profit", "premium"),
    "margin": ("Profit margin", "share"),
    "irr": ("Rate of return", "share"),
    "payback_year": ("Payback year", "plain"),
}
_LONGEST_LIST = 255
"""The characters that Excel allows in a list of choices."""
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "heading": {"bold": True, "bottom": 1},
    "figures_heading": {"bold": True, "bottom": 1, "align": "right"},
    "input": {"bg_color": "#FFF8DC", "border": 1, "border_color": "#D9D9D9", "align": "right"},
    "address": {"bg_color": "#FFF8DC", "num_format": "@"},
    "premium": {"num_format": "#,##0.00####"},
    "share": {"num_format": "0.00%"},
    "note": {"font_color": "#666666", "indent": 1},
    "plain": {},
}


@dataclass(frozen=True)
class Input:
    """A quote's field, as a cell to fill in."""

    field: str
    note: str
    example: str | float | None = None
    choices: Sequence[str] = ()
    fractional: bool = False

    @property
    def label(self) -> str:
        return self.field.replace("_", " ").replace(".", " ").capitalize()


def quote_workbook(
    server: str, basis: str, inputs: Sequence[Input], banded: bool, about: Mapping[str, str]
) -> bytes:
    """Sheets for one quote, for a list of policies, and for the connection and `about`."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "use_future_functions": True}) as book:
        # A fixed date keeps the bytes, and so the ETag, the same for the same basis.
        book.set_properties({"created": datetime(2000, 1, 1)})
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        quote, policies, settings = (
            _Sheet(book.add_worksheet(name), styles) for name in ("Quote", "Policies", "Basis")
        )
        _fill_quote(quote, inputs, banded)
        _fill_policies(policies, inputs)
        _fill_basis(settings, server, basis, about)
        for row, name in enumerate(("LifecastServer", "LifecastKey", "LifecastBasis"), start=2):
            book.define_name(name, f"=Basis!$B${row}")
    return buffer.getvalue()


@dataclass(frozen=True)
class _Sheet:
    cells: Any
    styles: Mapping[str, Any]

    def text(self, cell: str, text: str, style: str = "plain") -> None:
        """Never a formula, whatever the text starts with."""
        self.cells.write_string(cell, text, self.styles[style])

    def formula(self, cell: str, formula: str, style: str = "plain") -> None:
        """With no stored result: the usual 0 would pass for a premium until recalculated."""
        self.cells.write_formula(cell, f"={formula}", self.styles[style], "")

    def input(self, cell: str, field: Input, filled: bool = True) -> None:
        self.cells.write(cell, field.example if filled else None, self.styles["input"])

    def offer(self, cells: str, field: Input) -> None:
        listed = ",".join(field.choices)
        if 0 < len(listed) <= _LONGEST_LIST and listed.count(",") < len(field.choices):
            self.cells.data_validation(cells, {"validate": "list", "source": list(field.choices)})


def _fill_quote(sheet: _Sheet, inputs: Sequence[Input], banded: bool) -> None:
    sheet.cells.hide_gridlines(2)
    sheet.cells.set_column("A:D", 24)
    sheet.formula("A1", '"Quote on "&LifecastBasis', "title")
    cells = [f"B{row}" for row in range(3, 3 + len(inputs))]
    for row, field in enumerate(inputs, start=3):
        sheet.text(f"A{row}", field.label)
        sheet.input(f"B{row}", field)
        sheet.offer(f"B{row}", field)
        sheet.text(f"C{row}", field.note, "note")
    top = len(inputs) + 4
    profit_row = top + len(_PREMIUMS) + 2
    request_row = profit_row + len(_PROFITS) + 3
    sheet.text(f"A{top}", "Premium", "heading")
    for column, (end, title) in zip("BCD" if banded else "B", _ENDS.items(), strict=False):
        sheet.text(f"{column}{top}", title, "figures_heading")
        for row, (premium, label) in enumerate(_PREMIUMS.items(), start=top + 1):
            sheet.text(f"A{row}", label)
            sheet.formula(f"{column}{row}", _premium(f"$B${request_row}", premium + end), "premium")
    _fill_profit(sheet, profit_row, f"$B${request_row}", banded)
    sheet.text(f"A{request_row}", "Request")
    sheet.formula(f"B{request_row}", _request(inputs, cells), "note")
    advice = "If a premium shows #VALUE!, paste this request into a browser to see why."
    sheet.text(f"B{request_row + 1}", advice, "note")


def _fill_profit(sheet: _Sheet, top: int, request: str, banded: bool) -> None:
    sheet.text(f"A{top}", "Profit test", "heading")
    own = Input("premium", "A year. Empty for the gross premium.", fractional=True)
    sheet.text(f"A{top + 1}", "Premium to test")
    sheet.input(f"B{top + 1}", own)
    sheet.text(f"C{top + 1}", own.note, "note")
    tested = f"{request}&{_parameter(own, f'$B${top + 1}')}"
    for column, (end, title) in zip("BCD" if banded else "B", _ENDS.items(), strict=False):
        sheet.text(f"{column}{top}", title, "figures_heading")
        sheet.formula(f"{column}{top + 2}", _premium(tested, f"npv{end}"), "premium")
    for row, (field, (label, style)) in enumerate(_PROFITS.items(), start=top + 2):
        sheet.text(f"A{row}", label)
        if field != "npv":
            # A test may have no rate of return or payback, which is no fault of the request.
            absent = f'IF(ISNUMBER(B{top + 2}),"none",B{top + 2})'
            sheet.formula(f"B{row}", f"IFERROR({_premium(tested, field)},{absent})", style)


def _fill_policies(sheet: _Sheet, inputs: Sequence[Input]) -> None:
    from xlsxwriter.utility import xl_col_to_name

    columns = [xl_col_to_name(place) for place in range(len(inputs) + 2)]
    *input_columns, premium, request = columns
    sheet.cells.freeze_panes(1, 0)
    for column, field in zip(input_columns, inputs, strict=True):
        width = max(8, *map(len, [field.label, *field.choices])) + 2
        sheet.cells.set_column(f"{column}:{column}", width)
        sheet.text(f"{column}1", field.label, "figures_heading")
        sheet.offer(f"{column}2:{column}{POLICY_ROWS + 1}", field)
    sheet.cells.set_column(f"{premium}:{request}", 22)
    sheet.text(f"{premium}1", _PREMIUMS["gross_premium"], "figures_heading")
    sheet.text(f"{request}1", "Request", "heading")
    for row in range(2, POLICY_ROWS + 2):
        cells = [f"{column}{row}" for column in input_columns]
        for cell, field in zip(cells, inputs, strict=True):
            sheet.input(cell, field, filled=row == 2)
        unused = f"COUNTA({cells[0]}:{cells[-1]})=0"
        sheet.formula(f"{request}{row}", f'IF({unused},"",{_request(inputs, cells)})', "note")
        value = _premium(f"{request}{row}", "gross_premium")
        sheet.formula(f"{premium}{row}", f'IF({unused},"",{value})', "premium")


def _fill_basis(sheet: _Sheet, server: str, basis: str, about: Mapping[str, str]) -> None:
    sheet.cells.hide_gridlines(2)
    sheet.cells.set_column("A:A", 36)
    sheet.cells.set_column("B:B", 44)
    settings = (
        ("Server", server, "Without a slash at the end."),
        ("API key", "", "A key with the role price, if the server needs one."),
        ("Basis", basis, "Without @ and the version, the latest version is used."),
    )
    sheet.text("A1", "Connection", "title")
    for row, (label, value, note) in enumerate(settings, start=2):
        sheet.text(f"A{row}", label)
        sheet.text(f"B{row}", value, "address")
        sheet.text(f"C{row}", note, "note")
    sheet.text("A6", f"About {basis}", "title")
    for row, (label, value) in enumerate(about.items(), start=7):
        sheet.text(f"A{row}", label)
        sheet.text(f"B{row}", value)


def _request(inputs: Sequence[Input], cells: Sequence[str]) -> str:
    """The formula of a request's address. It leaves out empty cells, except the amount."""
    parts = ['LifecastServer&"/v1/premium?basis="&ENCODEURL(LifecastBasis)']
    parts += map(_parameter, inputs, cells)
    parts.append('IF(LifecastKey="","","&api_key="&ENCODEURL(LifecastKey))')
    return "&".join(parts)


def _parameter(field: Input, cell: str) -> str:
    # A number turns to text with the user's decimal mark; typed text must pass unchanged.
    text = f'IF(ISNUMBER({cell}),SUBSTITUTE({cell},",","."),{cell})' if field.fractional else cell
    # An omitted amount would be priced as 1, where a blank one is refused.
    blank = "&amount=" if field.field == "amount" else ""
    return f'IF({cell}="","{blank}","&{field.field}="&ENCODEURL({text}))'


def _premium(request: str, field: str) -> str:
    return f'NUMBERVALUE(WEBSERVICE({request}&"&field={field}"),".",",")'
