"""Check a table's rows of totals against the numbers that were read, which catches a misread."""

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.formats.reading.labels import TOTAL_WORDS, label
from service.formats.reading.numbers import read_numbers
from service.formats.reading.sheet import distinct
from service.formats.reading.table import Table
from service.notices import Notice
from service.notices.dataset_files import TOTAL_MISMATCH

_MOST_TOTALS = 100
_ROUNDING_STEPS = 10.0 ** np.arange(3, -7, -1)


def total_notices(table: Table, rows: Ints, positions: list[int], values: Floats) -> list[Notice]:
    """The first total that no reading of it explains. `values` are those `(row, position)` cells.

    A total may cover the rows with its own labels, or those of them above or below it as far as
    the next total.
    """
    numbers = np.array(list(table.notes), dtype=np.int64)
    totals = [
        at
        for at, cells in enumerate(table.set_aside[:_MOST_TOTALS])
        if not TOTAL_WORDS.isdisjoint(map(label, np.delete(cells, positions)))
    ]
    if not totals:
        return []
    values = np.nan_to_num(values)
    step = next((step for step in _ROUNDING_STEPS if _rounded_to(values, step)), 0.0)
    keys = {key: _labels(table, rows, key) for key in table.positions.values()}
    blocks = np.searchsorted(numbers[totals], table.rows[rows])
    for block, at in enumerate(totals):
        cells = table.set_aside[at]
        stated = read_numbers(cells[positions].tolist(), table.found_mark).values
        alike = np.ones(len(rows), dtype=bool)
        for key, (labels, codes) in keys.items():
            alike &= _matching(labels, label(cells[key]))[codes]
        covers = [alike, alike & (blocks == block), alike & (blocks == block + 1)]
        sums = np.array([values[cover].sum(axis=0) for cover in covers if cover.any()])
        if not len(sums):
            continue
        gaps = np.abs(sums - stated)
        faulty = gaps.min(axis=0) > step * np.sqrt(alike.sum()) + 1e-6 * np.abs(stated)
        for column in np.flatnonzero(faulty)[:1]:
            place = table.source.place(int(numbers[at]), table.header[positions[column]])
            message = (
                f"{place}: the total is {stated[column]:,.12g}, but its rows add up to "
                f"{sums[gaps[:, column].argmin(), column]:,.12g}. The rows were used. Check for "
                "rows that are missing or mistyped, and the `decimal_mark`."
            )
            return [TOTAL_MISMATCH(message)]
    return []


def _rounded_to(values: Floats, step: float) -> bool:
    return bool(np.abs(values / step - np.round(values / step)).max() < 1e-3)


def _labels(table: Table, rows: Ints, position: int) -> tuple[list[str], Ints]:
    cells, codes = distinct(table.cells[rows, position])
    return [label(cell) for cell in cells], codes


def _matching(labels: list[str], own: str) -> Bools:
    """A total's empty cell covers every label, as does "total" unless rows are labelled so too."""
    covers_all = not own or (own in TOTAL_WORDS and own not in labels)
    return np.array([covers_all or text == own for text in labels], dtype=bool)
