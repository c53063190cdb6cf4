"""Policy ids, as UTF-8 of one width. A million of them are never Python strings."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Ints
from service.formats.reading.sheet import Cell, text_of

Ids = NDArray[np.bytes_]

LONGEST = 64
TOO_LONG = b"?" * (LONGEST + 1)
"""What stands for any longer id."""

_NATIONAL = re.compile(rb"\d{3}-\d\d-\d{4}|[A-Z]{2} ?\d\d ?\d\d ?\d\d ?[A-D]")
_SAMPLE = 100
_ODD = np.uint64(0x9E3779B97F4A7C15)


def of_cells(cells: Sequence[Cell], codes: NDArray[Any]) -> Ids:
    texts = ((c.strip() if isinstance(c, str) else text_of(c)).encode() for c in cells)
    ids: Ids = np.array([each if len(each) <= LONGEST else TOO_LONG for each in texts], "S")[codes]
    return ids


def of_text(column: Any) -> Ids:
    """Of a pyarrow column of strings."""
    import pyarrow.compute as pc

    column = pc.utf8_trim_whitespace(column)
    lengths = pc.binary_length(column)
    if (width := pc.max(lengths).as_py() or 1) > LONGEST:
        column = pc.if_else(pc.greater(lengths, LONGEST), TOO_LONG.decode(), column)
        width = len(TOO_LONG)
    chunks = (pc.ascii_rpad(chunk, width, padding="\0") for chunk in column.chunks if len(chunk))
    return np.concatenate([np.frombuffer(c.buffers()[2], f"S{width}", len(c)) for c in chunks])


def repeats(ids: Ids) -> tuple[Ints, Ints]:
    """The rows whose id is in an earlier row, and the first such row of each.

    Numbers sort many times faster than text, so only ids that share a hash are compared.
    """
    words = ids.astype(f"S{-(-ids.itemsize // 8) * 8}").view(np.uint64).reshape(len(ids), -1)
    hashes = np.zeros(len(ids), np.uint64)
    for word in words.T:
        hashes ^= word
        hashes *= _ODD
        hashes ^= hashes >> np.uint64(32)
    ordered = np.sort(hashes)
    rows = np.flatnonzero(np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]]))
    _, firsts, codes = np.unique(ids[rows], return_index=True, return_inverse=True)
    first = rows[firsts[codes]]
    again = (first != rows) & (ids[rows] != b"")
    return rows[again], first[again]


def look_national(ids: Ids) -> bool:
    """As those of Thailand, the United States or the United Kingdom do."""
    sample = list(filter(None, ids[:_SAMPLE].tolist()))
    return sum(bool(_NATIONAL.fullmatch(id)) or _is_thai(id) for id in sample) > 0.8 * len(sample)


def _is_thai(id: bytes) -> bool:
    """Thirteen digits, of which the last checks the others."""
    digits = re.sub(rb"[ -]", b"", id)
    if len(digits) != 13 or not digits.isdigit():
        return False
    *body, check = (digit - ord("0") for digit in digits)
    return (11 - sum((13 - at) * digit for at, digit in enumerate(body)) % 11) % 10 == check
