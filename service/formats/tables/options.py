"""What a sender may say about a file of rates, to settle what is otherwise read from it."""

from decimal import Decimal
from typing import Literal

from pydantic import ConfigDict, Field

from service.formats.upload import ReadingOptions

Unit = Literal["fraction", "percent", "per_1000", "per_10000", "per_100000"]

_PER = {"fraction": 1.0, "percent": 1e2, "per_1000": 1e3, "per_10000": 1e4, "per_100000": 1e5}


class RateOptions(ReadingOptions):
    model_config = ConfigDict(use_attribute_docstrings=True)

    sex: str | None = None
    part: int | None = Field(None, ge=1, le=1000)
    """Which table to read, counting from 1, of an XTbML file that has several."""
    unit: Unit | None = None
    """What the rates are in. By default the unit that the file states, or else fractions."""

    @property
    def per(self) -> float | None:
        return _PER[self.unit] if self.unit else None


class ScaleOptions(RateOptions):
    improvement_is: Literal["positive", "negative"] | None = None
    """The sign that the file gives to a fall in mortality: `positive`, unless it says otherwise."""
    first_year: int | None = Field(None, ge=1500, le=2500)
    """Of a scale whose years are numbered 1, 2, 3: the year to which its first rates lead."""


def fraction(value: float, per: float) -> float:
    """In decimal, so that 1.0462 per 1,000 is the very number that 0.0010462 is."""
    return value if per == 1 else float(Decimal(repr(value)) / Decimal(per))
