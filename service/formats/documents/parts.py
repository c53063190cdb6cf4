"""What a document is made of. Every string is plain text, whoever wrote it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from service.formats.writing import Column, Columns
from service.notices import Notice

PALETTE = ("#17587a", "#c8702a", "#3f9078", "#8d5a9e", "#b5484d", "#5aa3cf")


class Digits(NamedTuple):
    """How a column's numbers are shown. The cells of a workbook keep every digit."""

    decimals: int
    percent: bool = False

    def text(self, value: float) -> str:
        return f"{value:z,.{self.decimals}{'%' if self.percent else 'f'}}"

    @property
    def excel(self) -> str:
        return "#,##0" + f".{'0' * self.decimals}" * bool(self.decimals) + "%" * self.percent

    @classmethod
    def suiting(cls, largest: float) -> "Digits":
        return cls(0 if largest >= 10_000 else 2 if largest >= 3 else 6)


PERCENT = Digits(1, percent=True)


def number(value: float) -> str:
    return Digits.suiting(abs(value)).text(value) if value else "0"


@dataclass(frozen=True)
class Facts:
    """Labelled values. Those that are None are left out."""

    values: Mapping[str, str | None]
    headline: bool = False

    @property
    def given(self) -> list[tuple[str, str]]:
        return [(label, value) for label, value in self.values.items() if value is not None]


@dataclass(frozen=True)
class Grid:
    """`about` gives the units. `digits` is by the start of a column's name."""

    title: str
    about: str
    columns: Columns
    digits: Mapping[str, Digits] = field(default_factory=dict)

    def digits_of(self, name: str) -> Digits | None:
        """None for a column of labels or whole numbers, such as years."""
        stated = (digits for start, digits in self.digits.items() if name.startswith(start))
        column = self.columns[name]
        if isinstance(column, np.ndarray):
            floats = column[np.isfinite(column)] if column.dtype.kind == "f" else np.empty(0)
        else:
            floats = np.array([each for each in column if isinstance(each, float) and each == each])
        return next(stated, Digits.suiting(np.abs(floats).max()) if len(floats) else None)

    @staticmethod
    def shown(cell: Any, digits: Digits | None) -> str:
        if cell is None:
            return "\N{EN DASH}"
        return digits.text(cell) if digits and not isinstance(cell, str) else str(cell)

    def holds_text(self, name: str) -> bool:
        return any(isinstance(cell, str) for cell in self.columns[name][:100])


@dataclass(frozen=True)
class Series:
    """`band` is the lower and the upper ends. Series of one `colour` belong together."""

    name: str
    x: Column
    y: Column
    band: tuple[Column, Column] | None = None
    style: Literal["line", "dashes", "dots"] = "line"
    colour: int = 0

    @property
    def points(self) -> np.ndarray:
        """`(x, y and any two ends, point)`, with NaN for what is missing."""
        points = np.array([self.x, self.y, *(self.band or ())], dtype=float)
        return points if np.isfinite(points[2:]).any() else points[:2]


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    series: Sequence[Series]
    logarithmic: bool = False


@dataclass(frozen=True)
class Warnings:
    notices: Sequence[Notice]

    @property
    def lines(self) -> list[tuple[str, str]]:
        """Each one's severity and message, with the cautions first."""
        pairs = ((w.severity.capitalize(), w.message.replace("`", "")) for w in self.notices)
        lines = dict.fromkeys(pairs)
        return sorted(lines, key=lambda line: line[0])


Part = str | Facts | Grid | Chart | Warnings


@dataclass(frozen=True)
class Document:
    """`sections` are by their headings. A workbook has them on its first sheet, then `sheets`."""

    title: str
    subtitle: str
    sections: Mapping[str, Sequence[Part]]
    sheets: Mapping[str, Grid] = field(default_factory=dict)
