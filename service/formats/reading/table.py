"""A header and its rows, with typed columns whose errors name the row and column."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from pydantic import BaseModel, Field

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.problems import InputError
from service.formats.reading.labels import CellError
from service.formats.reading.numbers import Numbers, is_number, read_numbers
from service.formats.reading.sheet import Cell, Cells, Source, distinct, shown, text_of
from service.formats.upload import DecimalMark, Delimiter
from service.notices import Notice
from service.notices.dataset_files import ENCODING_ASSUMED, ROWS_SKIPPED

Value = TypeVar("Value")

_SAMPLE_ROWS = 2000

RowErrors = dict[int, InputError]
"""The first fault of each bad row, by its index. Pass one to collect faults instead of raising."""


class Reading(BaseModel):
    """How one file or sheet was read."""

    filename: str | None
    format: str = Field(description="`text`, `json`, `xlsx`, `xls` or `ods`.")
    sheet: str | None
    encoding: str | None
    delimiter: Delimiter | None
    decimal_mark: DecimalMark | None = Field(description="Null when no number depended on it.")
    header_row: int
    columns: dict[str, str] = Field(description="What was read, to its header in the file.")
    ignored_columns: list[str]
    row_count: int
    skipped_rows: list[int] = Field(description="The first 100 rows of totals and notes.")


@dataclass(eq=False)
class Table:
    """`cells` is `(row, column)`, and `positions` finds each known field's column.

    `rows` gives each row's number in the file; `titles` are the lines above the header.
    `set_aside` has the cells of totals and notes, and `notes` their text by row number. `related`
    tables came in the same upload.
    """

    source: Source
    header: list[str]
    header_row: int
    cells: Cells
    rows: Ints
    positions: dict[str, int]
    titles: list[str]
    set_aside: Cells
    notes: dict[int, str]
    given_mark: DecimalMark | None
    related: Sequence["Table"] = field(default=(), init=False)
    found_mark: DecimalMark | None = field(default=None, init=False)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.positions

    def heading(self, name: str) -> str:
        """A field's header as the file has it."""
        return self.header[self.positions[name]]

    def error(
        self, index: int, column: str | int, detail: str, code: str = "invalid_cell"
    ) -> InputError:
        """A refusal that points at one cell. `column` is a field's name or a position."""
        position = self.positions[column] if isinstance(column, str) else column
        place = self.source.place(int(self.rows[index]), self.header[position] or str(position + 1))
        return InputError(code, f"{place}: {detail}")

    def texts(self, name: str) -> list[str]:
        return self.values(name, text_of)

    def values(self, name: str, read: Callable[[Cell], Value]) -> list[Value]:
        """`read(cell)` for every row, such as `labels.read_age`. Empty cells are passed too."""
        cells, codes = distinct(self.cells[:, self.positions[name]])
        values = []
        for code, cell in enumerate(cells):
            try:
                values.append(read(cell))
            except CellError as fault:
                detail = fault.detail if text_of(cell) else "the cell is empty. Fill it in."
                raise self.error(int(np.argmax(codes == code)), name, detail, fault.code) from None
        return [values[code] for code in codes.tolist()]

    def categories(
        self, name: str, read: Callable[[Cell], Value], errors: RowErrors | None = None
    ) -> tuple[list[Value | None], Ints]:
        """`read` of each distinct cell, and each row's position among those results.

        An empty or faulty cell gives None.
        """
        position = self.positions[name]
        cells, codes = distinct(self.cells[:, position])
        values: list[Value | None] = []
        faults = {}
        for code, cell in enumerate(cells):
            try:
                values.append(read(cell) if text_of(cell) else None)
            except CellError as fault:
                values.append(None)
                faults[code] = fault
        self._report(faults, codes[:, None], np.arange(len(self)), [position], errors)
        return values, codes

    def numbers(self, name: str, errors: RowErrors | None = None, percent: bool = False) -> Floats:
        """NaN where the cell is empty or marked as missing. With `percent`, "5%" is 0.05."""
        return self.block([self.positions[name]], errors, percent)[:, 0]

    def block(
        self, positions: Sequence[int], errors: RowErrors | None = None, percent: bool = False
    ) -> Floats:
        """`(row, column)`: the numbers of several columns that are written alike."""
        rows = np.arange(len(self))
        return self.numbers_in(self.cells[:, positions], rows, positions, errors, percent)

    def numbers_in(
        self,
        block: Cells,
        rows: Ints,
        positions: Sequence[int],
        errors: RowErrors | None = None,
        percent: bool = False,
    ) -> Floats:
        """As `block`, for cells that were taken from these rows and columns."""
        sample = block[:_SAMPLE_ROWS].ravel().tolist()
        if len(set(sample)) > 0.9 * len(sample):
            cells, codes = block.ravel().tolist(), np.arange(block.size).reshape(block.shape)
        else:
            cells, codes = distinct(block)
        usual: DecimalMark | None = None
        if self.source.delimiter == "comma" or self.source.format == "json":
            usual = "point"
        numbers = read_numbers(cells, self.given_mark, usual, percent)
        if numbers.ambiguous and usual is None and (mark := self._mark_elsewhere(positions)):
            numbers = read_numbers(cells, None, mark, percent)
        self.found_mark = numbers.mark or self.found_mark
        self._report(_cell_errors(numbers), codes, rows, positions, errors)
        return numbers.values[codes]

    def check_widths(self, errors: RowErrors | None = None, widths: Ints | None = None) -> None:
        """Refuse rows whose cells cannot be matched with the headers.

        `widths` are those of the file's lines. Where the last column has blanks, a stray delimiter
        may push one past it, and the row is then only longer than the rest.
        """
        named = max(position for position, name in enumerate(self.header) if name) + 1
        uneven = np.zeros(len(self), dtype=bool)
        for position in range(named, len(self.header)):
            cells, codes = distinct(self.cells[:, position])
            uneven |= np.array([bool(text_of(cell)) for cell in cells])[codes]
        if self.source.delimiter == "space":
            uneven |= self.cells[:, named - 1] == ""
        elif widths is not None and (self.cells[:, named - 1] == "").any():
            own = widths[self.rows - 1]
            uneven |= own > max(widths[self.header_row - 1], np.bincount(own).argmax())
        self.refuse_uneven(uneven, named, errors)

    def refuse_uneven(self, uneven: Bools, named: int, errors: RowErrors | None = None) -> None:
        for index in np.flatnonzero(uneven).tolist():
            error = InputError(
                "uneven_row",
                f"{self.source.place(int(self.rows[index]))}: its cells do not line up with the "
                f"{named} headers. Give every column a header and every row a cell in it; "
                'put "1,234" in quotes if commas separate the cells.',
            )
            if errors is None:
                raise error
            errors.setdefault(index, error)

    def reading(self, used: Mapping[str, Sequence[int]] | None = None) -> Reading:
        """Call this after reading the numbers. `used` adds columns that no field names."""
        used = {name: [position] for name, position in self.positions.items()} | dict(used or {})
        taken = {position for positions in used.values() for position in positions}
        return Reading(
            filename=self.source.filename or None,
            format=self.source.format,
            sheet=self.source.sheet,
            encoding=self.source.encoding,
            delimiter=self.source.delimiter,
            decimal_mark=self.found_mark,
            header_row=self.header_row,
            columns={
                name: " to ".join(dict.fromkeys((self.header[at[0]], self.header[at[-1]])))
                for name, at in used.items()
            },
            ignored_columns=[
                name for position, name in enumerate(self.header) if name and position not in taken
            ],
            row_count=len(self),
            skipped_rows=list(self.notes)[:100],
        )

    def warnings(self) -> list[Notice]:
        """What was left out of the file, and what may have been garbled."""
        return self._skipped() + self._doubtful_text()

    def _skipped(self) -> list[Notice]:
        if not self.notes:
            return []
        (row, text), *later = self.notes.items()
        more = f", as were {len(later)} more" if later else ""
        message = f'{self.source.place(row)} ("{text[:40]}") was left out as a total or note{more}.'
        return [ROWS_SKIPPED(message)]

    def _doubtful_text(self) -> list[Notice]:
        """Text in a known column proves a guessed code page by being understood. No other does."""
        if not self.source.encoding_guessed:
            return []
        for position, heading in enumerate(self.header):
            if position in self.positions.values():
                continue
            for at, cell in enumerate([heading, *self.cells[:, position]]):
                if not str(cell).isascii() and not is_number(cell):
                    row = int(self.rows[at - 1]) if at else self.header_row
                    message = (
                        f"{self.source.place(row, heading)}: the file does not state its encoding, "
                        f'and as {self.source.encoding} this reads "{shown(cell)}". If that is '
                        "garbled, set `encoding`, such as windows-1251, or save as CSV UTF-8."
                    )
                    return [ENCODING_ASSUMED(message)]
        return []

    def _mark_elsewhere(self, positions: Sequence[int]) -> DecimalMark | None:
        """The decimal mark that the other columns, the totals and the related tables agree on."""
        others = np.delete(self.cells[:_SAMPLE_ROWS], positions, axis=1)
        blocks = [others, self.set_aside, *(table.cells[:_SAMPLE_ROWS] for table in self.related)]
        columns = (column for block in blocks for column in block[:_SAMPLE_ROWS].T[:50])
        found = (read_numbers(distinct(column)[0]) for column in columns)
        marks = {numbers.mark for numbers in found if numbers.mark and not numbers.faults}
        return marks.pop() if len(marks) == 1 else None

    def _report(
        self,
        faults: Mapping[int, CellError],
        codes: Ints,
        rows: Ints,
        positions: Sequence[int],
        errors: RowErrors | None,
    ) -> None:
        if not faults:
            return
        for row, column in np.argwhere(np.isin(codes, list(faults))).tolist():
            fault, index = faults[int(codes[row, column])], int(rows[row])
            error = self.error(index, positions[column], fault.detail, fault.code)
            if errors is None:
                raise error
            errors.setdefault(index, error)


def _cell_errors(numbers: Numbers) -> dict[int, CellError]:
    return {
        code: CellError(
            detail, "ambiguous_number" if "`decimal_mark`" in detail else "invalid_cell"
        )
        for code, detail in numbers.faults.items()
    }
