"""Complete a layout from what stands around its table: titles, names, notes and fixed labels."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import get_args

from service.formats.datasets.entries import IN_MORTALITY, PEOPLE
from service.formats.datasets.frame import Frame
from service.formats.datasets.layout import Layout, LayoutCounts, Measure
from service.formats.datasets.meanings import Meaning, best_moment, moment_of, text_meaning
from service.formats.datasets.values import Period, holds, value_of
from service.formats.reading.body import is_note
from service.formats.reading.headers import count_unit, rate_unit
from service.notices import Notice
from service.notices.dataset_files import YEAR_ASSUMED

_UNIT_HEADER = re.compile(r"(?i)unit|metric|scal|uom|einheit|magnitude")
_BARE_UNIT = re.compile(r"(?i)(?:thousands?|'000)(?: of)?(?: persons| people)?")
_RATE = re.compile(r"(?i)rates?|(?:\w+ ){0,2}per 10[\d,. ]*0(?: \w+){0,2}")
_POWERS_OF_TEN = {"3": "thousands", "6": "millions"}
_FIXED = ("measure", "sex")
_LAST_NOTES = 20


def line_meaning(line: str) -> Meaning:
    if holds("sex", line):
        return Meaning(sex=str(value_of("sex", line)))
    return Meaning.strictly(line) or text_meaning(line)


def is_caption(line: str) -> bool:
    return line_meaning(line).says_anything


def first_lines(captions: Sequence[str]) -> list[str]:
    """A sheet's titles, the weightiest first: a bare measure or sex, then the rest from the top."""
    bare = [line for line in reversed(captions) if Meaning.strictly(line)]
    return list(dict.fromkeys([*bare, *sorted(captions, key=lambda line: is_note([line]))]))


def following(earlier: Sequence[str], captions: Sequence[str]) -> list[str]:
    """The lines that hold for a table under another, the weightiest first.

    Its own captions come first. One that names a measure ends the last measure's title, with any
    sex or unit in it.
    """
    own = [line for line in reversed(captions) if not is_note([line])]
    if not any(line_meaning(line).measure for line in own):
        return list(dict.fromkeys([*own, *earlier]))
    years = [str(year) for line in earlier if (year := line_meaning(line).year)]
    kept = [line for line in earlier if not line_meaning(line).measure and count_unit(line) == 1]
    return list(dict.fromkeys([*own, *kept, *years[:1]]))


def with_titles(frame: Frame, lines: Sequence[str], notices: list[Notice]) -> Layout:
    layout, source, fixed = frame.layout, frame.page.sheet.source, frame.fixed
    names = [source.sheet or "", PurePosixPath(source.filename).stem]
    in_cells = list(map(text_meaning, fixed.values()))
    measures, sexes = ({getattr(each, part) for each in in_cells} - {None} for part in _FIXED)
    stated = Meaning(*(each.pop() if len(each) == 1 else None for each in (measures, sexes)))
    for said in (text_meaning(names[1]), *map(line_meaning, reversed([*lines, names[0]]))):
        stated = said.over(stated)
    counts = [each.but(measure=each.measure or stated.measure) for each in _by_measure(frame)]
    if not layout.label("sex"):
        # Under a title for one sex, a column headed "Total" is that sex's total.
        lone = stated.sex and {each.sex for each in counts} == {"total"}
        counts = [each.but(sex=stated.sex if lone else each.sex or stated.sex) for each in counts]
    if stated.year and not layout.label("year") and not any(each.year for each in counts):
        counts = [each.but(year=stated.year) for each in counts]
        message = f"{source.place()} has no years, and its title or name says {stated.year}."
        notices.append(YEAR_ASSUMED(message))
    layout = _as_rates(layout.but(counts=counts), frame)
    counts = list(layout.counts)
    lines = [f"({line})" if _BARE_UNIT.fullmatch(line) else line for line in lines]
    alone = not any(each.measure in ("deaths", "rate") for each in counts)
    notes = list(map(frame.page.line, frame.aside[-_LAST_NOTES:].tolist()))
    for at, each in enumerate(counts):
        own, about = _own_texts(frame, each), _about(each, lines) if each.measure else lines
        unit = _unit(each, [*own, *_unit_columns(fixed), *about, *_about(each, notes)])
        moment = None
        if each.measure in (*PEOPLE, None):
            moment = _moment(frame, [*own, *about, *names, *fixed.values()], alone)
        counts[at] = each.but(unit=unit, counted_at=moment)
    return layout.but(counts=counts)


def _as_rates(layout: Layout, frame: Frame) -> Layout:
    """A column such as "Metric" or "Unit" may say that what is called deaths is their rate."""
    if not any(map(_RATE.fullmatch, frame.fixed.values())):
        return layout
    if not {each.measure for each in layout.counts} <= {"deaths", None}:
        return layout
    named = frame.labels("measure")
    means = dict.fromkeys(named.texts if named else (), "rate")
    return layout.but(
        counts=[each.but(measure="rate") for each in layout.counts],
        labels=[
            label.but(means=label.means | means) if label.holds == "measure" else label
            for label in layout.labels
        ],
    )


def _by_measure(frame: Frame) -> list[LayoutCounts]:
    """Where a label holds the measure, the columns once for each, as each has its own unit."""
    labels = frame.labels("measure")
    named = [each for each in get_args(Measure) if labels and each in labels.values]
    return [
        each.but(measure=measure)
        for each in frame.layout.counts
        for measure in ([each.measure] if each.measure or not named else named)
    ]


def _own_texts(frame: Frame, counts: LayoutCounts) -> list[str]:
    """A lower header row may be a bare unit, which brackets make plain."""
    page, position, labels = frame.page, counts.columns[0] - 1, frame.labels("measure")
    under = [f"({page.row(page.index(row))[position]})" for row in frame.layout.header_rows[1:]]
    pairs = zip(labels.texts, labels.values, strict=True) if labels else ()
    return [frame.header[position], *under, *(text for text, of in pairs if of == counts.measure)]


def _about(counts: LayoutCounts, lines: Sequence[str]) -> list[str]:
    wanted = (None, IN_MORTALITY.get(counts.measure, counts.measure))
    return [line for line in lines if text_meaning(line).measure in wanted]


def _unit_columns(fixed: dict[str, str]) -> list[str]:
    return [
        f"({_POWERS_OF_TEN.get(text, text) if 'mult' in header.lower() else text})"
        for header, text in fixed.items()
        if _UNIT_HEADER.search(header)
    ]


def _unit(counts: LayoutCounts, texts: Sequence[str]) -> float | None:
    units = (
        1 / rate_unit(text) if counts.measure == "rate" else count_unit(text) for text in texts
    )
    return next((unit for unit in units if unit != 1), None)


def _moment(frame: Frame, texts: Sequence[str], alone: bool) -> str | None:
    """Dates say when a population was counted, unless they date deaths too."""
    dates, dated = frame.labels("year"), []
    if dates:
        dated = [each.moment for each in dates.values if alone and isinstance(each, Period)]
        texts = [*texts, dates.label.header or ""]
    return best_moment(dated) or next(filter(None, map(moment_of, texts)), None)
