"""A document as one HTML page that loads nothing. It is built as a tree, so text stays text."""

from collections.abc import Iterator, Sequence
from importlib.resources import files
from itertools import groupby
from xml.etree.ElementTree import Element, tostring

from service.formats.documents.parts import (
    PALETTE,
    Chart,
    Document,
    Facts,
    Grid,
    Part,
    Warnings,
)
from service.formats.documents.svg import drawing
from service.formats.writing import to_records

POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def to_html(document: Document) -> bytes:
    head = _el(
        "head",
        Element("meta", charset="utf-8"),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        Element("meta", {"http-equiv": "Content-Security-Policy", "content": POLICY}),
        _el("title", document.title),
        _el("style", (files(__package__) / "page.css").read_text("utf-8")),
    )
    sections = (
        _el("section", _el("h2", heading), *_laid_out(parts))
        for heading, parts in document.sections.items()
        if parts
    )
    header = _el("header", _el("h1", document.title), _el("p", document.subtitle))
    page = _el("html", head, _el("body", header, *sections), lang="en")
    return b"<!doctype html>\n" + tostring(page, encoding="unicode", method="html").encode()


def _laid_out(parts: Sequence[Part]) -> Iterator[Element]:
    """Neighbouring charts stand side by side."""
    for are_charts, neighbours in groupby(parts, lambda part: isinstance(part, Chart)):
        nodes = [_node(part) for part in neighbours]
        yield from [_el("div", *nodes, kind="charts")] if are_charts else nodes


def _node(part: Part) -> Element:
    match part:
        case Facts():
            pairs = (_el("div", _el("dt", label), _el("dd", value)) for label, value in part.given)
            return _el("dl", *pairs, kind="headline" if part.headline else "facts")
        case Warnings():
            items = (
                _el("li", _el("b", f"{severity}. "), _el("span", text), kind=severity.lower())
                for severity, text in part.lines
            )
            return _el("ul", *items, kind="warnings")
        case Chart():
            keys = (
                _el("span", each.name, kind=each.style, style=f"--key:{colour}")
                for each in part.series
                for colour in [PALETTE[each.colour % len(PALETTE)]]
            )
            legend = _el("p", *keys, kind="legend")
            return _el("figure", _el("figcaption", part.title), legend, drawing(part))
        case Grid():
            return _table(part)
    return _el("p", part)


def _table(grid: Grid) -> Element:
    digits = {name: grid.digits_of(name) for name in grid.columns}
    kinds = {name: "text" if grid.holds_text(name) else "number" for name in grid.columns}
    head = _el("tr", *(_el("th", name, kind=kinds[name]) for name in grid.columns))
    rows = (
        _el(
            "tr",
            *(_el("td", grid.shown(row[name], digits[name]), kind=kinds[name]) for name in row),
        )
        for row in to_records(grid.columns)
    )
    caption = _el("caption", _el("b", grid.title), _el("span", grid.about))
    table = _el("table", caption, _el("thead", head), _el("tbody", *rows))
    return _el("div", table, kind="grid")


def _el(tag: str, *children: Element | str, kind: str | None = None, **attributes: str) -> Element:
    """With one text, or any elements. `kind` is its class."""
    node = Element(tag, attributes | ({"class": kind} if kind else {}))
    node.text = "".join(child for child in children if isinstance(child, str))
    node.extend([child for child in children if isinstance(child, Element)])
    return node
