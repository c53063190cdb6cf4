"""What offices print among their counts: flags beside numbers, and marks in place of them."""

import re
from collections.abc import Mapping

import numpy as np

from service.formats.datasets.values import folded
from service.formats.reading.numbers import MISSING, is_number, is_plain, joined
from service.formats.reading.sheet import Cell, Cells, distinct, text_of
from service.formats.reading.words import words

SUPPRESSED = re.compile(r"suppressed|confidential|\[?c\]?|x|\*+|<=? ?\d\d?|: ?c")
_NOT_GIVEN = MISSING | words(
    "not applicable,not available,unreliable,missing,no data,n.d.,nd,n.v.,/,....,[x],[z],[u]"
)
FLAG = re.compile(r"[bcdefimnprsuvz]{1,3}|[(\[][a-z]{1,3}[)\]]|[*†‡]+")
_FLAGGED = re.compile(
    r"(.*[\d:])(?: (?!m)[bcdefinprsuz]{1,3}|[epr]| \d\)"
    r"| ?[(\[](?:[a-jln-z]|unreliable)[)\]]| ?[*†‡]+\)?)"
)


def unflagged(text: str) -> str:
    """A folded cell without its flag, and empty if it stands for no number."""
    if (found := _FLAGGED.fullmatch(text[:100])) and (found[1] == ":" or is_number(found[1])):
        text = found[1]
    return "" if text in _NOT_GIVEN or SUPPRESSED.fullmatch(text) else text


def is_count(cell: Cell) -> bool:
    if not isinstance(cell, str) or cell.isdigit():
        return True
    return bool(cell) and (is_number(cell) or is_number(unflagged(folded(cell))))


def is_word(text: str) -> bool:
    """Whether a cell is neither a count nor a mark for one."""
    return bool(unflagged(folded(text))) and not is_count(text)


def cleaned(cells: Cells, marks: Mapping[str, float | None]) -> tuple[Cells, dict[str, int]]:
    """The cells as bare numbers, and where in them each kind of mark first stands.

    The kinds are `flag`, `dash` and `suppressed`. A cell that is not understood stays as it is.
    """
    if not marks and is_plain(joined(cells.ravel().tolist()), b".,"):
        return cells, {}
    meant = {folded(mark): "" if value is None else value for mark, value in marks.items()}
    values, codes = distinct(cells)
    kinds: dict[str, int] = {}
    for code, cell in enumerate(values):
        text = folded(text_of(cell))
        if text in meant:
            values[code] = meant[text]
        elif isinstance(cell, str):
            bare = text if text.isdigit() else unflagged(text)
            values[code] = bare if not bare or bare.isdigit() or is_number(bare) else cell
            if bare != text and (kind := _kind(text, bare)) and kind not in kinds:
                kinds[kind] = int(np.argmax(codes == code))
    return np.array(values, dtype=object)[codes], kinds


def _kind(text: str, bare: str) -> str | None:
    if bare:
        return "flag"
    return "dash" if text in ("-", "--") else "suppressed" if SUPPRESSED.fullmatch(text) else None
