"""Find a table's columns of counts, and what its header rows say about them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby

from service.formats.datasets.entries import PEOPLE
from service.formats.datasets.frame import header_of
from service.formats.datasets.guessing.anchors import CODED_AGE, is_age_header
from service.formats.datasets.guessing.view import View
from service.formats.datasets.layout import LayoutCounts, LayoutLabel, Role
from service.formats.datasets.marks import is_word
from service.formats.datasets.meanings import (
    Meaning,
    best_moment,
    column_meaning,
    initials_in,
    measure_of,
    moment_of,
    text_meaning,
)
from service.formats.datasets.page import spanned
from service.formats.datasets.values import holds, is_total, value_of, year_of
from service.formats.reading.headers import is_relative

Meanings = dict[int, Meaning]
"""By the position of each column of counts."""

_FIVES = (f"{age}-{age + 4}" for age in range(5, 95, 5))
_CODED_AGES = [None, *"01234", *_FIVES, "95+", "unknown"]
_SHARE = re.compile(r"(?i)\W*(?:percent\w*|per cent|share|change|anteil|prozent)\W*")
# The second of each pair is read only when the first is absent, or the caller maps it.
_PREFERRED = (("all_deaths", "deaths"), ("exposure", "population"))


def counts_of(view: View, down: list[LayoutLabel]) -> tuple[list[LayoutLabel], list[LayoutCounts]]:
    """Header rows of one kind of label become labels. Other headers describe their own column."""
    labelling = {label.position for label in down}
    spare = [at for at in view.block.columns if at not in labelling]
    meanings = _meanings(view, spare, {label.holds for label in down})
    across: list[LayoutLabel] = []
    for index, line in zip(view.block.header, view.lines, strict=True):
        texts = list(dict.fromkeys(map(_spans(line, spare).__getitem__, meanings)))
        role = _role_of_row(view, index, texts, meanings) if texts else None
        if role and role not in {label.holds for label in across}:
            label = LayoutLabel(holds=role, row=view.page.number(index))
            across.append(
                _with_codes(view, label, texts).but(fill=not all(line[at] for at in meanings))
            )
    if not across:
        header = header_of(view.page, view.block.header, list(meanings))
        return [], [_described(at, at, each, header[at]) for at, each in meanings.items()]
    unsaid = {label.holds: None for label in across if label.holds != "age"}
    meanings = _with_strays(
        view, {at: replace(each, **unsaid) for at, each in meanings.items()}, spare
    )
    runs = [(meaning, list(run)) for meaning, run in groupby(view.block.columns, meanings.get)]
    counts = [_described(run[0], run[-1], meaning) for meaning, run in runs if meaning]
    beyond = range(max(meanings) + 1, view.page.width)
    if len(counts) == 1 and not any(view.said(at) or view.has_counts(at) for at in beyond):
        counts = [counts[0].but(columns=(counts[0].columns[0], None))]
    return across, counts


def _described(first: int, last: int, meaning: Meaning, header: str = "") -> LayoutCounts:
    said = {"measure": meaning.measure, "sex": meaning.sex, "year": meaning.year}
    return LayoutCounts.model_validate(
        {"columns": (first + 1, last + 1), "header": header or None, **said}
    )


def _spans(line: list[str], spare: list[int]) -> dict[int, str]:
    return dict(zip(spare, spanned([line[at] for at in spare]), strict=True))


def _role_of_row(view: View, index: int, texts: list[str], meanings: Meanings) -> Role | None:
    if index == view.block.age_row:
        return "age"
    if all(holds("year", text) for text in texts):
        return "year"
    wide = view.block.age_row is not None or len({each.year for each in meanings.values()}) > 1
    sexed = all(each.sex for each in meanings.values()) and len(texts) > 1
    means = view.means("sex", texts)
    known = all(holds("sex", text) or text in means for text in texts)
    return "sex" if wide and sexed and known else None


def _with_codes(view: View, label: LayoutLabel, texts: list[str]) -> LayoutLabel:
    """In the World Health Organization's files, an empty age is counted with the one before."""
    if coded := [found for text in texts if (found := CODED_AGE.fullmatch(text))]:
        means = {found[0]: _CODED_AGES[min(int(found[2]), len(_CODED_AGES)) - 1] for found in coded}
        return label.but(means=means, widen=label.holds == "age")
    return label.but(means=view.means(label.holds, texts))


def _with_strays(view: View, meanings: Meanings, spare: list[int]) -> Meanings:
    """A column among the years or ages stays in: it holds flags, or its label is mistyped."""
    for at in {min(meanings) - 1, max(meanings) + 1}.intersection(spare):
        own = view.lines[-1][at]
        odd = re.search(r"\d|^#", own) or (own and not is_word(own))
        if odd and view.has_counts(at) and not (is_total(own) or CODED_AGE.fullmatch(own)):
            view.doubt(at, "something other than counts")
    whole = dict(meanings)
    for at in range(min(meanings), max(meanings)):
        if at not in whole and at in spare and at - 1 in whole:
            alike = all(meanings.get(at + step, whole[at - 1]) == whole[at - 1] for step in (1, 2))
            own = view.lines[-1][at]
            mistyped = (len(view.lines) == 1 or re.search(r"\d", own)) and not is_relative(own)
            if not view.said(at) or (alike and mistyped and view.has_counts(at)):
                whole[at] = whole[at - 1]
    return whole


def _meanings(view: View, spare: list[int], roles: set[Role]) -> Meanings:
    block, found = view.block, _from_headers(view, spare)
    for at, each in found.items():
        if each.sex == "total" and "sex" in roles:
            found[at] = replace(each, sex=None)
    if block.age_row is not None:
        ages = _spans(view.page.row(block.age_row), spare)
        return {
            at: found.get(at, Meaning())
            for at in spare
            if view.said(at) and is_age_header(ages[at])
        }
    found = _without_spares(view, _with_loose(view, found, spare))
    return found or dict.fromkeys(_unnamed(view, spare), Meaning())


def _unnamed(view: View, spare: list[int]) -> list[int]:
    """The numbers to the right of the labels: under no header, or under a title that names them."""
    block = view.block
    if block.age_column is None:
        return []
    start = max(set(block.columns) - set(spare), default=block.age_column)
    found = [at for at in spare if at > start and view.has_counts(at)]
    if not any(map(view.said, found)):
        return found
    if not any(text_meaning(line).measure for line in block.captions) or _is_life_table(view):
        return []
    if len(found) == 1:
        view.doubt(found[0], "the counts that the title names")
    return found


def _from_headers(view: View, spare: list[int]) -> Meanings:
    """A lower header outranks an upper one, which spans the empty cells beside it."""
    found: Meanings = {}
    sexed: set[int] = set()
    for line in view.lines:
        initials, lowest = initials_in(line), line is view.lines[-1]
        texts = {at: line[at] for at in spare} if lowest else _spans(line, spare)
        read = {text: _meaning(view, text, initials, not lowest) for text in set(texts.values())}
        for at, text in texts.items():
            if (meaning := read[text]) and view.said(at):
                # Under "Male", "Total" or "Persons" is not both sexes.
                narrowed = meaning.sex == "total" and at in sexed
                found[at] = (replace(meaning, sex=None) if narrowed else meaning).over(
                    found.get(at)
                )
                sexed.update([at] if meaning.sex and line[at] else [])
            elif lowest and text and view.block.age_row is None and not view.has_counts(at):
                found.pop(at, None)
    header = header_of(view.page, view.block.header, list(found))
    for at, meaning in list(found.items()):
        if meaning.measure == "deaths" and is_relative(header[at]) and "%" not in header[at]:
            found[at] = replace(meaning, measure="rate")
        elif meaning.measure != "rate" and (
            is_relative(header[at]) or _SHARE.fullmatch(view.lines[-1][at])
        ):
            del found[at]
    return found


def _meaning(view: View, text: str, initials: Mapping[str, str], loose: bool) -> Meaning | None:
    if not text:
        return None
    if view.block.age_row is not None and (coded := CODED_AGE.fullmatch(text)):
        return Meaning(measure_of(coded[1]))
    if meaning := column_meaning(text, view.vocabulary, initials):
        return meaning
    period, sexed = year_of(text), holds("sex", text) and (len(text) > 1 or initials)
    if period or sexed:
        measure = measure_of(text) if ";" in text else None
        sex = str(value_of("sex", text)) if sexed else None
        return Meaning(measure, sex, period.middle if period else None)
    return Meaning.loosely(text) if loose else None


def _with_loose(view: View, found: Meanings, spare: list[int]) -> Meanings:
    """A header that only mentions a measure serves, with a caution, where no other names it."""
    named = {each.measure for each in found.values()} | set(view.vocabulary.mapping)
    for alike in ({"deaths", "rate", "all_deaths"}, set(PEOPLE)):
        named |= alike if named & alike else set()
    if None in named or _is_life_table(view):
        return found
    loose = {at: Meaning.loosely(view.heading(at)) for at in spare if at not in found}
    for at, each in loose.items():
        if each and each.measure and each.measure not in named and view.has_counts(at):
            view.doubt(at, each.measure)
            found = found | {at: each}
    return dict(sorted(found.items()))


def _symbols(view: View) -> list[str]:
    """The lowest headers as actuarial symbols: "d(x,n)" and "ndx" are both dx."""
    lowest = view.lines[-1] if view.lines else []
    return [re.sub(r"^n(?=.x$)|(?<=x)n$", "", re.sub(r"[\W_]", "", text)) for text in lowest]


def _is_life_table(view: View) -> bool:
    symbols = set(map(str.lower, _symbols(view)))
    return "lx" in symbols and bool(symbols & {"qx", "dx"})


def _without_spares(view: View, found: Meanings) -> Meanings:
    """Drop the columns that repeat others, such as totals over years or a second population."""
    mapping = view.vocabulary.mapping
    for part in ("year", "measure"):
        found = {at: each for at, each in found.items() if getattr(each, part)} or found
    if _is_life_table(view):
        # Its dx is not observed deaths, nor its ex exposure. Dx and Ex may stand beside them.
        symbols = _symbols(view)
        own = {"dx", "ex"} | (
            {"Dx", "Ex", "DX", "EX"} if not {"Dx", "Ex", "lx"} <= set(symbols) else set()
        )
        found = {
            at: each
            for at, each in found.items()
            if symbols[at] not in own or each.measure in mapping
        }
    measures = {each.measure for each in found.values()}
    spare = {
        first if second in mapping else second
        for first, second in _PREFERRED
        if {first, second} <= measures
    }
    found = {at: each for at, each in found.items() if each.measure not in spare}
    dated = {
        at: moment_of(view.heading(at))
        for at, each in found.items()
        if each.measure in PEOPLE and not each.year
    }
    best = best_moment(dated.values())
    if None in dated.values() and best != "mid_year":
        best = None
    return {at: each for at, each in found.items() if dated.get(at, best) == best}
