"""A chart as SVG, which needs no script and prints sharply."""

from collections.abc import Callable
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from service.actuarial.arrays import Floats
from service.formats.documents.parts import PALETTE, Chart, Series

_WIDTH, _HEIGHT = 420, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 404, 8, 212
_MOST_TICKS = 7
_SUFFIXES = ((1e9, "bn"), (1e6, "m"), (1, ""))

Scale = Callable[[Floats], Floats]


def drawing(chart: Chart) -> Element:
    svg = Element("svg", {"viewBox": f"0 0 {_WIDTH} {_HEIGHT}", "role": "img"})
    SubElement(svg, "title").text = chart.title
    points = [each.points for each in chart.series]
    for each in points if chart.logarithmic else ():
        each[1:][each[1:] <= 0] = np.nan
    xs, ys = (np.concatenate([each[rows].ravel() for each in points]) for rows in (0, slice(1, 4)))
    if not np.isfinite(ys).any():
        return svg
    x_ticks = ticks(xs.min(), xs.max(), least_step=1)
    x_of = _scale(xs.min(), xs.max(), _LEFT, _RIGHT)
    y_ticks, y_of = _upright_axis(np.nanmin(ys), np.nanmax(ys), chart.logarithmic)
    unit, suffix = next((each for each in _SUFFIXES if np.abs(y_ticks).max() >= each[0]), (1, ""))
    for tick, y in zip(y_ticks, y_of(y_ticks), strict=True):
        SubElement(svg, "path", d=f"M{_LEFT} {y:.1f}H{_RIGHT}", stroke="#e3e8ec")
        digits = f"{tick / unit:z,.10f}".rstrip("0").rstrip(".")
        _text(svg, digits + suffix * bool(tick), _LEFT - 5, y + 3.5, "end")
    for tick in x_ticks[(x_ticks >= xs.min()) & (x_ticks <= xs.max())]:
        _text(svg, f"{tick:.0f}", float(x_of(tick)), _BOTTOM + 15)
    _text(svg, chart.x_title, (_LEFT + _RIGHT) / 2, _HEIGHT - 5)
    _text(svg, chart.y_title, -(_TOP + _BOTTOM) / 2, 11).set("transform", "rotate(-90)")
    for series, each in zip(chart.series, points, strict=True):
        _draw(svg, series, x_of(each[0]), y_of(each[1:]))
    return svg


def _draw(svg: Element, series: Series, x: Floats, ys: Floats) -> None:
    colour, known = PALETTE[series.colour % len(PALETTE)], np.isfinite(ys)

    def pairs(row: int, kept: np.ndarray) -> list[str]:
        return [f"{a:.1f},{b:.1f}" for a, b in zip(x[kept], ys[row, kept], strict=True)]

    if len(ys) > 1:
        both = known[1] & known[2]
        outline = " ".join([*pairs(1, both), *pairs(2, both)[::-1]])
        SubElement(svg, "polygon", points=outline, fill=colour, opacity="0.16")
    pen = {"stroke": colour, "fill": "none", "stroke-linecap": "round"}
    if series.style == "dots":
        dots = "".join(f"M{pair}h0" for pair in pairs(0, known[0]))
        SubElement(svg, "path", pen | {"d": dots, "stroke-width": "3.5"})
    else:
        dashes = {"stroke-dasharray": "4 4"} if series.style == "dashes" else {}
        line = {"points": " ".join(pairs(0, known[0])), "stroke-width": "1.6"}
        SubElement(svg, "polyline", pen | dashes | line)


def _upright_axis(low: float, high: float, logarithmic: bool) -> tuple[Floats, Scale]:
    if not logarithmic:
        marks = ticks(low, high)
        return marks, _scale(marks[0], marks[-1], _BOTTOM, _TOP)
    first, last = np.floor(np.log10(low)), np.floor(np.log10(high)) + 1
    place = _scale(first, last, _BOTTOM, _TOP)
    return 10 ** np.arange(first, last + 1), lambda values: place(np.log10(values))


def ticks(low: float, high: float, least_step: float = 0) -> Floats:
    """Round numbers that enclose the range."""
    rough = max((high - low or abs(high) or 1) / (_MOST_TICKS - 1), least_step)
    power = 10 ** np.floor(np.log10(rough))
    step = next(power * each for each in (1, 2, 5, 10) if power * each >= rough)
    marks: Floats = np.arange(np.floor(low / step), np.ceil(high / step) + 1) * step
    return marks


def _scale(low: float, high: float, start: float, end: float) -> Scale:
    return lambda values: start + (values - low) / (high - low or 1) * (end - start)


def _text(svg: Element, text: str, x: float, y: float, anchor: str = "middle") -> Element:
    node = SubElement(svg, "text", {"x": f"{x:.1f}", "y": f"{y:.1f}", "text-anchor": anchor})
    node.text = text
    return node
