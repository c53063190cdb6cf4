"""The fields that bases and quotes share, read as people and spreadsheets write them."""

import re
from decimal import Decimal, InvalidOperation
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from service.actuarial.mortality.lives import LONGEST_TERM
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.pricing import premiums
from service.actuarial.pricing.book import Assumptions
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.premiums import RoundingMode
from service.notices import Notice
from service.notices.pricing import UNUSUAL_INTEREST
from service.operations.core.shapes import Request, Year, YearRange

LARGEST_AMOUNT = 1e15
USUAL_INTEREST = (-0.05, 0.25)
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


def _as_percentage_hint(rate: float) -> str:
    return f'a rate is a fraction: for {rate:g}% write {rate / 100:g} or "{rate:g}%"'


def _yearly_rate(rate: float) -> float:
    if not -0.5 < rate < 1:
        raise ValueError(f"it must lie between -50% and 100%, and {_as_percentage_hint(rate)}")
    return rate


def under(limit: float) -> AfterValidator:
    """A bound on a fraction, whose refusal allows that a percentage may have been meant."""

    def check(value: float) -> float:
        if value >= limit:
            raise ValueError(f"it must be under {limit:.0%}, and {_as_percentage_hint(value)}")
        return value

    return AfterValidator(check)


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


class Expenses(Nullable):
    """Initial expenses fall in the first policy year, and renewal expenses in each later one."""

    initial_per_policy: Money = 0.0
    """At issue."""
    initial_share_of_amount: Share = 0.0
    """At issue."""
    initial_share_of_premium: Share = 0.0
    """Of each gross premium in the first year, a single premium included."""
    renewal_per_policy: Money = 0.0
    """At each anniversary while the policy is in force, whether or not a premium is due."""
    renewal_share_of_amount: Share = 0.0
    """At each anniversary while the policy is in force."""
    renewal_share_of_premium: Share = 0.0
    """Of each gross premium after the first year."""


class Rounding(Nullable):
    """Of the premiums and their bands."""

    decimals: Annotated[int, Field(ge=-6, le=10), WHOLE]
    """2 rounds to hundredths, and -1 to tens."""
    mode: RoundingMode = "nearest"
    """Halves go up."""


class BasisFields(Nullable):
    """What a basis fixes beside mortality. A quote without a basis gives them itself."""

    interest: Interest | None = None
    """A yearly effective rate, as 0.05 or "5%"; or a zero-coupon curve."""
    expenses: Expenses | None = None
    rounding: Rounding | None = None
    period: Period | None = None
    """Price on this year of a projection, or the mean of `[first, last]`, instead of by cohort."""
    issue_year: Annotated[Year, WHOLE] | None = None
    """Places the cohort in a projection. By default its first year, never today's."""
    age_rule: AgeRule | None = None
    """How dates give an age. By default `last_birthday`."""

    @cached_property
    def assumptions(self) -> Assumptions:
        assert self.interest is not None
        if isinstance(self.interest, tuple):
            terms, rates = zip(*((each.term, each.rate) for each in self.interest), strict=True)
            discount = Discount(terms, rates)
        else:
            discount = Discount.flat(self.interest)
        return Assumptions(
            discount,
            premiums.Expenses(**dict(self.expenses or {})),
            premiums.Rounding(**dict(self.rounding)) if self.rounding else None,
        )

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        low, high = USUAL_INTEREST
        for rate in self.assumptions.discount.rates:
            if not low <= rate <= high:
                message = f"Interest of {rate:.1%} a year is unusual; {_as_percentage_hint(rate)}."
                return (UNUSUAL_INTEREST(message),)
        return ()
