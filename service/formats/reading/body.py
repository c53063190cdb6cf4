"""Tell a table's rows from the blank rows, totals and notes among and below them."""

import re
from collections.abc import Mapping

import numpy as np

from service.actuarial.arrays import Bools
from service.formats.reading.labels import TOTAL_WORDS, label
from service.formats.reading.numbers import is_number
from service.formats.reading.sheet import Cells, distinct, text_of

_NOTE = re.compile(
    r"#(?![A-Z/]+[!?]|N/A|\S*\d)|[*†]|```|(?:foot)?notes?\b|sources?\b|หมายเหตุ|ที่มา|แหล่ง",
    re.IGNORECASE,
)
_SUSPECT = re.compile(rf"\s*(?:$|{_NOTE.pattern}|{'|'.join(TOTAL_WORDS)})", re.IGNORECASE)
_LONGEST_FOOT = 100


def sort_rows(cells: Cells, header: list[str], keys: Mapping[str, int]) -> tuple[Bools, Bools]:
    """Which rows are data, and which are totals, notes or the header again. The rest are blank.

    `keys` gives the position of each known column. Only rows whose first cell, age or year looks
    out of place are examined one by one.
    """
    data, skipped = np.ones(len(cells), dtype=bool), np.zeros(len(cells), dtype=bool)
    suspect = np.zeros(len(cells), dtype=bool)
    left = next((position for position, name in enumerate(header) if name), 0)
    labelled = {keys[name] for name in ("age", "year") if name in keys}
    for position in {left} | labelled:
        column = cells[:, position].tolist()
        odd = set(filter(_SUSPECT.match, map(str, set(column))))
        if odd or header[position] in column:
            values, codes = distinct(cells[:, position])
            odd.add(header[position])
            suspect |= np.array([value in odd for value in values])[codes]
    for index in np.flatnonzero(suspect):
        row = [text_of(cell) for cell in cells[index]]
        if not any(row):
            data[index] = False
        elif row == header or _is_note(row, header) or _is_total(row, keys, labelled):
            data[index], skipped[index] = False, True
    for index in np.flatnonzero(data)[: -_LONGEST_FOOT - 1 : -1]:
        if not _is_prose([text_of(cell) for cell in cells[index]], header):
            break
        data[index], skipped[index] = False, True
    return data, skipped


def _is_note(row: list[str], header: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if not _NOTE.match(filled[0]) or re.fullmatch(r"\W*\d[\d+-]*", filled[0]):
        return False
    whole = len(filled) >= sum(map(bool, header))
    return not (whole and any(map(is_number, filled[1:]))) or bool(re.search(r": |^# ", filled[0]))


def _is_total(row: list[str], keys: Mapping[str, int], labelled: set[int]) -> bool:
    if any(label(row[position]) in TOTAL_WORDS for position in labelled):
        return True
    first = next(position for position, cell in enumerate(row) if cell)
    # "Total" beside an age is both sexes, a whole country or somebody's name.
    has_age = "age" in keys and bool(row[keys["age"]])
    return label(row[first]) in TOTAL_WORDS and not has_age


def _is_prose(row: list[str], header: list[str]) -> bool:
    """A last row of sentences, which unquoted commas or spaces may have cut into cells."""
    filled = [cell for cell in row if cell]
    if len(filled) > 1 and (is_number(filled[0]) or sum(map(is_number, filled)) * 3 > len(filled)):
        return False
    text = " ".join(filled)
    sentence = len(re.findall(r"[^\W\d_]{2,}", text)) >= 3 or len(text) > 25
    return sentence and (" " in filled[0] or len(filled) == 1 or len(filled) > len(header))
