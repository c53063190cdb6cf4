"""A rectangle of cells, whatever kind of file it came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Ints
from service.formats.upload import Delimiter, ReadingLimits

Cell = str | int | float
"""Text files give only text, and a date is ISO text. An empty cell is the empty string."""

Cells = NDArray[Any]

MANY_ROWS = 30_000
"""From here pandas is worth the half second that it takes to import."""


@dataclass(frozen=True)
class Source:
    """Where a sheet came from, and what it took to open it."""

    filename: str
    format: str
    sheet: str | None = None
    encoding: str | None = None
    delimiter: Delimiter | None = None
    encoding_guessed: bool = False

    def place(self, row: int | None = None, column: str | None = None) -> str:
        """The start of an error message, such as `Row 214, column "Exposure"`."""
        parts = [
            f'file "{self.filename}"' if self.filename else "",
            f'sheet "{self.sheet}"' if self.sheet else "",
            f"row {row}" if row is not None else "",
            f'column "{shown(column)}"' if column is not None else "",
        ]
        text = ", ".join(filter(None, parts)) or "the file"
        return text[0].upper() + text[1:]


@dataclass(frozen=True, eq=False)
class Sheet:
    """`cells` is `(row, column)`; `rows` numbers each row as a spreadsheet program would.

    `widths` counts each row's cells before any padding.
    """

    source: Source
    cells: Cells
    rows: Ints
    widths: Ints | None = None


def sheet_of(source: Source, rows: Sequence[Sequence[Cell]], limits: ReadingLimits) -> Sheet:
    """Pad ragged rows into a rectangle."""
    widths = np.fromiter(map(len, rows), np.int64, len(rows))
    width = int(widths.max(initial=1))
    limits.check_sheet(len(rows), width)
    cells = np.full((len(rows), width), "", dtype=object)
    cells[np.arange(width) < widths[:, None]] = np.fromiter(chain.from_iterable(rows), object)
    return Sheet(source, cells, np.arange(1, len(rows) + 1), widths)


def text_of(cell: Cell) -> str:
    """A cell as a spreadsheet would show it, without the spaces around it."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return str(cell).strip()


def shown(cell: Cell) -> str:
    """A cell cut to a length that suits a message."""
    text = text_of(cell)
    return text if len(text) <= 60 else f"{text[:57]}..."


def listed(texts: Iterable[str], most: int = 12) -> str:
    """The first few that are not empty, quoted for a message."""
    quoted = [f'"{shown(text)}"' for text in texts if text]
    return ", ".join(quoted[:most]) + ", ..." * (len(quoted) > most) or "none"


def distinct(cells: Cells) -> tuple[list[Cell], Ints]:
    """The distinct cells in order of appearance, and each cell's position among them.

    Columns repeat themselves, so reading each distinct cell once is what makes reading fast.
    """
    if len(cells) >= MANY_ROWS:
        import pandas as pd

        codes, found = pd.factorize(cells.ravel())
        if codes.min() >= 0:  # pandas gives NaN no position
            return found.tolist(), codes.astype(np.int64, copy=False).reshape(cells.shape)
    flat = cells.ravel().tolist()
    values = list(dict.fromkeys(flat))
    positions = dict(zip(values, range(len(values)), strict=True))
    codes = np.fromiter(map(positions.__getitem__, flat), np.int64, len(flat))
    return values, codes.reshape(cells.shape)
