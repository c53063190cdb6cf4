"""Rates, sums, lists and curves, read as people and spreadsheets write them."""

import re
from decimal import Decimal, InvalidOperation
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from service.actuarial.mortality.lives import LONGEST_TERM
from service.operations.core.shapes import Request, Year, YearRange

LARGEST_AMOUNT = 1e15
LONGEST_PERIOD = 100


def _whole(value: Any) -> Any:
    if not isinstance(value, str | float):
        return value
    try:
        number = float(value)
    except ValueError:
        raise ValueError("write a whole number") from None
    if not number.is_integer():
        raise ValueError("write a whole number; fractions are neither rounded nor cut")
    return int(number)


def _fraction(value: Any) -> Any:
    if not (isinstance(value, str) and value.rstrip().endswith("%")):
        return value
    try:
        # Through Decimal, "5.1%" is exactly the number 0.051.
        return float(Decimal(value.rstrip()[:-1]).scaleb(-2))
    except (InvalidOperation, ArithmeticError, ValueError):
        raise ValueError('write a fraction such as 0.05, or a percentage such as "5%"') from None


def as_percentage_hint(rate: float) -> str:
    return f'a rate is a fraction: for {rate:g}% write {rate / 100:g} or "{rate:g}%"'


def _yearly_rate(rate: float) -> float:
    if not -0.5 < rate < 1:
        raise ValueError(f"it must lie between -50% and 100%, and {as_percentage_hint(rate)}")
    return rate


def under(limit: float) -> AfterValidator:
    """A bound on a fraction, whose refusal allows that a percentage may have been meant."""

    def check(value: float) -> float:
        if value >= limit:
            raise ValueError(f"it must be under {limit:.0%}, and {as_percentage_hint(value)}")
        return value

    return AfterValidator(check)


def _at_most_all(share: float) -> float:
    if share > 1:
        raise ValueError(f"it cannot pass 100%, and {as_percentage_hint(share)}")
    return share


def _listed(value: Any) -> Any:
    if not isinstance(value, str):
        return [value] if isinstance(value, int | float) else value
    if re.fullmatch(r"\d+,\d+%?", text := value.strip()) or re.search(r"\b0,\d+(?![\d.])", text):
        raise ValueError("this may hold a decimal comma. Write a list as 0.1;0.05, with points")
    return re.split(r"\s*[,;]\s*|\s+(?!%)", text)


def _years(value: Any) -> Any:
    if isinstance(value, str):
        if found := re.fullmatch(r"(\d{4})(?:-(\d{4}))?", value.strip()):
            return found[1], found[2] or found[1]
        raise ValueError("write a year, or a range such as 2013-2022")
    return (value, value) if isinstance(value, int | float) else value


def _short(years: tuple[int, int]) -> tuple[int, int]:
    if years[1] - years[0] >= LONGEST_PERIOD:
        raise ValueError(f"at most {LONGEST_PERIOD} years can be averaged")
    return years


WHOLE = BeforeValidator(_whole)
FRACTION = BeforeValidator(_fraction, json_schema_input_type=float | str)

Rate = Annotated[float, FRACTION, AfterValidator(_yearly_rate)]
Share = Annotated[float, Field(ge=0), FRACTION, under(2)]
Proportion = Annotated[float, Field(ge=0), FRACTION, AfterValidator(_at_most_all)]
_BY_YEAR = (
    Field(min_length=1, max_length=LONGEST_TERM),
    BeforeValidator(_listed, json_schema_input_type=list[float | str] | float | str),
)
SharesByYear = Annotated[tuple[Share, ...], *_BY_YEAR]
ProportionsByYear = Annotated[tuple[Proportion, ...], *_BY_YEAR]
Money = Annotated[float, Field(ge=0, le=LARGEST_AMOUNT)]
Period = Annotated[
    YearRange,
    BeforeValidator(_years, json_schema_input_type=Year | YearRange | str),
    AfterValidator(_short),
]


class SpotRate(Request):
    """One point of a zero-coupon curve."""

    term: Annotated[float, Field(gt=0, le=LONGEST_TERM)]
    """In years from issue."""
    rate: Rate
    """The yearly effective rate to that term."""


def _increasing(curve: tuple[SpotRate, ...]) -> tuple[SpotRate, ...]:
    if any(earlier.term >= later.term for earlier, later in pairwise(curve)):
        raise ValueError("list each term once, in increasing order")
    return curve


Curve = Annotated[
    tuple[SpotRate, ...], Field(min_length=1, max_length=2000), AfterValidator(_increasing)
]
_RATE: TypeAdapter[float] = TypeAdapter(Rate)
_CURVE: TypeAdapter[tuple[SpotRate, ...]] = TypeAdapter(Curve)


def _rate_or_curve(value: Any) -> Any:
    """Only the form that was meant is tried, so that a refusal names the caller's own field."""
    if not isinstance(value, list | tuple | dict):
        return _RATE.validate_python(value)
    if not value or not all(isinstance(point, dict | SpotRate) for point in value):
        raise ValueError('write a curve as [{"term": 1, "rate": 0.02}, {"term": 10, "rate": 0.03}]')
    return _CURVE.validate_python(value)


Interest = Annotated[Rate | Curve, BeforeValidator(_rate_or_curve)]


class Nullable(Request):
    """A null counts as left out, as a blank cell does. A null amount is refused, never 1."""

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or None not in fields.values():
            return fields
        known = cls.model_fields.keys() - {"amount"}
        return {k: v for k, v in fields.items() if v is not None or k not in known}
