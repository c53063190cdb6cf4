"""Propose a layout for each table on a sheet."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Ints
from service.formats.datasets.frame import Frame, frame_of
from service.formats.datasets.guessing.anchors import Block
from service.formats.datasets.guessing.blocks import find_blocks
from service.formats.datasets.guessing.counts import counts_of
from service.formats.datasets.guessing.groups import column_keys, row_keys, with_groups
from service.formats.datasets.guessing.labels import labels_down
from service.formats.datasets.guessing.titles import (
    first_lines,
    following,
    is_caption,
    with_titles,
)
from service.formats.datasets.guessing.view import View
from service.formats.datasets.layout import MOST_COUNTS, Layout
from service.formats.datasets.marks import is_count
from service.formats.datasets.page import Page
from service.formats.datasets.selection import Selection
from service.formats.datasets.values import Aside, Unreadable
from service.formats.reading.body import LONGEST_FOOT
from service.formats.reading.headers import Vocabulary
from service.notices import Notice
from service.notices.dataset_files import TABLE_SKIPPED

_TABLES = "table"


@dataclass(frozen=True, eq=False)
class _Table:
    block: Block
    frame: Frame
    notices: list[Notice]

    @property
    def title(self) -> str:
        return self.block.captions[-1] if self.block.captions else ""


def propose(
    page: Page, vocabulary: Vocabulary, selection: Selection, notices: list[Notice]
) -> list[Frame]:
    """At least one, which may be too incomplete to read."""
    tables = list(_tables(page, vocabulary, selection))
    kept = _distinct(tables, selection) if len(tables) > 1 else tables
    chosen = _TABLES in selection.choices and selection.terms
    for table in tables:
        if table in kept:
            notices += table.notices
        elif not chosen:
            title = f' ("{table.title[:60]}")' if table.title else ""
            message = (
                f"{page.place(table.block.first)}: the table here{title} was left out, as it "
                "repeats another's cells or does not say what it holds. To read it, `select` its "
                "title, or mark it in `layout`."
            )
            notices.append(TABLE_SKIPPED(message))
    last = tables[-1].frame
    below = np.arange(page.index(last.layout.last_row or page.number(page.height)) + 1, page.height)
    if page.any_in(last.positions.tolist(), below, is_count).any():
        message = f"{page.place()}: the numbers below row {last.layout.last_row} were left out."
        notices.append(TABLE_SKIPPED(message))
    return [table.frame for table in kept]


def _tables(page: Page, vocabulary: Vocabulary, selection: Selection) -> Iterator[_Table]:
    blocks, lines = find_blocks(page, vocabulary), list[str]()
    for block in blocks:
        view = View(page, block, vocabulary, [])
        lines = (
            first_lines(block.captions) if block is blocks[0] else following(lines, block.captions)
        )
        frame = _bounded(page, block, _from_cells(view), block.stop == blocks[-1].stop)
        if (grouped := with_groups(frame, selection, view.notices)) != frame.layout:
            frame = frame_of(page, grouped)
        frame = frame.described(with_titles(frame, lines, view.notices))
        if block is blocks[0] or page.any_in(frame.positions, frame.rows[:100], is_count).any():
            yield _Table(block, frame, view.notices)


def _from_cells(view: View) -> Layout:
    page, down = view.page, labels_down(view)
    across, counts = counts_of(view, down)
    taken = {label.holds for label in across}
    return Layout(
        file=page.file,
        sheet=page.sheet.source.sheet,
        header_rows=list(map(page.number, view.block.header)),
        first_row=page.number(view.block.first),
        labels=[label for label in down if label.holds not in taken] + across,
        counts=counts[:MOST_COUNTS],
    )


def _bounded(page: Page, block: Block, layout: Layout, lowest: bool) -> Frame:
    """With only notes below it, a table runs to the sheet's end, and so do next year's rows."""
    if lowest and page.height - block.stop <= LONGEST_FOOT:
        frame = frame_of(page, layout)
        if not (frame.rows >= block.stop).any():
            return frame
    return frame_of(page, layout.but(last_row=max(layout.first_row, page.number(block.stop - 1))))


def _distinct(tables: list[_Table], selection: Selection) -> list[_Table]:
    """Of tables for the same cells, the first or the selected. A later one must explain itself."""
    picked = selection.pick(_TABLES, [table.title for table in tables], [])
    seen: dict[_Table, Ints] = {}
    known: set[int] = set()
    rivals: set[_Table] = set()
    for table in sorted(tables, key=lambda each: each.title not in picked):
        if table is not tables[0] and not _explains_itself(table, tables[0]):
            continue
        cells = (row_keys(table.frame)[:, None] + column_keys(table.frame)).ravel()
        if shared := known.intersection(cells.tolist()):
            rivals |= {table, next(other for other in seen if min(shared) in seen[other])}
        else:
            seen[table] = cells
            known.update(cells.tolist())
    titles = [table.title for table in tables if table in rivals and table.title]
    selection.offer(_TABLES, titles, [table.title for table in seen if table in rivals])
    return [table for table in tables if table in seen]


def _explains_itself(table: _Table, first: _Table) -> bool:
    frame = table.frame
    said = any(is_caption(line) for line in (*table.block.captions, *frame.header))
    dated = frame.layout.label("year") or all(each.year for each in frame.counts)
    readable = all(each.are(Unreadable, Aside.BLANK).mean() < 0.5 for each in frame.down)
    return bool(dated and readable and (said or frame.header == first.frame.header))
