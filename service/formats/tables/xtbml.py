"""XTbML, the format of the Society of Actuaries' table collection (mort.soa.org)."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from xml.etree.ElementTree import Element, ParseError, SubElement, indent, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from service.actuarial.arrays import Floats
from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.problems import InputError
from service.formats.reading.sheet import shown
from service.formats.tables.rates import Rates, TableFile, first_duration

_NOT_MORTALITY = {"5", "8", "14", "18", "22", "50", "80", "82", "86"}
"""Content type codes: lapse, recovery, remarriage, persistency, improvement scale, claim cost,
claim incidence, claim termination and selection factors."""
_SCALE_TYPES = {"Age": ("3", "Age"), "Duration": ("2", "Ordinal Date"), "Year": ("1", "Dates")}
_NOT_XML_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def read_xtbml(text: str, part: int | None = None) -> TableFile:
    """`part` chooses, counting from 1, among several ultimate tables in one file."""
    root = _parse(text)
    content = root.find("{*}ContentClassification/{*}ContentType")
    if content is not None and content.get("tc") in _NOT_MORTALITY:
        raise InputError(
            "not_mortality",
            f'The file holds "{shown(content.text or "")}" rates, not death probabilities.',
        )
    rates, durations = Rates(), []
    for number, table in _chosen_tables(root, part):
        unit = _unit(table, number)
        for age, duration, cell in _cells(table, number):
            durations += [] if duration is None else [duration]
            if cell.strip():
                at = partial(_refusal, number, age, duration)
                try:
                    value = float(cell)
                except ValueError:
                    raise at(f'"{shown(cell)}" is not a number.', "invalid_cell") from None
                rates.add(age, duration, value, unit, at)
    return TableFile(
        *rates.table(first_duration(durations)),
        title=_text(root, "{*}ContentClassification/{*}TableName"),
        description=_text(root, "{*}ContentClassification/{*}TableDescription"),
    )


def write_xtbml(table: MortalityTable, name: str, description: str) -> bytes:
    root = _document(name, description, "Select" if table.select_period else "Aggregate")
    if table.select_period:
        durations = range(1, table.select_period + 1)
        _add_table(root, description, table.select, Age=table.select_ages, Duration=durations)
    ages = range(table.first_age, table.last_age + 1)
    _add_table(root, description, table.ultimate, Age=ages)
    return _bytes(root)


def write_generational_xtbml(
    ages: Sequence[int], years: Sequence[int], q: Floats, name: str, description: str
) -> bytes:
    """One table of `(age, calendar year)` rates."""
    root = _document(name, description, "Aggregate", generational=True)
    _add_table(root, description, q, Age=ages, Year=years)
    return _bytes(root)


def _parse(text: str) -> Element:
    try:
        root = fromstring(text.lstrip(), forbid_dtd=True)
    except ParseError as error:
        raise InputError("invalid_xml", f"The file is not well-formed XML: {error}.") from None
    except DefusedXmlException:
        raise InputError(
            "invalid_xml", "The file declares a DTD or entities, which XTbML does not use."
        ) from None
    if root.find("{*}Table/{*}Values") is None:
        raise InputError(
            "invalid_xtbml",
            "The file is XML, but has no XTbML <Table> with <Values>. Send XTbML, CSV or XLSX.",
        )
    return root


def _chosen_tables(root: Element, part: int | None) -> list[tuple[int, Element]]:
    tables = list(enumerate(root.findall("{*}Table"), start=1))
    ultimate = [entry for entry in tables if not _is_grid(entry[1])]
    if part is None and len(ultimate) <= 1:
        return tables
    if chosen := [entry for entry in ultimate if entry[0] == part]:
        return chosen
    listed = "; ".join(
        f"{number}: {(_text(table, '{*}MetaData/{*}TableDescription') or 'no description')[:200]}"
        for number, table in ultimate[:12]
    )
    raise InputError(
        "ambiguous_table",
        f"The file holds {len(ultimate)} tables by age. Give the number of one as `part`. {listed}",
    )


def _is_grid(table: Element) -> bool:
    return table.find("{*}Values/{*}Axis/{*}Axis") is not None


def _cells(table: Element, number: int) -> Iterator[tuple[int, int | None, str]]:
    """The age, duration and text of each cell. An ultimate rate has no duration."""
    names = [
        (axis.get("id") or _text(axis, "{*}AxisName") or "").strip()
        for axis in table.findall("{*}MetaData/{*}AxisDef")
    ]
    grid = _is_grid(table)
    # One table in the collection spells it "Duation".
    expected = r"(issue )?age,du\w*ation" if grid else r"((attained )?age(,duration)?)?"
    if not re.fullmatch(expected, ",".join(names).lower()):
        raise InputError(
            "unsupported_axes",
            f"Table {number} runs by {shown(' and '.join(names))}. Send rates by age, or by issue "
            "age and duration; from a generational table, one year's or one cohort's rates.",
        )
    # Some British tables set select rates against the attained age, and say so in this notation.
    by_attained_age = "[x-t]" in (_text(table, "{*}MetaData/{*}TableDescription") or "")
    for outer in table.findall("{*}Values/{*}Axis"):
        for elapsed, cell in enumerate(outer.findall("{*}Axis/{*}Y" if grid else "{*}Y")):
            if grid:
                age = _position(outer, number) - (elapsed if by_attained_age else 0)
                yield age, _position(cell, number), cell.text or ""
            else:
                yield _position(cell, number), None, cell.text or ""


def _position(element: Element, number: int) -> int:
    text = element.get("t", "").strip()
    if not re.fullmatch(r"[0-9]{1,3}", text):
        raise InputError(
            "invalid_xtbml", f'Table {number}: t="{shown(text)}" is not an age or a duration.'
        )
    return int(text)


def _unit(table: Element, number: int) -> float:
    """A scaling factor is a power of ten: 3 for rates per 1,000."""
    text = _text(table, "{*}MetaData/{*}ScalingFactor") or "0"
    if not re.fullmatch(r"[0-9](\.0*)?", text):
        raise InputError(
            "invalid_xtbml",
            f'Table {number}: ScalingFactor "{shown(text)}" must be a power of ten from 0 to 9, '
            "such as 3 for rates per 1,000.",
        )
    return float(10 ** int(text[0]))


def _refusal(number: int, age: int, duration: int | None, detail: str, code: str) -> InputError:
    place = f"age {age}" if duration is None else f"age {age}, duration {duration}"
    return InputError(code, f"Table {number}, {place}: {detail}")


def _text(element: Element, path: str) -> str | None:
    return " ".join(element.findtext(path, "").split()) or None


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
