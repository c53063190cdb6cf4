"""What is asked of an adjustment."""

from typing import Self

from pydantic import ConfigDict, Field, field_validator, model_validator
from pydantic.config import JsonDict

from service.operations.core.shapes import Id, Name, Request, Year

LARGEST_MULTIPLIER = 20
FASTEST_RATE = 0.2

_EXAMPLE: JsonDict = {
    "mortality_id": "table_0123456789abcdef",
    "multiplier": 0.9,
    "improvement": {"base_year": 2020, "rate": 0.01},
}


class Blend(Request):
    mortality_id: Id
    weight: float = Field(ge=0, le=1)
    """This second mortality's share of q."""


class Improvement(Request):
    """Give one of `scale_id`, `rate` and `projection_id`."""

    base_year: Year
    """The year whose rates the mortality holds."""
    scale_id: Id | None = None
    rate: float | None = None
    """The yearly fall in q at every age, as a fraction: 0.015 for 1.5%."""
    projection_id: Id | None = None
    """q changes as this projection's does from the base year, on each of its paths."""
    decimals: int | None = Field(None, ge=2, le=10)
    """Round the improved q once, with halves going up. The 2012 IAR has 6."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.scale_id, self.rate, self.projection_id].count(None) != 2:
            raise ValueError("give one of `scale_id`, `rate` and `projection_id`")
        return self

    @field_validator("rate")
    @classmethod
    def _is_a_fraction(cls, rate: float | None) -> float | None:
        if rate and abs(rate) >= FASTEST_RATE:
            raise ValueError(f"it is a fraction, so write {rate / 100:g} for {rate:g}% a year")
        return rate


class AdjustmentRequest(Request):
    """Make a mortality from another. The steps that are given act in the order shown."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    mortality_id: Id
    """A table, projection, portfolio, graduation or another adjustment."""
    name: Name | None = None
    blend: Blend | None = None
    age_shift: int = Field(0, ge=-50, le=50)
    """A life has the rates of one this much older: -3 is a setback of three years."""
    multiplier: float = Field(1, gt=0)
    """Of q, as a fraction: 0.8 for 80%. q stops at 1, and a q of 1 stays 1."""
    improvement: Improvement | None = None

    @field_validator("multiplier")
    @classmethod
    def _is_a_fraction(cls, value: float) -> float:
        if value > LARGEST_MULTIPLIER:
            raise ValueError(f"it is a fraction, so write {value / 100:g} for {value:g}%")
        return value
