"""Propose a layout for each table on a sheet."""

import numpy as np

from service.actuarial.arrays import Ints
from service.formats.datasets.frame import Frame, frame_of
from service.formats.datasets.guessing.anchors import Block
from service.formats.datasets.guessing.blocks import find_blocks
from service.formats.datasets.guessing.columns import columns_of
from service.formats.datasets.guessing.groups import column_keys, row_keys, with_groups
from service.formats.datasets.guessing.titles import first_lines, following, with_titles
from service.formats.datasets.layout import Layout
from service.formats.datasets.marks import is_count
from service.formats.datasets.meanings import text_meaning
from service.formats.datasets.page import Page
from service.formats.datasets.selection import Selection
from service.formats.reading.headers import Vocabulary
from service.notices import Notice
from service.notices.dataset_files import TABLE_SKIPPED

_TABLES = "table"


def propose(
    page: Page, vocabulary: Vocabulary, selection: Selection, notices: list[Notice]
) -> list[Frame]:
    """At least one, which may be too incomplete to read.

    A later table is left out if it repeats an earlier one's cells, or says nothing of itself.
    """
    blocks = find_blocks(page, vocabulary)
    found: list[tuple[Block, Frame, list[Notice]]] = []
    lines: list[str] = []
    for block in blocks:
        said: list[Notice] = []
        lines = following(lines, block.captions) if found else first_lines(block.captions)
        layout = _bounded(
            page, block, columns_of(page, block, vocabulary, said), block is blocks[-1]
        )
        frame = frame_of(page, layout)
        if (grouped := with_groups(frame, selection, said)) != layout:
            frame = frame_of(page, grouped)
        frame = frame.described(with_titles(frame, lines, said))
        if not found or _has_counts(frame):
            found.append((block, frame, said))
    kept = _distinct(found, selection) if len(found) > 1 else [0]
    for at, (block, _, said) in enumerate(found):
        if at in kept:
            notices += said
        elif not selection.choices.get(_TABLES) or not selection.terms:
            title = f' ("{block.captions[-1][:60]}")' if block.captions else ""
            message = (
                f"{page.place(block.first)}: the table here{title} was left out, as it repeats "
                "another's cells or does not say what it holds. To read it, `select` its title, or "
                "mark it in `layout`."
            )
            notices.append(TABLE_SKIPPED(message))
    if (last := found[-1][1].layout.last_row) and found[-1][0] is blocks[-1]:
        message = f"{page.place()}: the numbers below row {last} were left out as another table."
        notices.append(TABLE_SKIPPED(message))
    return [found[at][1] for at in kept]


def _bounded(page: Page, block: Block, layout: Layout, last: bool) -> Layout:
    """With only notes below it, a table runs to the sheet's end, and so do next year's rows."""
    positions = [
        at
        for each in layout.counts
        for at in range(each.columns[0] - 1, each.columns[1] or page.width)
    ]
    below = np.arange(block.stop, page.height)
    numbered = below[page.any_in(positions, below, is_count)] if last else below
    if last and len(numbered) <= 100:
        unbounded = frame_of(page, layout) if len(numbered) else None
        if not unbounded or not np.isin(numbered, unbounded.rows).any():
            return layout
    return (
        layout.but(last_row=max(layout.first_row, page.number(block.stop - 1)))
        if len(below)
        else layout
    )


def _has_counts(frame: Frame) -> bool:
    return bool(frame.page.any_in(frame.positions.tolist(), frame.rows[:100], is_count).any())


def _distinct(found: list[tuple[Block, Frame, list[Notice]]], selection: Selection) -> list[int]:
    titles = [block.captions[-1] if block.captions else "" for block, _, _ in found]
    picked = selection.pick(_TABLES, titles, [])
    order = sorted(range(len(found)), key=lambda at: titles[at] not in picked)
    first = found[0][0]
    kept: list[int] = []
    rivals: set[int] = set()
    seen: dict[int, Ints] = {}
    for at in order:
        block, frame, _ = found[at]
        cells = (row_keys(frame)[:, None] + column_keys(frame)).ravel()
        earlier = [other for other in seen if np.isin(cells[:50], seen[other]).any()]
        alike = [frame.page.row(row) for row in block.header] == [
            frame.page.row(row) for row in first.header
        ]
        own = alike or any(
            text_meaning(line).says_anything for line in (*block.captions, *frame.header)
        )
        dated = frame.layout.label("year") or all(each.year for each in frame.counts)
        if earlier:
            rivals.update([at, *earlier])
        elif not at or (own and dated):
            kept.append(at)
            seen[at] = cells
    values = [titles[at] for at in sorted(rivals) if titles[at]]
    selection.offer(_TABLES, values, [titles[at] for at in kept if at in rivals])
    return sorted(kept)
