"""Divide a sheet into its tables: those below one another, and those side by side."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from service.actuarial.arrays import Ints
from service.formats.datasets.guessing.anchors import (
    WINDOW,
    Block,
    ages_along,
    first_block,
    has_counts,
    is_age,
    is_age_header,
    without_ages,
)
from service.formats.datasets.guessing.titles import is_caption
from service.formats.datasets.layout import MOST_LAYOUTS
from service.formats.datasets.marks import is_count, is_word
from service.formats.datasets.meanings import key_of
from service.formats.datasets.page import Page
from service.formats.datasets.values import Aside, holds, is_total, value_of, year_of
from service.formats.reading.body import is_note
from service.formats.reading.headers import Vocabulary


def find_blocks(page: Page, vocabulary: Vocabulary) -> list[Block]:
    """From the top down, and from left to right. There is always at least one."""
    if page.sheet.source.format == "json":
        return [first_block(page, range(1), vocabulary) or without_ages(page, vocabulary)]
    blocks: list[Block] = []
    top = 0
    while len(blocks) <= MOST_LAYOUTS and (
        block := first_block(page, range(top, min(page.height, top + WINDOW)), vocabulary)
    ):
        titles = range(block.top, min(block.header, default=block.first))
        captions = [*map(page.line, titles), *_corner(page, block, vocabulary)]
        block = replace(block, captions=tuple(filter(None, captions)))
        for part in _parts(page, block, vocabulary):
            blocks += _side_by_side(page, part, vocabulary)
            if len(blocks) > MOST_LAYOUTS:
                break
        top = max(blocks[-1].stop, top + 1)
    return blocks or [without_ages(page, vocabulary)]


def _corner(page: Page, block: Block, vocabulary: Vocabulary) -> list[str]:
    """A header over the ages that says "Deaths" or "Males" is the table's caption."""
    if block.age_column is None:
        return []
    texts = (page.row(index)[block.age_column] for index in block.header)
    return [text for text in texts if text and not key_of(text, vocabulary) and is_caption(text)]


def _data_rows(page: Page, block: Block) -> Ints:
    rows = np.arange(block.first, page.height)
    if block.age_column is not None:
        return rows[page.where(block.age_column, rows, is_age)]
    ages = [at for at, text in enumerate(page.row(block.age_row or 0)) if is_age_header(text)]
    cells, headers = page.sheet.cells, np.zeros(len(rows), dtype=bool)
    for index in block.header:
        alike = (cells[rows[:, None], ages[:3]] == cells[index, ages[:3]]).all(axis=1)
        headers[alike] |= np.array([page.row(at) == page.row(index) for at in rows[alike]], bool)
    # A narrower table below has nothing under the older ages.
    older = ages[len(ages) // 2 :]
    return rows[page.any_in(older, rows, lambda cell: not is_word(str(cell))) & ~headers]


def _parts(page: Page, block: Block, vocabulary: Vocabulary) -> Iterator[Block]:
    """Split a table at each caption among its rows, and end it where another has its own header."""
    data, header = _data_rows(page, block), list(map(page.row, block.header))
    if not len(data):
        yield block
        return
    after = np.append(block.first - 1, data)
    for at in np.flatnonzero(np.diff(after) > 1).tolist() if not block.sections else ():
        gap = range(after[at] + 1, after[at + 1])
        breaks = [i for i in gap if page.row(i) in header or _is_break(page, block, i)]
        if not (said := [index for index in breaks if page.row(index) not in header]):
            continue
        if at:
            yield replace(block, stop=breaks[0])
            rest = range(breaks[0], gap.stop + 1)
            headed = any(_is_header(page, block, index) for index in said)
            if headed and (below := first_block(page, rest, vocabulary)) and below.header:
                return
            block = replace(block, top=breaks[0], captions=())
        block = replace(
            block, first=breaks[-1] + 1, captions=(*block.captions, *map(page.line, said))
        )
    stop = int(data[-1]) + 1
    while stop < page.height and _continues(page, block, stop):
        stop += 1
    yield replace(block, stop=stop)


def _is_header(page: Page, block: Block, index: int) -> bool:
    """Counts near 2,000 look like years, so years must be orderly and have no data beside them."""
    row = page.row(index)
    if block.age_column is None:
        worded = sum(map(is_word, row)) > 2 and not any(map(is_count, row))
        return worded or ages_along(page, index)
    corner, right = row[block.age_column], list(filter(None, row[block.age_column + 1 :]))
    if re.search(r"\d", corner) or has_counts(right):
        return False
    if not any(map(is_count, right)):
        return bool(right) and all(map(is_word, right)) and not is_total(corner)
    above = {text for at in block.header for text in page.row(at)}
    years = [text for text in dict.fromkeys(right) if holds("year", text)]
    steps = np.diff([each.first for each in map(year_of, years) if each])
    orderly = len(set(steps.tolist())) < 2 and np.abs(steps).max(initial=1) in (1, 5, 10)
    named = corner in above or not corner or (len(years) > 1 and is_caption(corner))
    labelled = any(text and text not in {*above, *years, corner} for text in row)
    wide = any(holds("year", text) for text in above)
    return wide and named and not labelled and (orderly or above.issuperset(years))


def _is_break(page: Page, block: Block, index: int) -> bool:
    """A caption or a header: not a blank row, a note, a total, or counts whose age is not known."""
    row = page.row(index)
    filled = list(filter(None, row))
    if not filled or is_note(row):
        return False
    if len(filled) == 1:
        return is_word(filled[0]) or holds("year", filled[0])
    age = "" if block.age_column is None else row[block.age_column]
    if value_of("age", age) is Aside.TOTAL and any(map(is_count, filled)):
        return False
    return holds("sex", age) or _is_sentence(page, row) or _is_header(page, block, index)


def _is_sentence(page: Page, row: list[str]) -> bool:
    """Whether the row is a line of words, and perhaps one year, that the delimiter has cut."""
    filled = list(filter(None, row))
    cut = page.sheet.source.delimiter in ("space", "comma") and filled == row[: len(filled)]
    others = [text for text in filled[1:] if not is_word(text)]
    dated = len(others) == 1 and holds("year", others[0]) and is_caption(filled[0])
    numbered = page.sheet.source.delimiter == "space" and len(others) < len(filled) / 3
    return cut and is_word(filled[0]) and (not others or dated or numbered)


def _continues(page: Page, block: Block, index: int) -> bool:
    """Whether a row that has no age is still the table's: a total, or one to fill or to refuse."""
    row = page.row(index)
    if not any(row):
        below = page.row(index + 1) if index + 1 < page.height else []
        age = below[block.age_column] if below and block.age_column is not None else ""
        mistyped = age[:1].isdigit() and not is_count(age) and len(age) < 20
        return (mistyped or is_total(next(filter(None, below), ""))) and has_counts(below)
    figures = [text for at, text in enumerate(row) if text and at != block.age_column]
    return not (is_note(row) or _is_break(page, block, index) or all(map(is_word, figures)))


def _side_by_side(page: Page, block: Block, vocabulary: Vocabulary) -> list[Block]:
    """Tables that share their rows each have a column of ages, under the same header."""
    if block.age_column is None or not block.header:
        return [block]
    row, age = page.row(block.header[-1]), block.age_column
    rows = np.arange(block.first, min(block.stop, block.first + 5))
    own = page.sheet.cells[rows[:2], age].tolist()

    def has_ages(at: int) -> bool:
        """The same ages, or as in a yearbook, the later ones."""
        later = bool(key_of(row[age], vocabulary)) and page.where(at, rows[:2], is_age).all()
        return bool(later or page.sheet.cells[rows[:2], at].tolist() == own)

    ages = [at for at in range(age + 2, page.width - 1) if row[at] == row[age] and has_ages(at)]
    labels = next((n for n in range(age) if not key_of(row[age - n - 1], vocabulary)), age)
    edges = [0, *(at - labels for at in ages), page.width]
    if not ages or any(start >= stop for start, stop in pairwise(edges)):
        return [block]
    found = []
    for at, (start, stop) in zip([age, *ages], pairwise(edges), strict=True):
        titled = [
            i
            for i in block.header[:-1]
            if (text := page.row(i)[start]) and not key_of(text, vocabulary)
        ]
        header = range(max(titled, default=block.header.start - 1) + 1, block.header.stop)
        lines = (page.line(index, slice(start, stop)) for index in range(block.top, header.start))
        captions = tuple(filter(None, lines))
        found.append(
            replace(
                block, header=header, columns=range(start, stop), age_column=at, captions=captions
            )
        )
    return found
