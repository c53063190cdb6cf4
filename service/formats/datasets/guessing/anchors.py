"""Find where a table starts. It is known by its ages, down a column or along a row."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from service.actuarial.arrays import Ints
from service.actuarial.experience.ages import AgeGroup
from service.formats.datasets.marks import is_count, is_word
from service.formats.datasets.meanings import column_meaning, key_of
from service.formats.datasets.page import Page
from service.formats.datasets.values import holds, is_total, value_of
from service.formats.reading.body import is_note
from service.formats.reading.headers import Vocabulary
from service.formats.reading.numbers import is_number
from service.formats.reading.sheet import text_of

WINDOW = 100
"""A table starts within this many rows of the sheet's top, or of the table above it."""
CODED_AGE = re.compile(r"(deaths|pop)([1-9]\d?)", re.IGNORECASE)
"""The columns of the World Health Organization's mortality database."""

_WIDEST = 2000
_LABELS_WITHIN = 40
_HEADER_DEPTH = 4
_LIFETIME = 80
_STEPS = (1, 4, 5, 10)
_IN_A_TITLE = re.compile(r"(?i)^(?!\W*age\b)[^(]*\b(?:by|nach|par|por)\b")


@dataclass(frozen=True)
class Block:
    """Where a table is, counted from 0. `top` is its first title, and `stop` the row after it.

    It has an `age_column` or an `age_row`, or neither if no ages were found. With `sections`, each
    age has a row to itself. `captions` are the lines that stand over it, from the top down.
    """

    top: int
    header: range
    first: int
    stop: int
    columns: range
    age_column: int | None = None
    age_row: int | None = None
    sections: bool = False
    captions: tuple[str, ...] = ()


def has_counts(cells: list[str]) -> bool:
    """Whether some of these cells are numbers, other than years."""
    return any(text and is_count(text) and not holds("year", text) for text in cells[:200])


def is_age(text: str) -> bool:
    return holds("age", text)


def is_age_header(text: str) -> bool:
    return is_age(text) or bool(CODED_AGE.fullmatch(text))


def is_row_numbers(texts: list[str]) -> bool:
    """R numbers rows from 1. Pandas does from 0, but so do ages, which go on for a lifetime."""
    start = 0 if 2 < len(texts) < _LIFETIME and texts[0] == "0" else 1
    return texts == [str(number) for number in range(start, start + len(texts))]


def first_block(page: Page, window: range, vocabulary: Vocabulary) -> Block | None:
    """The first table whose header, or else whose first age, is in the window."""
    unfilled = None
    for index in window:
        row, below = page.row(index)[:_WIDEST], np.arange(index + 1, min(page.height, index + 12))
        named = [at for at, text in enumerate(row) if text and key_of(text, vocabulary) == "age"]
        if named and not _is_title(page, row):
            for at in named:
                if page.any_in([at], below, lambda cell: is_age(text_of(cell))).any():
                    return _under(page, window.start, index, at, vocabulary)
            # A column that says "Age" in every row only names what its neighbour holds.
            headed = (
                page.where(named[0], np.arange(page.height), row[named[0]].__eq__).mean() <= 0.5
            )
            fields = {vocabulary.field(text) for text in row if text} - {None}
            if not unfilled and len(fields) > 1 and (headed or page.height < 3):
                unfilled = _under(page, window.start, index, named[0], vocabulary)
        if len(below) and ages_along(page, index):
            return _across(page, window.start, index, vocabulary)
        if sum(has_counts([text]) for text in row[:50]) > 1 and any(map(is_age, row[:50])):
            break
    if unfilled and not window.start:
        return unfilled
    return None if "age" in vocabulary.mapping else _unheaded(page, window, vocabulary)


def without_ages(page: Page, vocabulary: Vocabulary) -> Block:
    """The header is then the row with the most known words, or else the fullest."""

    def score(index: int) -> tuple[int, int]:
        row = list(filter(None, page.row(index)[:_WIDEST]))
        return len({vocabulary.field(text) for text in row} - {None}), len(row)

    index = max(range(min(page.height, WINDOW)), key=score)
    return Block(0, range(index, index + 1), index + 1, page.height, range(page.width))


def _is_title(page: Page, row: list[str]) -> bool:
    """Spaces or commas cut "Deaths by region, age, sex and year" into cells."""
    cut = page.sheet.source.delimiter in ("space", "comma")
    headed = page.sheet.source.delimiter == "comma" and holds("year", row[-1]) and all(row[:4])
    return cut and bool(_IN_A_TITLE.search(" ".join(row[:3]))) and not headed


def ages_along(page: Page, index: int) -> bool:
    """Whether a row is a header of ages. Small counts can look like one, but seldom in order."""
    cells = page.row(index)[:_WIDEST]
    row = list(filter(None, cells))
    if "frmat" in map(str.lower, row) and sum(bool(CODED_AGE.fullmatch(text)) for text in row) > 2:
        return True
    values = [value_of("age", text) for text in row]
    places = [at for at, value in enumerate(values) if isinstance(value, AgeGroup)]
    ages = [value for value in values if isinstance(value, AgeGroup) and value.first >= 0]
    steps = [abs(b.first - a.first) in (a.width, *_STEPS) for a, b in pairwise(ages) if a != b]
    worded = sum(not is_number(row[at]) for at in places) > 1
    if len(steps) < 2 - worded or sum(steps) < 0.7 * len(steps):
        return False
    if worded:
        return page.sheet.source.delimiter != "space" or len(places) > len(row) / 2
    if any(map(is_number, row[: places[0]])) or len(places) < 0.8 * (places[-1] - places[0] + 1):
        return False
    # Under a header for each of its numbers, a row is data.
    above = page.row(index - 1) if index else []
    over = {text for text, own in zip(above, cells, strict=False) if text and is_age(own)}
    return len(over) < max(2, len(places) - 1)


def _top_of_header(page: Page, top: int, index: int, last_label: int, words: Vocabulary) -> int:
    """Rows above a header are more of it, not titles, if they stand over its counts."""
    if page.sheet.source.delimiter == "space":
        return index
    for above in range(index - 1, max(top, index - _HEADER_DEPTH) - 1, -1):
        row = page.row(above)
        left, right = row[: last_label + 1], list(filter(None, row[last_label + 1 :]))
        known = all(column_meaning(text, words) or holds("year", text) for text in right[:20])
        if not any(left):
            upper = True
        elif all(key_of(text, words) for text in left if text):
            upper = known or len(right) > 1
        else:
            upper = known and len(right) > 1
        if not (right and upper) or has_counts(right):
            break
        index = above
    return index


def _under(page: Page, top: int, index: int, age: int, vocabulary: Vocabulary) -> Block:
    """The table whose ages run down a column, and which has a header in the row at `index`."""
    first, deepest = index + 1, min(page.height, index + _HEADER_DEPTH)
    while first < deepest and page.sheet.source.format != "json":
        row = page.row(first)
        own, right = row[age], list(filter(None, row[age + 1 :]))
        labelled = is_age(own) or is_total(own) or holds("sex", own) or re.search(r"\d", own)
        if labelled or not right or has_counts(right) or is_note(row):
            break
        first += 1
    rows = np.arange(first, min(page.height, first + 2 * WINDOW))
    aged = page.where(age, rows, is_age)
    counted = page.any_in((at for at in range(page.width) if at != age), rows, is_count)
    sections = bool(counted.any() and aged.any() and not (aged & counted).any())
    header = range(_top_of_header(page, top, index, age, vocabulary), first)
    return Block(top, header, first, page.height, range(page.width), age, sections=sections)


def _across(page: Page, top: int, index: int, vocabulary: Vocabulary) -> Block:
    row = page.row(index)
    left = next(at for at, text in enumerate(row) if is_age_header(text))
    left -= left > 0 and is_total(row[left - 1])
    first = index + 1
    while first < min(page.height - 1, index + _HEADER_DEPTH):
        below = page.row(first)
        named = any(key_of(text, vocabulary) for text in below if text)
        labelled = any(text and not key_of(text, vocabulary) for text in below[:left])
        figures = list(filter(is_count, below[left:]))
        # Years under ages repeat themselves, which counts near 2,000 do not.
        cycle = len(set(figures))
        repeating = len(figures) > 2 * cycle and figures[cycle:] == figures[:-cycle]
        counted = has_counts(figures) or (labelled and figures and not repeating)
        said = any(is_word(text) or holds("year", text) for text in below[left:])
        if counted or not (named or said):
            break
        first += 1
    header = range(_top_of_header(page, top, index, left - 1, vocabulary), first)
    return Block(top, header, first, page.height, range(page.width), age_row=index)


def _unheaded(page: Page, window: range, vocabulary: Vocabulary) -> Block | None:
    """The likeliest column of ages by its cells alone: in words, or else not numbering the rows."""
    rows = np.arange(window.start, min(page.height, window.stop + 2 * WINDOW))
    found: list[tuple[tuple[bool, ...], Block]] = []
    for position in range(min(page.width - 1, _LABELS_WITHIN) if len(window) else 0):
        cells = [text_of(cell) for cell in page.sheet.cells[rows, position]]
        texts = list(filter(is_age, dict.fromkeys(cells)))
        among = set(cells[: cells.index(texts[-1])] if texts else ())
        others = sum(is_number(text) and not is_age(text) for text in among)
        if texts and others <= len(texts) / 10 and cells.index(texts[0]) < len(window):
            first = int(rows[cells.index(texts[0])])
            block = _over(page, window.start, first, position, vocabulary)
            if _are_ages(page, block, texts, rows[rows >= first], vocabulary):
                worded = not all(map(is_number, texts))
                found.append(((worded, not is_row_numbers(texts), len(texts) > 2), block))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def _are_ages(page: Page, block: Block, texts: list[str], rows: Ints, words: Vocabulary) -> bool:
    """Bare numbers must rise evenly, and under an unknown header they must span a lifetime."""
    position = block.age_column or 0
    heading = page.row(block.header[-1])[position] if block.header else None
    field = words.field(heading or "")
    if field in ("year", "sex", "value") or holds("year", heading or ""):
        return False
    if field and block.header and sum(holds("year", text) for text in page.row(block.header[-1])):
        heading = ""
    elif field:
        return False
    if not page.any_in(range(position + 1, page.width), rows[:3], is_count).any():
        return False
    groups = (value_of("age", text) for text in texts)
    ages = sorted({each.first for each in groups if isinstance(each, AgeGroup) and each.first >= 0})
    if not ages or sum(not is_number(text) for text in texts) > (len(texts) < 3):
        return bool(ages)
    regular = sum(step in _STEPS for step in np.diff(ages)) >= 0.8 * (len(ages) - 1)
    lifelong = len(ages) > 9 and ages[0] == 0 and ages[-1] >= 60
    return regular and (lifelong or heading == "" or (heading is None and len(ages) > 2))


def _over(page: Page, top: int, first: int, age: int, vocabulary: Vocabulary) -> Block:
    """The table whose first age is at row `first`: its header is the nearest one above."""
    for index in range(first - 1, max(top, first - 12) - 1, -1):
        row = page.row(index)
        right = row[age + 1 : _WIDEST]
        named = any(is_word(text) or holds("year", text) for text in right)
        if named and not (has_counts(right) or (is_total(row[age]) and any(map(is_count, right)))):
            return _under(page, top, index, age, vocabulary)
    return Block(top, range(0), first, page.height, range(page.width), age)
