"""Say which of a table's columns and header rows are labels, and which hold counts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from service.actuarial.arrays import Ints
from service.formats.datasets.checking import BIRTH_YEAR
from service.formats.datasets.entries import PEOPLE
from service.formats.datasets.frame import header_of
from service.formats.datasets.guessing.anchors import CODED_AGE, Block, is_row_numbers
from service.formats.datasets.layout import Layout, LayoutCounts, LayoutLabel, Role
from service.formats.datasets.marks import is_count
from service.formats.datasets.meanings import (
    VALUES,
    Meaning,
    column_meaning,
    has_initials,
    key_of,
    measure_of,
    moment_of,
)
from service.formats.datasets.page import Page, spanned
from service.formats.datasets.values import Aside, Unreadable, folded, holds, is_total, value_of
from service.formats.reading.headers import Vocabulary, header_key, is_relative
from service.formats.reading.numbers import is_number
from service.notices import Notice
from service.notices.dataset_files import AGES_MAY_BE_ROW_NUMBERS, COLUMN_ASSUMED

_ROLES: tuple[Role, ...] = ("age", "year", "sex", "measure")
_SEX_CODES = ({"h": "male", "f": "female"}, *({"m": "male", code: "female"} for code in "vknž"))
_CODED_AGES = [
    None,
    *map(str, range(5)),
    *(f"{age}-{age + 4}" for age in range(5, 95, 5)),
    "95+",
    "unknown",
]
_MOMENTS = ("mid_year", "year_end", "year_start")
# The second of each pair is read only when the first is absent, or the caller maps it.
_PREFERRED = (("all_deaths", "deaths"), ("exposure", "population"))


@dataclass(frozen=True, eq=False)
class _Reader:
    page: Page
    block: Block
    vocabulary: Vocabulary
    rows: Ints
    lines: list[list[str]]
    notices: list[Notice]

    def heading(self, position: int) -> str:
        return " ".join(dict.fromkeys(line[position] for line in self.lines if line[position]))

    def texts(self, position: int) -> list[str]:
        return [text for text in self.page.texts(position, self.rows)[0] if text]

    def has_counts(self, position: int) -> bool:
        return any(
            map(
                is_count,
                filter(
                    None,
                    map(
                        str,
                        self.page.sheet.cells[self.rows[:: 1 + len(self.rows) // 300], position],
                    ),
                ),
            )
        )

    def doubt(self, position: int, what: str) -> None:
        place = self.page.place(column=self.heading(position))
        self.notices.append(
            COLUMN_ASSUMED(f"{place} was read as {what}. If not, correct `layout`.")
        )


def columns_of(page: Page, block: Block, vocabulary: Vocabulary, notices: list[Notice]) -> Layout:
    """A layout with all that the header and the cells say. Titles and groups come later."""
    lines = [page.row(index) for index in block.header]
    rows = np.arange(block.first, max(block.stop, block.first + 1))
    rows = rows[rows < page.height]
    reader = _Reader(page, block, vocabulary, rows, lines, notices)
    down = _labels_down(reader)
    across, counts = _counts(reader, down)
    taken = {label.holds for label in across}
    return Layout(
        file=page.file,
        sheet=page.sheet.source.sheet,
        header_rows=[page.number(index) for index in block.header][-10:],
        first_row=page.number(min(block.first, page.height - 1)),
        labels=sorted(
            (each for each in down if each.holds not in taken), key=lambda each: each.column or 0
        )
        + across,
        counts=counts[:2000],
    )


def _labels_down(reader: _Reader) -> list[LayoutLabel]:
    block, named = reader.block, dict[str, list[int]]()
    said = {at: [line[at] for line in reader.lines if line[at]] for at in block.columns}
    meant = {at for at, texts in said.items() if any(_is_counted(reader, text) for text in texts)}
    for position, texts in said.items():
        keys = [key for text in texts if (key := key_of(text, reader.vocabulary))]
        if keys and position not in meant:
            if position != block.age_column:
                own = key_of(texts[-1], reader.vocabulary) or header_key(texts[-1]) in ("", "code")
                if not own:
                    continue
            named.setdefault("age" if position == block.age_column else keys[-1], []).append(
                position
            )
    labels: dict[Role, LayoutLabel] = {}
    used = set(meant)
    for role in _ROLES:
        if role == "age" and block.age_column is None:
            continue
        candidates = [at for at in named.get(role, []) if role == "age" or reader.texts(at)]
        if role == "measure":
            candidates = [
                at
                for at in candidates
                if any(map(measure_of, reader.texts(at)[:200])) or _mapped(reader, role, at)
            ]
        if role == "age" and not candidates:
            candidates = [block.age_column or 0]
            _doubt_ages(reader, candidates[0])
        elif not candidates and role not in reader.vocabulary.mapping:
            spare = (at for at in block.columns[:60] if at not in used and at != block.age_column)
            candidates = [at for at in spare if _looks_like(reader, role, at)]
            if candidates and role == "year" and reader.heading(candidates[0]):
                reader.doubt(candidates[0], "calendar years")
        if candidates:
            position = max(candidates, key=lambda at, role=role: _fitness(reader, role, at))  # type: ignore[misc]
            labels[role] = _label(reader, role, position)
            used.update(candidates)
    return list(labels.values())


def _is_counted(reader: _Reader, text: str) -> bool:
    if key_of(text, reader.vocabulary):
        return False
    across = reader.block.age_row is not None and (holds("age", text) or CODED_AGE.fullmatch(text))
    return bool(across or holds("year", text) or column_meaning(text, reader.vocabulary, False))


def _doubt_ages(reader: _Reader, position: int) -> None:
    texts = [text for text in reader.texts(position) if holds("age", text)]
    if is_row_numbers(texts):
        message = (
            f"{reader.page.place(column=str(position + 1))} has no header, and counts 1, 2, 3. It "
            "was read as ages, but may be row numbers: if the first row is another age, set the "
            "label's `shift` in `layout`, as -1 for age 0."
        )
        reader.notices.append(AGES_MAY_BE_ROW_NUMBERS(message))
    elif reader.heading(position) and all(map(is_number, texts)):
        reader.doubt(position, "ages")


def _looks_like(reader: _Reader, role: Role, position: int) -> bool:
    """Whether a column under no known header has this kind of label."""
    heading = reader.heading(position)
    if role == "year" and (
        BIRTH_YEAR.search(heading) or re.search("(?i)source|revis|updat", heading)
    ):
        return False
    if role == "year" and (
        position > (reader.block.age_column or position) + 3
        or any(holds("year", text) for line in reader.lines for text in line[:60])
    ):
        return False
    top = reader.page.sheet.cells[reader.rows[:3], position].tolist()
    if (
        role != "year"
        and all(is_count(cell) or cell == "" for cell in top)
        and not _mapped(reader, role, position)
    ):
        return False
    rows = reader.rows[:5000]
    texts, codes = reader.page.texts(position, rows)
    means = _means(reader, role, texts)
    values = [value_of(role, means.get(text) or text) for text in texts]
    good = np.array([not isinstance(value, Unreadable | Aside) for value in values])
    written = np.array([bool(text) for text in texts])[codes].sum()
    found = {value for value, fine in zip(values, good, strict=True) if fine}
    if role == "measure":
        return len(found) > 1
    if role == "sex" and (found <= {"total"} or (len(found) == 1 and max(map(len, texts)) < 3)):
        return False
    return bool(written) and good[codes].sum() >= 0.65 * written


def _mapped(reader: _Reader, role: Role, position: int) -> bool:
    return bool(reader.vocabulary.mapping and _means(reader, role, reader.texts(position)[:200]))


def _fitness(reader: _Reader, role: Role, position: int) -> tuple[object, ...]:
    """Of two columns for one label, such as a code and its name, the one that says it best."""
    heading, texts = reader.heading(position), reader.texts(position)[:300]
    means = _means(reader, role, texts)
    known = [text for text in texts if text in means or holds(role, text)]
    return (
        heading == reader.vocabulary.mapping.get(role),
        round(len(known) / (len(texts) or 1), 1),
        len({value_of(role, text) for text in known}),
        not all(map(is_number, known)),
        header_key(heading) == role,
    )


def _means(reader: _Reader, role: Role, texts: Sequence[str]) -> dict[str, str | None]:
    """Codes differ between offices, and M is a woman in Spanish, so few are guessed."""
    names = {"sex": ("male", "female", "total"), "measure": tuple(VALUES)}.get(role, ())
    fields = {text: reader.vocabulary.field(text) for text in texts[:200] if text and names}
    means: dict[str, str | None] = {
        text: name
        for text, name in fields.items()
        if name in names and name in reader.vocabulary.mapping
    }
    codes = {folded(text): text for text in fields if not is_total(text) and text.lower() != "t"}
    for known in _SEX_CODES if role == "sex" and not means else ():
        if codes.keys() == known.keys():
            means = {text: known[code] for code, text in codes.items()}
    return means


def _label(reader: _Reader, role: Role, position: int) -> LayoutLabel:
    """A label written once for a block of rows, as pivot tables do, belongs to the whole block."""
    texts = reader.texts(position)
    means = _means(reader, role, texts)
    if role == "measure":
        means = {text: None for text in texts[:200] if not holds(role, text)} | means
    sections = reader.block.sections and role == "age"
    return LayoutLabel(
        holds=role,
        column=position + 1,
        header=reader.heading(position) or None,
        means=means,
        fill=not sections and is_sparse(reader.page, position, reader.rows),
        sections=sections,
    )


def is_sparse(page: Page, position: int, rows: Ints) -> bool:
    texts, codes = page.texts(position, rows)
    if "" not in texts:
        return False
    blank = rows[codes == texts.index("")][:2000]
    unlabelled = page.any_in(range(position + 1, page.width), blank, is_count).sum()
    written = (codes != texts.index("")).sum()
    return bool(
        written
        and (unlabelled >= 0.9 * written or unlabelled >= 1800)
        and (unlabelled > 1 or codes[0] != texts.index(""))
    )


def _counts(
    reader: _Reader, down: list[LayoutLabel]
) -> tuple[list[LayoutLabel], list[LayoutCounts]]:
    """Header rows that hold one kind of label become labels. Other headers describe a column."""
    page, block = reader.page, reader.block
    labelling = {(label.column or 1) - 1 for label in down}
    spare = [at for at in block.columns if at not in labelling]
    meanings = _meanings(reader, spare, {label.holds for label in down})
    positions = list(meanings)
    across: list[LayoutLabel] = []
    for index, line in zip(block.header, reader.lines, strict=True):
        fill = any(not line[at] for at in positions)
        texts = list(dict.fromkeys(_spans(line, spare)[at] for at in positions))
        role = _role_of_row(reader, index, texts, meanings, [label.holds for label in across])
        if role:
            coded = [found for text in texts if (found := CODED_AGE.fullmatch(text))]
            means = {found[0]: _CODED_AGES[min(int(found[2]), 26) - 1] for found in coded}
            across.append(
                LayoutLabel(
                    holds=role,
                    row=page.number(index),
                    fill=fill,
                    means=means if coded else _means(reader, role, texts),
                    widen=bool(coded),
                )
            )
            if role in ("year", "sex"):
                meanings = {at: replace(each, **{role: None}) for at, each in meanings.items()}
    if not across:
        header = header_of(page, block.header, positions)
        return [], [_described((at, at), each, header[at]) for at, each in meanings.items()]
    if any(label.holds in ("year", "age") for label in across):
        meanings = _with_strays(reader, meanings, labelling)
    counts = []
    for meaning, run in groupby(block.columns, meanings.get):
        if meaning:
            first, *_, last = [*run] * 2
            counts.append(_described((first, last), meaning, None))
    if len(counts) == 1 and not any(map(reader.has_counts, range(max(meanings) + 1, page.width))):
        ending = (line[at] for line in reader.lines for at in range(max(meanings) + 1, page.width))
        if not any(ending):
            counts = [counts[0].but(columns=(counts[0].columns[0], None))]
    return across, counts


def _described(columns: tuple[int, int], meaning: Meaning, header: str | None) -> LayoutCounts:
    said = {"measure": meaning.measure, "sex": meaning.sex, "year": meaning.year}
    return LayoutCounts.model_validate(
        {"columns": [at + 1 for at in columns], "header": header or None, **said}
    )


def _spans(line: list[str], spare: list[int]) -> dict[int, str]:
    return dict(zip(spare, spanned([line[at] for at in spare]), strict=True))


def _with_strays(
    reader: _Reader, meanings: dict[int, Meaning], labelling: set[int]
) -> dict[int, Meaning]:
    """A column among the years or ages stays in: it is a total, flags, or a mistyped label."""
    whole = dict(meanings)
    for at in range(min(meanings), max(meanings)):
        heading = reader.heading(at)
        between = all(
            meanings.get(at + step, whole.get(at - 1)) == whole.get(at - 1) for step in (1, 2)
        )
        stray = not heading or (
            between
            and reader.has_counts(at)
            and not is_relative(heading)
            and (len(reader.lines) == 1 or re.search(r"\d", reader.lines[-1][at]))
        )
        if at not in whole and at not in labelling and at - 1 in whole and stray:
            whole[at] = whole[at - 1]
    return whole


def _role_of_row(
    reader: _Reader, index: int, texts: list[str], meanings: dict[int, Meaning], taken: list[Role]
) -> Role | None:
    if index == reader.block.age_row:
        return "age" if texts else None
    if texts and "year" not in taken and all(holds("year", text) for text in texts):
        return "year"
    wide = (
        reader.block.age_row is not None
        or len({each.year for each in meanings.values()}) > 1
        or "year" in taken
    )
    if (
        wide
        and "sex" not in taken
        and len(texts) > 1
        and all(
            holds("sex", text)
            and is_total(text) <= any(each.sex == "total" for each in meanings.values())
            for text in texts
        )
        and all(each.sex for each in meanings.values())
    ):
        return "sex"
    return None


def _meanings(reader: _Reader, spare: list[int], roles: set[Role]) -> dict[int, Meaning]:
    """The columns of counts, with what their headers say."""
    block, vocabulary = reader.block, reader.vocabulary
    found: dict[int, Meaning] = {}
    for line in reader.lines:
        initials, bottom = has_initials(line), line is reader.lines[-1]
        texts = {at: line[at] for at in spare} if bottom else _spans(line, spare)
        read = {
            text: _meaning(reader, text, initials, loose=not bottom)
            for text in set(texts.values())
            if text
        }
        for at, text in texts.items():
            if (meaning := read.get(text)) and reader.heading(at):
                found[at] = meaning.over(found.get(at))
    header = header_of(reader.page, block.header, list(found))
    for at, meaning in list(found.items()):
        if (meaning.measure != "rate" and is_relative(header[at])) or _RELATIVE.search(
            reader.lines[-1][at]
        ):
            found[at] = replace(meaning, measure="rate")
            if meaning.measure != "deaths" or not is_relative(header[at]) or "%" in header[at]:
                del found[at]
        elif (
            not column_meaning(reader.lines[-1][at], vocabulary, True)
            and not holds("year", reader.lines[-1][at])
            and block.age_row is None
            and not reader.has_counts(at)
        ):
            del found[at]
    if block.age_row is not None:
        ages = _spans(reader.page.row(block.age_row), spare)
        return {
            at: found.get(at, Meaning())
            for at in spare
            if reader.heading(at) and (holds("age", ages[at]) or CODED_AGE.fullmatch(ages[at]))
        }
    found = _without_spares(reader, _with_loose(reader, found, spare), roles, header)
    start = max([block.age_column or 0, *(set(block.columns) - set(spare))])
    unnamed = (at for at in spare if at > start and reader.has_counts(at))
    known = any(vocabulary.field(text) for line in reader.lines for text in line if text)
    return found or ({} if known and "year" not in roles else dict.fromkeys(unnamed, Meaning()))


_RELATIVE = re.compile(r"(?i)^\W*(?:percent\w*|per cent|share|change|anteil|prozent)\W*$")


def _meaning(reader: _Reader, text: str, initials: bool, loose: bool) -> Meaning | None:
    if reader.block.age_row is not None and (found := CODED_AGE.fullmatch(text)):
        return Meaning(measure_of(found[1]))
    if meaning := column_meaning(text, reader.vocabulary, initials):
        return meaning
    if holds("year", text):
        return Meaning(year=getattr(value_of("year", text), "middle", None))
    if (
        holds("sex", text)
        and (len(text) > 2 or not text.isascii())
        and value_of("sex", text) != "total"
    ):
        return Meaning(sex=str(value_of("sex", text)))
    return Meaning.loosely(text) if loose else None


def _with_loose(reader: _Reader, found: dict[int, Meaning], spare: list[int]) -> dict[int, Meaning]:
    """A header that only mentions a measure serves where no other names it."""
    named = {each.measure for each in found.values()} | set(reader.vocabulary.mapping)
    named |= {"exposure"} if "population" in named else set()
    named |= {"deaths", "rate"} if named & {"deaths", "rate", "all_deaths"} else set()
    loose = {at: Meaning.loosely(reader.heading(at)) for at in spare if at not in found}
    more = {
        at: each
        for at, each in loose.items()
        if each and each.measure not in named | {None} and reader.has_counts(at)
    }
    if None in named or re.search("lx", " ".join(reader.lines[-1] if reader.lines else ())):
        return found
    for at, each in list(more.items())[:3]:
        reader.doubt(at, str(each.measure))
    return dict(sorted((found | more).items()))


def _without_spares(
    reader: _Reader, found: dict[int, Meaning], roles: set[Role], header: list[str]
) -> dict[int, Meaning]:
    """Drop the columns that repeat others, such as totals over years or a second population."""
    mapping = reader.vocabulary.mapping
    if "sex" in roles:
        found = {
            at: replace(each, sex=None) if each.sex == "total" else each
            for at, each in found.items()
        }
    for part in ("year", "measure"):
        found = {at: each for at, each in found.items() if getattr(each, part)} or found
    bare = [re.sub(r"^n(?=.x$)|[\W_]", "", text) for text in header]
    if {"lx", "qx"} <= set(map(str.lower, bare)) or {"lx", "dx"} <= set(map(str.lower, bare)):
        # In a life table, dx is not observed deaths and ex is not exposure.
        found = {
            at: each
            for at, each in found.items()
            if bare[at].lower() not in ("dx", "ex")
            or each.measure in mapping
            or (bare[at][0].isupper() and bare[at].lower() in bare)
            or (bare[at] == "Dx" and "Ex" in bare and "lx" in bare)
        }
    measures = {each.measure for each in found.values()}
    spare = {
        first if second in mapping else second
        for first, second in _PREFERRED
        if {first, second} <= measures
    }
    people = {
        at: moment_of(header[at])
        for at, each in found.items()
        if each.measure in PEOPLE and not each.year
    }
    best = next((moment for moment in _MOMENTS if moment in people.values()), None)
    best = None if None in people.values() and best != "mid_year" else best
    return {
        at: each
        for at, each in found.items()
        if each.measure not in spare and people.get(at, best) == best
    }
