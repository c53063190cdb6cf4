"""Complete a layout from what stands around its table: titles, names, notes and fixed labels."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import get_args

from service.formats.datasets.entries import PEOPLE
from service.formats.datasets.frame import Frame
from service.formats.datasets.guessing.groups import spare_positions
from service.formats.datasets.layout import Layout, LayoutCounts, Measure
from service.formats.datasets.meanings import Meaning, moment_of, text_meaning
from service.formats.datasets.values import Period
from service.formats.reading.body import is_note
from service.formats.reading.headers import count_unit, rate_unit
from service.notices import Notice
from service.notices.dataset_files import YEAR_ASSUMED

_UNIT_HEADER = re.compile(r"(?i)unit|scal|uom|einheit|magnitude")
_POWERS = {"3": "thousands", "6": "millions"}
_MOMENTS = ("mid_year", "year_end", "year_start")
_SAME = {"population": "exposure", "all_deaths": "deaths"}


def following(earlier: Sequence[str], captions: Sequence[str]) -> list[str]:
    """The lines that hold for a table under another, the weightiest first.

    Its own captions come first. One that names a measure ends the last table's sex and unit.
    """
    own = [line for line in reversed(captions) if not is_note([line])]
    measured = [at for at, line in enumerate(earlier) if text_meaning(line).measure]
    if not (measured and any(text_meaning(line).measure for line in own)):
        return [*own, *earlier]
    years = [str(year) for line in earlier if (year := text_meaning(line).year)]
    kept = [line for line in earlier if not text_meaning(line).measure and count_unit(line) == 1]
    return [*own, *kept, *years[:1]]


def first_lines(captions: Sequence[str]) -> list[str]:
    """A sheet's titles from the top, but first those that are no more than a measure or a sex."""
    plain = [line for line in reversed(captions) if Meaning.strictly(line)]
    notes = [line for line in captions if is_note([line])]
    return list(dict.fromkeys([*plain, *(line for line in captions if line not in notes), *notes]))


def fixed_labels(frame: Frame) -> dict[str, str]:
    """The columns that have one text in every row that is read, by their headers."""
    found = {}
    for at in spare_positions(frame) if len(frame.rows) else ():
        cells = frame.page.sheet.cells[:, at]
        if cells[frame.rows[-1]] in (cells[frame.rows[0]], ""):
            texts = list(filter(None, frame.page.texts(at, frame.rows)[0]))
            if len(texts) == 1:
                found[frame.header[at] or f"column {at + 1}"] = texts[0]
    return found


def with_titles(frame: Frame, lines: Sequence[str], notices: list[Notice]) -> Layout:
    layout, source = frame.layout, frame.page.sheet.source
    fixed = fixed_labels(frame)
    named = [*lines, source.sheet or "", PurePosixPath(source.filename).stem]
    sayings = [Meaning.strictly(text) or text_meaning(text) for text in named[:-1]]
    sayings.append(text_meaning(named[-1]))
    stated = Meaning()
    for said in sayings:
        stated = stated.over(said)
    if not stated.measure:
        measures = {text_meaning(text).measure for text in fixed.values()} - {None}
        stated = stated.over(Meaning(measures.pop() if len(measures) == 1 else None))
    units = [
        f"({_POWERS.get(text, text) if 'mult' in header.lower() else text})"
        for header, text in fixed.items()
        if _UNIT_HEADER.search(header)
    ]
    notes = [frame.page.line(index) for index in frame.aside[-20:].tolist()]
    counts = layout.counts
    labels = frame.labels("measure")
    own: dict[str | None, list[str]] = {}
    if labels:
        for text, value in zip(labels.texts, labels.values, strict=True):
            own.setdefault(str(value), []).append(text)
        own = {measure: texts for measure, texts in own.items() if measure in get_args(Measure)}
        counts = [
            each.but(measure=measure)
            for each in counts
            for measure in ([each.measure] if each.measure else own)
        ]
    counts = [each.but(measure=each.measure or stated.measure) for each in counts]
    if (
        not layout.label("sex")
        and stated.sex in ("male", "female")
        and all(each.sex in (None, "total") for each in counts)
        and len({each.sex for each in counts}) == 1
    ):
        counts = [each.but(sex=stated.sex) for each in counts]
    elif not layout.label("sex"):
        counts = [each.but(sex=each.sex or stated.sex) for each in counts]
    if stated.year and not layout.label("year") and not any(each.year for each in counts):
        counts = [each.but(year=stated.year) for each in counts]
        notices.append(
            YEAR_ASSUMED(
                f"{source.place()} has no years, and its title or name says {stated.year}."
            )
        )
    alone = not any(each.measure in ("deaths", "rate") for each in counts)

    def completed(each: LayoutCounts) -> LayoutCounts:
        texts = [frame.header[each.columns[0] - 1], *own.get(each.measure, ())]
        under = (frame.page.index(row) for row in layout.header_rows[1:])
        texts += [f"({frame.page.row(index)[each.columns[0] - 1]})" for index in under]
        wanted = (None, _SAME.get(each.measure or "", each.measure))
        about = [line for line in lines if text_meaning(line).measure in wanted or not each.measure]
        feet = [line for line in notes if text_meaning(line).measure in wanted]
        unit = (lambda text: 1 / rate_unit(text)) if each.measure == "rate" else count_unit
        found = next(
            (unit(text) for text in (*texts, *units, *about, *feet) if unit(text) != 1), None
        )
        moment = None
        if each.measure in (*PEOPLE, None):
            dates = frame.labels("year")
            dated = (
                {value.moment for value in dates.values if isinstance(value, Period)}
                if dates and alone
                else set()
            )
            said = [
                *texts,
                *about,
                *named[-2:],
                *fixed.values(),
                *(frame.header[(dates.label.column or 1) - 1 :][:1] if dates else ()),
            ]
            moment = next(filter(dated.__contains__, _MOMENTS), None) or next(
                filter(None, map(moment_of, said)), None
            )
        return each.but(unit=found, counted_at=moment)

    return layout.but(counts=list(map(completed, counts)))
