"""One sheet of an upload, with the questions that guessing and applying a layout both ask of it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from service.actuarial.arrays import Bools, Ints
from service.formats.datasets.layout import Part
from service.formats.reading.sheet import Cell, Sheet, distinct, text_of

_SAMPLE_COLUMNS = 40
_SAMPLE_ROWS = 80
_SAMPLE_CHARACTERS = 120


class SampleRow(Part):
    """A row's cells in the sample's `columns`."""

    row: int
    cells: list[str]


class Sample(Part):
    """Some of a sheet's cells: its top, its foot, and the rows where each table starts and ends."""

    file: int
    filename: str | None
    sheet: str | None
    row_count: int
    column_count: int
    columns: list[int]
    rows: list[SampleRow]


@dataclass(frozen=True, eq=False)
class Page:
    """An `index` or a `position` counts rows or columns from 0, where a layout counts from 1."""

    file: int
    sheet: Sheet
    _columns: dict[int, tuple[list[str], Ints]] = field(default_factory=dict)

    @property
    def height(self) -> int:
        return len(self.sheet.rows)

    @property
    def width(self) -> int:
        return int(self.sheet.cells.shape[1])

    def number(self, index: int) -> int:
        return int(index + self.sheet.rows[0])

    def index(self, number: int) -> int:
        return int(number - self.sheet.rows[0])

    def place(self, index: int | None = None, column: str | None = None) -> str:
        return self.sheet.source.place(None if index is None else self.number(index), column)

    def row(self, index: int) -> list[str]:
        return list(map(text_of, self.sheet.cells[index].tolist()))

    def line(self, index: int, columns: slice = slice(None)) -> str:
        return " ".join(filter(None, self.row(index)[columns]))

    def column(self, position: int) -> tuple[list[str], Ints]:
        """The column's distinct texts, and each row's place among them."""
        if position not in self._columns:
            cells, codes = distinct(self.sheet.cells[:, position])
            places: dict[str, int] = {}
            merged = [places.setdefault(text_of(cell), len(places)) for cell in cells]
            self._columns[position] = list(places), np.array(merged)[codes]
        return self._columns[position]

    def texts(self, position: int, rows: Ints) -> tuple[list[str], Ints]:
        """As `column`, for some rows."""
        texts, codes = self.column(position)
        used, codes = compact(codes[rows])
        return [texts[code] for code in used], codes

    def where(self, position: int, rows: Ints, test: Callable[[str], object]) -> Bools:
        texts, codes = self.texts(position, rows)
        return np.array([bool(test(text)) for text in texts], dtype=bool)[codes]

    def any_in(self, positions: Iterable[int], rows: Ints, test: Callable[[Cell], object]) -> Bools:
        """Which rows pass in any of these columns. The first column settles most of them."""
        found = np.zeros(len(rows), dtype=bool)
        for position in positions:
            if not len(left := np.flatnonzero(~found)):
                break
            cells = self.sheet.cells[rows[left], position]
            filled = cells != ""
            found[left[filled]] = list(map(bool, map(test, cells[filled].tolist())))
        return found

    def sample(self, edges: Sequence[int]) -> Sample:
        """`edges` are the numbers of the rows around which to show a few."""
        near = [self.index(row) + step for row in edges for step in range(-4, 5)]
        wanted = dict.fromkeys([*range(20), *range(self.height - 3, self.height), *near])
        rows = sorted([index for index in wanted if 0 <= index < self.height][:_SAMPLE_ROWS])
        columns = sorted({*range(min(self.width, _SAMPLE_COLUMNS)), self.width - 1})
        cells = self.sheet.cells[np.ix_(rows, columns)].tolist()
        return Sample(
            file=self.file,
            filename=self.sheet.source.filename or None,
            sheet=self.sheet.source.sheet,
            row_count=self.number(self.height - 1),
            column_count=self.width,
            columns=[position + 1 for position in columns],
            rows=[
                SampleRow(
                    row=self.number(index),
                    cells=[text_of(cell)[:_SAMPLE_CHARACTERS] for cell in row],
                )
                for index, row in zip(rows, cells, strict=True)
            ],
        )


def compact(codes: Ints) -> tuple[list[int], Ints]:
    """The codes that occur, and each one's place among them. None may be negative."""
    occurs = np.bincount(codes) > 0
    return np.flatnonzero(occurs).tolist(), (np.cumsum(occurs) - 1)[codes]


def latest(written: Bools) -> Ints:
    """For each place, the last one up to it that is written, or else the first."""
    return np.maximum.accumulate(np.where(written, np.arange(len(written)), 0))


def spanned(row: Sequence[str]) -> list[str]:
    """A label also covers the empty cells to its right, as a merged cell does."""
    return [row[at] for at in latest(np.array([bool(text) for text in row], dtype=bool))]
