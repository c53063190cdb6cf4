"""Tell a table's rows from the blank rows, totals and notes among and below them."""

import re
from collections.abc import Mapping

import numpy as np

from service.actuarial.arrays import Bools
from service.formats.reading.labels import TOTAL_WORDS, label
from service.formats.reading.numbers import MISSING, is_number
from service.formats.reading.sheet import Cells, distinct, text_of

_NOTE = re.compile(
    r"#(?![A-Z/]+[!?]|N/A|\S*\d)|[*†](?!\d+$)|```|(?:foot)?notes?\b|sources?\b|หมายเหตุ|ที่มา|แหล่ง"
    r"|(?:quelle|fuente|fonte|bron|källa|kilde|notas?|stand):|©",
    re.IGNORECASE,
)
_SUMMARIES = TOTAL_WORDS | {"average", "mean"}
_SUSPECT = re.compile(rf"\s*(?:$|{_NOTE.pattern}|{'|'.join(_SUMMARIES)})", re.IGNORECASE)
_RULE_OR_CAPTION = re.compile(r"^[-=_]{3,}$|[^\W\d]:(?: |$)")
LONGEST_FOOT = 100


def sort_rows(cells: Cells, header: list[str], keys: Mapping[str, int]) -> tuple[Bools, Bools]:
    """Which rows are data, and which are totals, notes or the header again. The rest are blank.

    `keys` gives the position of each known column.
    """
    data, skipped = np.ones(len(cells), dtype=bool), np.zeros(len(cells), dtype=bool)
    labelled = {keys[name] for name in ("age", "year") if name in keys}
    for index in np.flatnonzero(_suspects(cells, header, labelled)):
        row = [text_of(cell) for cell in cells[index]]
        near = cells[max(index - LONGEST_FOOT, 0) : index + LONGEST_FOOT]
        if not any(row):
            data[index] = False
        elif row == header or is_note(row) or _is_total(row, near, keys, labelled):
            data[index], skipped[index] = False, True
    for index in np.flatnonzero(data)[: -LONGEST_FOOT - 1 : -1]:
        if not is_prose([text_of(cell) for cell in cells[index]], header):
            break
        data[index], skipped[index] = False, True
    return data, skipped


def _suspects(cells: Cells, header: list[str], labelled: set[int]) -> Bools:
    """The rows worth a closer look: those without a plain age or year, or that start oddly."""
    unlabelled = np.full(len(cells), not labelled)
    suspect = np.zeros(len(cells), dtype=bool)
    for position in labelled:
        values, codes = distinct(cells[:, position])
        texts = [text_of(value) for value in values]
        unlabelled |= np.array([not text[:1].isdigit() for text in texts], dtype=bool)[codes]
        suspect |= np.array([label(text) in TOTAL_WORDS for text in texts], dtype=bool)[codes]
    unlabelled[-LONGEST_FOOT:] = True
    left = next((position for position, name in enumerate(header) if name), 0)
    values, codes = distinct(cells[unlabelled, left])
    odd = {header[left], *filter(_SUSPECT.match, map(str, values))}
    suspect[unlabelled] |= np.array([value in odd for value in values], dtype=bool)[codes]
    return suspect


def is_note(row: list[str]) -> bool:
    """Whether a row, which must hold something, begins as notes and sources do."""
    first, *others = filter(None, row)
    is_sentence = bool(re.search(r": |^[#*] ", first))
    return bool(_NOTE.match(first)) and (is_sentence or not any(map(is_number, others)))


def _is_total(row: list[str], near: Cells, keys: Mapping[str, int], labelled: set[int]) -> bool:
    if any(label(row[position]) in TOTAL_WORDS for position in labelled):
        return True
    first, *others = filter(None, row)
    word, position = label(first.partition("(")[0]), row.index(first)
    if word not in _SUMMARIES or not all(is_number(cell) or cell in MISSING for cell in others):
        return False
    if "age" not in keys or not row[keys["age"]] or word in ("subtotal", "grand total"):
        return True
    # Beside an age, "Total" may be both sexes, or a whole country with a row for each age.
    is_read = position in keys.values() and position != keys.get("policy_id")
    return not is_read and list(map(text_of, near[:, position])).count(first) == 1


def is_prose(row: list[str], header: list[str]) -> bool:
    """A last row of sentences, which unquoted commas or spaces may have cut into cells."""
    filled = [cell for cell in row if cell]
    text, numbers, named = " ".join(filled), sum(map(is_number, filled)), sum(map(bool, header))
    if len(filled) == 1 and named > 2 and _RULE_OR_CAPTION.search(text):
        return True
    if len(re.findall(r"[^\W\d_]{2,}", text)) < 3 and len(text) <= 25:
        return False
    if len(filled) > named:
        return not is_number(filled[0]) and numbers * 5 <= len(filled)
    if len(filled) == 1:
        return named > 1
    return len(filled) < named and filled[0].count(" ") > 1 and not numbers
