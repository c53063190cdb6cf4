"""Numbers as people write them: either decimal mark, grouped thousands, any script's digits."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from service.actuarial.arrays import Floats
from service.formats.reading.sheet import Cell, shown
from service.formats.upload import DecimalMark

MISSING = frozenset(
    {"", ".", "..", "...", ":", "-", "--", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none"}
)

_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
_THAI_DIGITS = {0x0E50 + digit: str(digit) for digit in range(10)}
# NFKC would turn a footnote's superscript into one more digit of the number before it.
_SUPERSCRIPTS = dict.fromkeys(map(ord, "⁰¹²³⁴⁵⁶⁷⁸⁹"), "*")
_PLAIN_FORMS = _DASHES | _INVISIBLE | _THAI_DIGITS | _SUPERSCRIPTS | {0x2019: "'"}


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{separator} '])\d{{3}}(?:\1\d{{3}})*"
    indian = rf"[1-9]\d?(?:[{separator}]\d\d)+[{separator}]\d{{3}}"
    digits = rf"(?:{grouped}|{indian}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:e[+-]?\d{{1,3}})?", re.ASCII)


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _pattern(".", ","),
    "comma": _pattern(",", "."),
}
_EMPTY: dict[Cell, Cell] = {"": math.nan, ".": math.nan}
_THREE_PLACES = re.compile(r"\.(?<!^0\.)(?:\d{3})?(?!\d)", re.MULTILINE)
"""A point that may group thousands, or has no digits after it."""


@dataclass(frozen=True)
class Numbers:
    """NaN where a cell is missing or faulty; `faults` says why, by position."""

    values: Floats
    faults: dict[int, str] = field(default_factory=dict)
    mark: DecimalMark | None = None
    ambiguous: bool = False


def plain(cell: Cell) -> str:
    """Lower-case text with ASCII digits, dashes and spaces."""
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_PLAIN_FORMS))
    return text.strip().lower()


def is_number(cell: Cell) -> bool:
    text = plain(cell)
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def read_numbers(
    cells: Sequence[Cell],
    given: DecimalMark | None = None,
    usual: DecimalMark | None = None,
    percent: bool = False,
) -> Numbers:
    """Read cells that share a decimal mark.

    Unless the mark is `given`, cells that can be read only one way decide it for those, such as
    1,234, that can be read both ways. Failing that, `usual` does; failing that, they are faults.
    """
    if given != "comma" and (quick := _read_plain(cells, given or usual)) is not None:
        return quick
    readings = [_both_readings(cell, percent) for cell in cells]
    mark, settled = (given, True) if given else _decide(cells, readings, usual)
    values, faults, ambiguous = np.full(len(cells), np.nan), {}, False
    for position, (cell, reading) in enumerate(zip(cells, readings, strict=True)):
        if reading is None:
            continue
        value = reading.get(mark or "point")
        if not settled and len(set(reading.values())) == 2:
            ambiguous = True
            faults[position] = (
                f'"{shown(cell)}" could be {reading["point"]:.10g} or {reading["comma"]:.10g}. '
                "Set `decimal_mark` to point or comma."
            )
        elif value is not None:
            values[position] = value
        elif reading:
            faults[position] = (
                f'"{shown(cell)}" is not a number with a decimal {mark}, as the others are. '
                "Correct it, or set `decimal_mark`."
            )
        else:
            faults[position] = f'"{shown(cell)}" is not a number. Correct it, or leave it empty.'
    return Numbers(values, faults, mark, ambiguous)


def joined(cells: Sequence[Any]) -> str:
    """The cells that are text, a line each."""
    try:
        return "\n".join(cells)
    except TypeError:
        return "\n".join([cell for cell in cells if isinstance(cell, str)])


def is_plain(text: str, marks: bytes = b".") -> bool:
    """Whether lines hold nothing but digits and these marks."""
    return text.isascii() and not text.encode().translate(None, b"0123456789\n" + marks)


def _read_plain(cells: Sequence[Cell], expected: DecimalMark | None) -> Numbers | None:
    """The common case at the speed of C: only digits and decimal points."""
    text = joined(cells)
    if not is_plain(text):
        return None
    if "." in text and expected != "point" and not _mostly_decimal_points(text):
        return None
    try:
        values = np.fromiter(map(float, map(_EMPTY.get, cells, cells)), float, len(cells))
    except ValueError:
        return None
    return (
        None if np.isinf(values).any() else Numbers(values, mark="point" if "." in text else None)
    )


def _mostly_decimal_points(text: str) -> bool:
    return 2 * len(_THREE_PLACES.findall(text)) < text.count(".")


def _both_readings(cell: Cell, percent: bool) -> dict[DecimalMark, float] | None:
    """The value under each mark that can read the cell, or None if the cell is missing."""
    if not isinstance(cell, str):
        return {"point": cell, "comma": cell} if math.isfinite(cell) else {}
    text = plain(cell)
    if text.isascii() and text.isdigit() and len(text) < 100:
        return dict.fromkeys(_PATTERNS, float(text))
    if text in MISSING:
        return None
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    hundredths = percent and text.endswith("%")
    if hundredths:
        text = text[:-1].rstrip()
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if len(text) < 100 and pattern.fullmatch(text):
            digits = text.replace(" ", "").replace("'", "")
            digits = (
                digits.replace(",", "")
                if mark == "point"
                else digits.replace(".", "").replace(",", ".")
            )
            value = float(Decimal(digits) / 100) if hundredths else float(digits)
            if math.isfinite(value):
                readings[mark] = value
    return readings


def _decide(
    cells: Sequence[Cell],
    readings: Sequence[dict[DecimalMark, float] | None],
    usual: DecimalMark | None,
) -> tuple[DecimalMark | None, bool]:
    """The likelier mark, and whether it is sure enough for cells that can be read both ways."""
    votes: dict[DecimalMark, int] = {"point": 0, "comma": 0}
    either, whole = [], []
    for cell, reading in zip(cells, readings, strict=True):
        if reading and len(reading) == 1:
            votes[next(iter(reading))] += 1
        elif reading and reading["point"] != reading["comma"]:
            either.append(str(cell))
        elif reading:
            whole.append(abs(reading["point"]))
    mark = max(votes, key=lambda name: (votes[name], name == usual))
    if votes[mark]:
        # One mistyped 1,5 must not turn every 100,000 into a hundred.
        as_decimals = sum({"point": ".", "comma": ","}[mark] in cell for cell in either)
        needed = 0 if mark == usual else as_decimals + 1 if usual else as_decimals / 20
        return mark, votes[mark] >= needed and (mark == usual or min(votes.values()) == 0)
    if not either:
        return None, True
    if _group_thousands(either, whole):
        grouped: DecimalMark = "point" if "," in either[0] else "comma"
        return grouped, usual in (None, grouped)
    return usual, usual is not None


def _group_thousands(either: Sequence[str], whole: Sequence[float]) -> bool:
    """Whole numbers below a thousand, and always three digits after one kind of separator.

    Decimals written to three places would show 395 as 395.000. Written shorter, none would end
    in a zero, and among many some would have only one or two places.
    """
    if max(whole, default=1000) >= 1000 or len({"," in cell for cell in either}) > 1:
        return False
    ends_in_zero = any(cell.rstrip().endswith(("0", "\u0e50")) for cell in either)
    return min(len(set(either)), len(set(whole))) >= (3 if ends_in_zero else 20)
