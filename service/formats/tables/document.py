"""Open XTbML, the format of the Society of Actuaries' table collection (mort.soa.org)."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from service.actuarial.problems import InputError
from service.formats.reading.decoding import decode
from service.formats.reading.sheet import shown
from service.formats.reading.workbooks import is_workbook
from service.formats.tables.options import RateOptions
from service.formats.upload import ReadingLimits, Upload
from service.notices import Notice
from service.notices.tables import SCALING_FACTOR_ASSUMED

_XML_START = re.compile(r"\s*<[?!A-Za-z]")

Position = tuple[int, int | None]
"""On a part's outer axis, and on its inner axis if it has one."""


@dataclass(frozen=True, eq=False)
class Part:
    """One `<Table>`. `axes` are its axes' names in lower case, and `cells` has the empty ones."""

    number: int
    description: str
    axes: tuple[str, ...]
    scaling_factor: str
    cells: list[tuple[Position, str]]

    @property
    def is_grid(self) -> bool:
        return any(inner is not None for (_, inner), _ in self.cells[:1])

    def values(self) -> list[tuple[Position, float]]:
        found = []
        for position, text in self.cells:
            try:
                found += [(position, float(text))] if text else []
            except ValueError:
                raise self.error(position, f'"{shown(text)}" is not a number.') from None
        return found

    def error(self, position: Position, detail: str, code: str = "invalid_cell") -> InputError:
        named = zip(self.axes or ("age",), position, strict=False)
        place = ", ".join(f"{name} {at}" for name, at in named if at is not None)
        return InputError(code, f"Table {self.number}, {place}: {detail}")

    def unit(self, options: RateOptions) -> tuple[float, list[Notice]]:
        """Every published table has a `ScalingFactor` of 0, so any other's meaning is a guess."""
        if options.per or re.fullmatch(r"0*(\.0*)?", self.scaling_factor):
            return options.per or 1.0, []
        about = f'Table {self.number} has the ScalingFactor "{shown(self.scaling_factor)}"'
        remedy = "Say what the rates are per with `unit`."
        if not re.fullmatch(r"[1-9](\.0*)?", self.scaling_factor):
            raise InputError("invalid_xtbml", f"{about}, whose meaning is not known. {remedy}")
        per = 10 ** int(self.scaling_factor[0])
        message = f"{about}. It was taken for a power of ten, and the rates as per {per:,}."
        return float(per), [SCALING_FACTOR_ASSUMED(f"{message} {remedy}")]


@dataclass(frozen=True)
class Document:
    """`content_code` and `content` are the code and the name of its `ContentType`."""

    title: str
    description: str
    comments: str
    content_code: str | None
    content: str
    parts: list[Part]

    def choose(self, parts: list[Part], number: int | None) -> Part:
        chosen = [part for part in parts if number in (None, part.number)]
        if len(chosen) == 1:
            return chosen[0]
        listed = "; ".join(
            f"{part.number}: {part.description[:200] or 'no description'}" for part in parts[:12]
        )
        raise InputError(
            "ambiguous_table",
            f"The file holds {len(parts)} tables. Give the number of one as `part`. {listed}",
        )


def open_document(upload: Upload, options: RateOptions, limits: ReadingLimits) -> Document | None:
    """None if the file is not XML."""
    text = ""
    if not is_workbook(upload.content):
        text, _ = decode(upload.content, options.encoding, "The file")
    if not _XML_START.match(text):
        if options.part is not None:
            raise InputError(
                "invalid_part", "part: only XTbML has parts. For a workbook, use `sheet`."
            )
        return None
    limits.check(text.count("<") // 2, 1)
    root = _parse(text)
    content = root.find("{*}ContentClassification/{*}ContentType")
    return Document(
        title=_text(root, "{*}ContentClassification/{*}TableName"),
        description=_text(root, "{*}ContentClassification/{*}TableDescription"),
        comments=_text(root, "{*}ContentClassification/{*}Comments"),
        content_code=None if content is None else content.get("tc"),
        content=_text(root, "{*}ContentClassification/{*}ContentType"),
        parts=[_part(table, at) for at, table in enumerate(root.findall("{*}Table"), start=1)],
    )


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


def _part(table: Element, number: int) -> Part:
    cells: list[tuple[Position, str]] = []
    is_grid = table.find("{*}Values/{*}Axis/{*}Axis") is not None
    for outer in table.findall("{*}Values/{*}Axis"):
        for cell in outer.findall("{*}Axis/{*}Y" if is_grid else "{*}Y"):
            at = _position(cell, number)
            position = (_position(outer, number), at) if is_grid else (at, None)
            cells.append((position, (cell.text or "").strip()))
    axes = table.findall("{*}MetaData/{*}AxisDef")
    return Part(
        number,
        _text(table, "{*}MetaData/{*}TableDescription"),
        tuple((axis.get("id") or _text(axis, "{*}AxisName")).strip().lower() for axis in axes),
        _text(table, "{*}MetaData/{*}ScalingFactor"),
        cells,
    )


def _position(element: Element, number: int) -> int:
    text = element.get("t", "").strip()
    if not re.fullmatch(r"[0-9]{1,4}", text):
        raise InputError(
            "invalid_xtbml", f'Table {number}: t="{shown(text)}" is no age, duration or year.'
        )
    return int(text)


def _text(element: Element, path: str) -> str:
    return " ".join(element.findtext(path, "").split())
