"""Mortality tables as XTbML: reading a document's parts as one table, and writing one."""

import math
import re
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from service.actuarial.arrays import Floats
from service.actuarial.experience.ages import AgeGroup
from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.problems import InputError
from service.formats.reading.sheet import shown
from service.formats.tables import stated
from service.formats.tables.document import Document, Part
from service.formats.tables.entries import Contents, Entry, first_duration
from service.formats.tables.options import TableOptions
from service.notices.tables import PARTS_JOINED

_NOT_MORTALITY = {"5", "8", "14", "18", "22", "50", "80", "82", "86"}
"""Content type codes: lapse, recovery, remarriage, persistency, improvement scale, claim cost,
claim incidence, claim termination and selection factors."""
_SCALE_TYPES = {"Age": ("3", "Age"), "Duration": ("2", "Ordinal Date"), "Year": ("1", "Dates")}
_ACCIDENTS = "77"
_FIRST_YEAR = 1500
_BY_ISSUE_AGE = "Select rates by issue age."
_BY_BIRTH = "By year of birth."
_SELECT = re.compile(r"(?i)\bselect\b")
_PART_OF_YEAR = re.compile(r"(?i)\b(?:monthly|quarter(?:ly)?) (?:mortality|death|waiver|rates)")
_NOT_XML_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def document_contents(document: Document, options: TableOptions) -> Contents:
    if document.content_code in _NOT_MORTALITY:
        hint = " Send it to POST /v1/scales." if document.content_code == "22" else ""
        raise InputError(
            "not_mortality",
            f'The file holds "{shown(document.content)}" rates, not death probabilities.{hint}',
        )
    for part in document.parts:
        _check_axes(part)
    parts = _chosen_parts(document, options.part)
    described = [part.description for part in parts]
    names = [document.title, document.description, *described]
    contents = Contents(
        names=names if len(parts) == len(document.parts) else described + names,
        remarks=" ".join([*names, document.comments]),
        title=document.title or None,
        description=document.description or None,
        accidents=document.content_code == _ACCIDENTS,
        by_birth=stated.is_by_birth(*described) or None,
        group_rates=stated.stated_grouping(*names),
    )
    if options.part and len(parts) > 1:
        message = (
            f"Part {options.part} is no table by itself, so all {len(parts)} were read as one."
        )
        contents.notices.append(PARTS_JOINED(message))
    select = _select_parts(parts)
    durations = {at for part in select for (_, at), _ in part.cells if at is not None}
    first = first_duration(durations)
    contents.select_period = max(durations, default=first) - first + 1 if select else 0
    for part in parts:
        _add_part(contents, part, first if part in select else None, options)
    # Some British tables set select rates against the attained age, and say so in this notation.
    if any("[x-t]" in part.description for part in select):
        contents.layout = "attained_age"
    elif any(_BY_ISSUE_AGE in part.description or "issue age" in part.axes for part in select):
        contents.layout = "issue_age"
    return contents


def _check_axes(part: Part) -> None:
    # One table in the collection spells it "Duation".
    grid = r"(issue )?age,du\w*ation|(attained )?age,(calendar )?year|(calendar )?year,age"
    expected = grid if part.is_grid else r"((attained )?age(,duration)?)?"
    if not re.fullmatch(expected, ",".join(part.axes)):
        raise InputError(
            "unsupported_axes",
            f"Table {part.number} runs by {shown(' and '.join(part.axes))}. Send yearly rates by "
            "age, by issue age and duration, or by age and calendar year.",
        )


def _select_parts(parts: list[Part]) -> list[Part]:
    """A one-year select table is two lists by age, of which only the first is called select."""
    grids = [part for part in parts if part.is_grid and "ation" in part.axes[1]]
    if grids or len(parts) != 2:
        return grids
    called = [part for part in parts if _SELECT.search(part.description)]
    if len(called) == 2:
        called = [part for part in called if "ultimate" not in part.description.lower()]
    return called if len(called) == 1 else []


def _chosen_parts(document: Document, number: int | None) -> list[Part]:
    """Select and ultimate parts make one table, and so do parts that share out its ages."""
    parts, select = document.parts, _select_parts(document.parts)
    others = [part for part in parts if part not in select]
    ages = [[age for (age, _), _ in part.cells] or [0] for part in others]
    in_turn = all(max(young) < min(old) for young, old in pairwise(ages))
    grouped = any(len(each) <= max(each) - min(each) for each in ages)
    if number is None and len(others) <= 1:
        return parts
    if number in (None, *range(1, len(parts) + 1)) and in_turn and grouped and len(others) > 1:
        return parts
    if len(others) == 1 and any(part.number == number for part in select):
        return parts
    return [document.choose(others, number)]


def _add_part(contents: Contents, part: Part, first: int | None, options: TableOptions) -> None:
    """`first` is the label of the first policy year, if the part has select rates."""
    if found := _PART_OF_YEAR.search(part.description):
        raise InputError(
            "not_yearly", f'Table {part.number} holds "{found[0]}" rates. Send yearly ones.'
        )
    per, assumed = part.unit(options)
    contents.notices += assumed
    for position, value in part.values():
        age, elapsed, year = position[0], None, position[1]
        if first is not None:
            elapsed, year = 0 if year is None else year - first, None
        elif year is not None:
            # The axes of one table in the collection are named the wrong way round.
            age, year = sorted((age, year))
            if year < _FIRST_YEAR:
                raise part.error(position, "neither of these is a calendar year.")
        at = partial(part.error, position)
        contents.entries.append(Entry(AgeGroup(age, age), elapsed, year, value, per, at))


def lives_described(sex: str | None, age_basis: str | None) -> list[str]:
    """Sentences for a description, since the format has no place for either."""
    said = [f"Sex: {sex}."] if sex in ("male", "female") else []
    return said + ([f"Basis: age {age_basis.replace('_', ' ')}."] if age_basis else [])


def write_xtbml(table: MortalityTable, name: str, description: str) -> bytes:
    root = _document(name, description, "Select" if table.select_period else "Aggregate")
    if table.select_period:
        durations, about = range(1, table.select_period + 1), f"{description} {_BY_ISSUE_AGE}"
        _add_table(root, about, table.select, Age=table.select_ages, Duration=durations)
    ages = range(table.first_age, table.last_age + 1)
    _add_table(root, description, table.ultimate, Age=ages)
    return _bytes(root)


def write_generational_xtbml(
    ages: Sequence[int],
    years: Sequence[int],
    q: Floats,
    name: str,
    description: str,
    by_birth: bool = False,
) -> bytes:
    """One table of `(age, year)` rates."""
    root = _document(name, description, "Aggregate", generational=True)
    _add_table(
        root, f"{description} {_BY_BIRTH}" if by_birth else description, q, Age=ages, Year=years
    )
    return _bytes(root)


def _document(name: str, description: str, keyword: str, generational: bool = False) -> Element:
    root = Element("XTbML")
    about = SubElement(root, "ContentClassification")
    _add(about, "TableIdentity", "0")
    _add(about, "ProviderDomain", "")
    _add(about, "ProviderName", "Lifecast")
    _add(about, "TableReference", description)
    if generational:
        _add(about, "ContentType", "Generational Mortality", tc="3")
    else:
        _add(about, "ContentType", "Life Table", tc="57")
    _add(about, "TableName", name)
    _add(about, "TableDescription", description)
    _add(about, "Comments", "One-year death probabilities.")
    _add(about, "KeyWord", keyword)
    return root


def _add_table(root: Element, description: str, q: Floats, **axes: Sequence[int]) -> None:
    table = SubElement(root, "Table")
    about = SubElement(table, "MetaData")
    _add(about, "ScalingFactor", "0")
    _add(about, "DataType", "Floating Point", tc="2")
    _add(about, "Nation", "Unknown", tc="0")
    _add(about, "TableDescription", description)
    for name, scale in axes.items():
        axis = SubElement(about, "AxisDef", id=name)
        code, kind = _SCALE_TYPES[name]
        _add(axis, "ScaleType", kind, tc=code)
        _add(axis, "AxisName", name)
        _add(axis, "MinScaleValue", str(scale[0]))
        _add(axis, "MaxScaleValue", str(scale[-1]))
        _add(axis, "Increment", "1")
    values = SubElement(table, "Values")
    *outer, inner = axes.values()
    parents = [SubElement(values, "Axis", t=str(t)) for t in outer[0]] if outer else [values]
    for parent, row in zip(parents, q.reshape(len(parents), -1).tolist(), strict=True):
        axis = SubElement(parent, "Axis")
        for t, rate in zip(inner, row, strict=True):
            _add(axis, "Y", "" if math.isnan(rate) else repr(rate), t=str(t))


def _add(parent: Element, tag: str, text: str, **attributes: str) -> None:
    SubElement(parent, tag, attributes).text = _NOT_XML_TEXT.sub(" ", text)


def _bytes(root: Element) -> bytes:
    indent(root)
    content: bytes = tostring(root, "utf-8", xml_declaration=True, short_empty_elements=False)
    return content + b"\n"
