"""Find the countries, regions or causes that divide a table's counts."""

import re

import numpy as np

from service.actuarial.arrays import Ints
from service.formats.datasets.frame import Frame, Labels, frame_of
from service.formats.datasets.guessing.labels import is_sparse
from service.formats.datasets.layout import Layout, LayoutLabel
from service.formats.datasets.selection import Selection
from service.formats.datasets.values import Period, is_total
from service.formats.reading.numbers import is_number
from service.notices import Notice
from service.notices.dataset_files import GROUP_ASSUMED

_NEVER_A_GROUP = re.compile(r"(?i)flag|note|status|symbol|^index$")
_MOST_GROUPS = 20


def with_groups(frame: Frame, selection: Selection, notices: list[Notice]) -> Layout:
    """The layout with the fewest labels that tell its repeated rows and columns apart.

    Of each it keeps what the caller selects, or else the one that is the total of the others.
    """
    labels = []
    for candidates, keys in (
        (_spare_columns(frame), row_keys(frame)),
        (_spare_rows(frame), column_keys(frame)),
    ):
        headers = [each.label.name for each in candidates]
        found = _dividing(candidates, keys)
        before = set(selection.used)
        picks = {each: selection.pick(each.label.name, each.texts, headers) for each in found}
        # A caller may select by a code, or by a column with one label, which divides nothing.
        for each in candidates:
            settled = set(selection.used) - before
            if each not in picks and len(settled) < len(selection.terms):
                picked = selection.pick(each.label.name, each.texts, headers)
                if picked and not any(set(picked) <= set(other) for other in picks.values()):
                    picks[each] = picked
        kept = np.ones(len(keys), dtype=bool)
        for each in sorted(picks, key=lambda each: not picks[each]):
            left = each.take(kept).texts
            keep = picks[each] or _assumed(frame, each.label, left, notices)
            selection.offer(each.label.name, each.texts, keep or [])
            if keep:
                kept &= np.isin(each.codes, [each.texts.index(text) for text in keep])
            if picks[each] or len(left) > 1:
                labels.append(each.label.but(keep=keep))
    return frame.layout.but(labels=[*frame.layout.labels, *labels[:_MOST_GROUPS]])


def _assumed(
    frame: Frame, label: LayoutLabel, texts: list[str], notices: list[Notice]
) -> list[str] | None:
    totals = texts if len(texts) == 1 else list(filter(is_total, texts))
    if len(totals) != 1:
        return None
    if len(texts) > 1:
        message = (
            f'{frame.page.place()} has {len(texts):,} labels under "{label.name[:60]}", and only '
            f'"{totals[0][:60]}" was read, as their total. Choose another with `select`.'
        )
        notices.append(GROUP_ASSUMED(message))
    return totals


def row_keys(frame: Frame) -> Ints:
    """Equal for rows with the same labels, in this or any other table."""
    return _keys(frame.down, len(frame.rows))


def column_keys(frame: Frame) -> Ints:
    said = [
        sum(_hashed(each) for each in (counts.measure, counts.sex, counts.year) if each)
        for counts in frame.counts
    ]
    return _keys(frame.across, len(frame.positions)) + np.array(said, dtype=np.int64)


def _hashed(value: object) -> int:
    """Small enough to add up. A year is the same in a label as in a header."""
    return hash(str(Period(value, value) if isinstance(value, int) else value)) >> 8


def _keys(labels: list[Labels], count: int) -> Ints:
    keys = np.zeros(count, dtype=np.int64)
    for each in labels:
        if each.label.holds != "group" and count:
            keys += each.each(_hashed)
    return keys


def _spare_columns(frame: Frame) -> list[Labels]:
    page, found = frame.page, []
    top = frame.rows[:200]
    for at in frame.spare if len(top) else ():
        cells = page.sheet.cells[top, at].tolist()
        figures = at > frame.positions.min(initial=page.width) and all(map(is_number, cells[:20]))
        if _NEVER_A_GROUP.search(frame.header[at]) or (figures and len(set(cells)) > len(top) / 2):
            continue
        fill = is_sparse(page, at, frame.rows)
        label = LayoutLabel(
            holds="group", column=at + 1, header=frame.header[at] or None, fill=fill
        )
        if fill:
            found.append(
                frame_of(page, frame.layout.but(labels=[*frame.layout.labels, label])).down[-1]
            )
        else:
            texts, codes = page.texts(at, frame.rows)
            found.append(Labels(label, texts, list(texts), codes))
    return [each for each in found if len(each.codes) == len(frame.rows)]


def _spare_rows(frame: Frame) -> list[Labels]:
    layout, found = frame.layout, []
    for row in set(layout.header_rows) - {label.row for label in layout.labels}:
        line = frame.page.row(frame.page.index(row))
        label = LayoutLabel(
            holds="group", row=row, fill=not all(line[at] for at in frame.positions)
        )
        described = len({(each.measure, each.sex) for each in frame.counts})
        texts = [text for at in frame.positions if (text := line[at])]
        if len(set(texts)) > 1 and (described == 1 or len(layout.header_rows) > 1):
            found.append(
                frame_of(frame.page, layout.but(labels=[*layout.labels, label])).across[-1]
            )
    return [each for each in found if len(each.codes) == len(frame.positions)]


def _dividing(candidates: list[Labels], keys: Ints) -> list[Labels]:
    """Of a code and its name, the name. A column that merely numbers the rows divides nothing."""
    found: list[Labels] = []
    left = [each for each in candidates if len(each.texts) > 1]
    while left and (distinct := len(np.unique(keys))) < len(keys):
        keys = np.unique(keys, return_inverse=True)[1]
        scores = {}
        for each in left:
            gain = len(np.unique(keys * len(each.texts) + each.codes)) - distinct
            repeats = (
                len(each.texts) <= len(keys) / 2 or distinct == 1 or each.label.row is not None
            )
            if gain >= min(2, distinct) and repeats:
                worded = sum(not is_number(text) and len(text) > 3 for text in each.texts[:50])
                scores[each] = (gain, -len(each.texts), worded)
        if not scores:
            break
        found.append(max(scores, key=scores.__getitem__))
        left.remove(found[-1])
        keys = keys * len(found[-1].texts) + found[-1].codes
    return found
