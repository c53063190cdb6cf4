"""Lay a layout over a sheet: which rows and columns hold counts, and what labels each of them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Bools, Ints
from service.actuarial.experience.ages import OLDEST_AGE, AgeGroup
from service.actuarial.problems import InputError
from service.formats.datasets.layout import Layout, LayoutCounts, LayoutLabel, Role
from service.formats.datasets.marks import is_count, is_word
from service.formats.datasets.page import Page, compact, latest, spanned
from service.formats.datasets.values import Aside, Unreadable, Value, folded, is_total, value_of
from service.formats.reading.body import LONGEST_FOOT, is_note, is_prose
from service.formats.reading.sheet import Cell, text_of

_MOST_SPARE = 60
_WORD = re.compile(r"[^\W\d]{8}|[^\W\d] [^\W\d]")


@dataclass(frozen=True, eq=False)
class Labels:
    """A label's distinct texts and their values. `codes` runs along the rows or the columns."""

    label: LayoutLabel
    texts: list[str]
    values: list[Value]
    codes: Ints

    @classmethod
    def read(cls, label: LayoutLabel, texts: list[str], codes: Ints) -> Self:
        means = {folded(text): meant for text, meant in label.means.items()}
        keep = None if label.keep is None else set(map(folded, label.keep))

        def read(text: str) -> Value:
            meant = means.get(folded(text), text) if means else text
            if meant is None or (keep is not None and folded(text) not in keep):
                return Aside.LEFT_OUT
            value = value_of(label.holds, meant)
            return _shifted(value, label.shift) if label.shift else value

        return cls(label, texts, list(map(read, texts)), codes)

    def each(self, of: Callable[[Any], object]) -> NDArray[Any]:
        return np.array([of(value) for value in self.values])[self.codes]

    def are(self, *kinds: Aside | type) -> Bools:
        found = [value in kinds or type(value) in kinds for value in self.values]
        return np.array(found, dtype=bool)[self.codes]

    def take(self, kept: Bools | Ints) -> Self:
        used, codes = compact(self.codes[kept])
        texts, values = [self.texts[at] for at in used], [self.values[at] for at in used]
        return replace(self, texts=texts, values=values, codes=codes)


def _shifted(value: Value, shift: int) -> Value:
    if not isinstance(value, AgeGroup) or value.first < 0:
        return value
    if value.first + shift < 0 or value.first + value.width + shift > OLDEST_AGE + 1:
        return Unreadable(f"`shift` takes age {value} outside 0 to {OLDEST_AGE}.", "invalid_cell")
    return AgeGroup(value.first + shift, None if value.last is None else value.last + shift)


@dataclass(frozen=True, eq=False)
class Frame:
    """`down` labels the `rows`. `across` labels the `positions`, and `counts` describes them.

    `aside` are the rows of totals and notes, and `aside_down` their labels. A label may yet be
    unreadable: nothing is refused until the counts are read.
    """

    page: Page
    layout: Layout
    header: list[str]
    rows: Ints
    down: list[Labels]
    aside: Ints
    aside_down: list[Labels]
    positions: Ints
    counts: list[LayoutCounts]
    across: list[Labels]

    def labels(self, holds: Role) -> Labels | None:
        return next((each for each in self.down + self.across if each.label.holds == holds), None)

    @property
    def spare(self) -> list[int]:
        """The columns that are neither counts nor labels, or that may say more than their label."""
        whole = (each.label for each in self.down if each.label.holds != "measure")
        used = {label.position for label in whole if not label.sections}
        used.update(self.positions.tolist())
        return [at for at in range(self.page.width) if at not in used][:_MOST_SPARE]

    @cached_property
    def fixed(self) -> dict[str, str]:
        """The spare columns and groups that have one text in every row, by their headers."""
        groups = [each for each in self.down if each.label.holds == "group"]
        found = {each.label.name: each.texts for each in groups}
        for at in self.spare if len(self.rows) else ():
            cells = self.page.sheet.cells[:, at]
            if cells[self.rows[-1]] in (cells[self.rows[0]], ""):
                texts = self.page.texts(at, self.rows)[0]
                found[self.header[at] or f"column {at + 1}"] = list(filter(None, texts))
        return {header: texts[0] for header, texts in found.items() if len(texts) == 1}

    def keeping(self, labels: Labels, kept: Bools) -> Self:
        """With only some of the rows or the columns along which `labels` run."""
        if labels.label.column:
            return replace(self, rows=self.rows[kept], down=[each.take(kept) for each in self.down])
        counts = [self.counts[at] for at in np.flatnonzero(kept)]
        across = [each.take(kept) for each in self.across]
        return replace(self, positions=self.positions[kept], counts=counts, across=across)

    def described(self, layout: Layout) -> "Frame":
        """Under another layout for the same rows, which need not be sorted if its labels stay."""
        if layout == self.layout:
            return self
        if layout.labels != self.layout.labels:
            return frame_of(self.page, layout)
        positions, counts, across = _columns(self.page, layout, self.rows)
        return replace(self, layout=layout, positions=positions, counts=counts, across=across)


def frame_of(page: Page, layout: Layout) -> Frame:
    """Labels that the layout does not keep are gone from it, with their rows and columns."""
    _check_fit(page, layout)
    stop = page.height if layout.last_row is None else page.index(layout.last_row) + 1
    span = np.arange(max(page.index(layout.first_row), 0), min(stop, page.height))
    positions, counts, across = _columns(page, layout, span)
    filled = positions.tolist()
    header = header_of(page, [page.index(row) for row in layout.header_rows], filled)
    down = [_down(page, label, span, filled) for label in layout.labels if label.column]
    data, aside = _sort(page, layout, header, span, filled, down)
    for labels in down:
        left_out = labels.are(Aside.LEFT_OUT)
        data &= ~left_out
        aside &= ~left_out | (np.array([not text for text in labels.texts], bool)[labels.codes])
    return Frame(
        page=page,
        layout=layout,
        header=header,
        rows=span[data],
        down=[labels.take(data) for labels in down],
        aside=span[aside],
        aside_down=[labels.take(aside) for labels in down],
        positions=positions,
        counts=counts,
        across=across,
    )


def header_of(page: Page, rows: Sequence[int], counted: Sequence[int]) -> list[str]:
    """Each column's header rows as one text. Over counts, an upper label spans its neighbours."""
    lines = [page.row(index) for index in rows] or [[""] * page.width]
    for line in lines[:-1]:
        start = min(counted, default=0)
        wide = spanned(line[start:])
        for position in counted:
            line[position] = wide[position - start]
    return [" ".join(dict.fromkeys(filter(None, texts))) for texts in zip(*lines, strict=True)]


def _check_fit(page: Page, layout: Layout) -> None:
    rows = [*layout.header_rows, max(layout.first_row - 1, page.number(0))]
    rows += [label.row for label in layout.labels if label.row is not None]
    columns = [label.column or 1 for label in layout.labels]
    columns += [counts.columns[0] for counts in layout.counts]
    faults = [f"no row {row}" for row in rows if not 0 <= page.index(row) < page.height]
    faults += [f"no column {column}" for column in columns if column > page.width]
    if layout.last_row is not None and layout.last_row < layout.first_row:
        faults.append(f"no rows from {layout.first_row} to {layout.last_row}")
    widths = (len(range(each.columns[0] - 1, _end(page, each))) for each in layout.counts)
    if sum(widths) > 8 * page.width:
        faults.append("fewer columns than `counts` names")
    if faults:
        raise InputError("invalid_layout", f"{page.place()} has {faults[0]}. Correct `layout`.")


def _end(page: Page, counts: LayoutCounts) -> int:
    return min(counts.columns[1] or page.width, page.width)


def _columns(
    page: Page, layout: Layout, span: Ints
) -> tuple[Ints, list[LayoutCounts], list[Labels]]:
    """Columns of totals are passed over, as are those of flags, which have no label."""
    labelling = {label.column for label in layout.labels}
    found = [
        (position, counts)
        for counts in layout.counts
        for position in range(counts.columns[0] - 1, _end(page, counts))
        if position + 1 not in labelling
    ]
    positions = np.array([position for position, _ in found], dtype=np.int64)
    across, kept, named = [], np.ones(len(found), dtype=bool), np.zeros(len(found), dtype=bool)
    for label in layout.labels:
        if label.row is not None:
            row = page.row(page.index(label.row))
            named |= np.array(list(map(bool, row)))[positions]
            texts = spanned(row) if label.fill else row
            places = {text: at for at, text in enumerate(dict.fromkeys(texts))}
            codes = np.array([places[text] for text in texts])[positions]
            across.append(Labels.read(label, list(places), codes))
            kept &= ~across[-1].are(Aside.LEFT_OUT, Aside.TOTAL)
    if across:
        for at in np.flatnonzero(kept & ~named):
            kept[at] = page.any_in([positions[at]], span, is_count).any()
    counts = [found[at][1] for at in np.flatnonzero(kept)]
    return positions[kept], counts, [labels.take(kept) for labels in across]


def _down(page: Page, label: LayoutLabel, span: Ints, positions: list[int]) -> Labels:
    texts, codes = page.texts(label.position, span)
    if label.fill or label.sections:
        written = np.array(list(map(bool, texts)), dtype=bool)[codes]
        if label.sections:
            written &= ~page.any_in(positions, span, text_of)
            texts, codes = [*texts, ""], np.where(written, codes, len(texts))
        codes = codes[latest(written)]
    return Labels.read(label, texts, codes)


def _sort(
    page: Page,
    layout: Layout,
    header: list[str],
    span: Ints,
    positions: list[int],
    down: list[Labels],
) -> tuple[Bools, Bools]:
    """Which rows are data, and which are totals or notes. The rest are blank, or head a section.

    A row with counts is data unless it is known for something else, so a mistyped one is refused.
    """
    total, unlabelled, odd, empty = np.zeros((4, len(span)), dtype=bool)
    keys = [labels for labels in down if labels.label.holds in ("age", "year")]
    for labels in keys:
        total |= labels.are(Aside.TOTAL)
        unlabelled |= labels.are(Aside.BLANK)
        odd |= labels.are(Aside.BLANK, Unreadable)
    if page.sheet.source.format == "json":
        return ~total, total
    if not keys or any(labels.label.fill or labels.label.sections for labels in down):
        # Such rows may have only inherited their labels, so their counts must vouch for them.
        empty = ~page.any_in(positions, span, text_of)
        odd |= empty | _repeats(page, layout, span, positions)
        odd[-LONGEST_FOOT:] |= ~page.any_in(positions, span[-LONGEST_FOOT:], _is_figure)
    data, aside = ~total & ~odd, total & ~empty
    last, places = np.flatnonzero(data).max(initial=-1), np.flatnonzero(~data & ~aside)
    heads = empty & any(labels.label.sections for labels in down)
    headers = [page.row(page.index(row)) for row in layout.header_rows]
    for at, counted in zip(places, page.any_in(positions, span[places], is_count), strict=True):
        if any(row := page.row(span[at])) and not (heads[at] and at < last):
            summed = unlabelled[at] and is_total(next(filter(None, row)))
            noted = is_note(row) or (at > last and is_prose(row, header))
            aside[at] = not counted or summed or noted or row in headers
            data[at] = not aside[at]
    notes = _footnotes(page, header, span, positions, np.flatnonzero(data)[-LONGEST_FOOT:])
    data[notes], aside[notes] = False, True
    return data, aside


def _is_figure(cell: Cell) -> bool:
    return not is_word(text_of(cell))


def _repeats(page: Page, layout: Layout, span: Ints, positions: list[int]) -> Bools:
    """The rows that may be the header again."""
    cells, some = page.sheet.cells, np.array(positions[:3], dtype=np.int64)
    tops = (cells[page.index(row), some] for row in layout.header_rows)
    found = np.zeros(len(span), dtype=bool)
    for top in tops:
        found |= (cells[np.ix_(span, some)] == top).all(axis=1)
    return found


def _footnotes(
    page: Page, header: list[str], span: Ints, positions: list[int], foot: Ints
) -> list[int]:
    """A numbered footnote looks like an age, but it is prose, or words that stand apart."""
    counted = foot[page.any_in(positions, span[foot], is_count)]
    below = foot[foot > counted.max(initial=foot[0] if len(foot) else 0)]
    apart = below - counted.max(initial=0) > np.arange(1, len(below) + 1)
    notes = [at for at in below[apart] if any(_WORD.search(text) for text in page.row(span[at]))]
    for at in foot[:0:-1]:
        row = page.row(span[at])
        figures = at in counted and not any(is_word(row[position]) for position in positions)
        if at not in notes and (figures or not is_prose(row, header)):
            break
        notes.append(at)
    return notes
