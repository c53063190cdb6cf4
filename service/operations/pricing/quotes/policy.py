"""A policy as a caller describes it, in JSON or in the flat fields of a query or a file."""

import json
import re
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StringConstraints

from service.actuarial.experience.dataset import Sex
from service.actuarial.mortality.lives import LONGEST_TERM
from service.actuarial.pricing.products import DeathTiming, Pattern, Product, Timing
from service.actuarial.pricing.survival import Status
from service.actuarial.problems import InputError
from service.formats.reading.labels import SEX_WORDS, CellError, read_date, read_sex
from service.operations.core.shapes import Age, Id, Name, Request
from service.operations.pricing.basis_fields import (
    BasisFields,
    Expenses,
    Profit,
    Reserving,
    Rounding,
)
from service.operations.pricing.fields import (
    FRACTION,
    LARGEST_AMOUNT,
    WHOLE,
    Money,
    Nullable,
    Rate,
    Share,
    under,
)

SMALLEST_AMOUNT = 1e-6
JSON_FIELDS = {
    *("interest", "expenses", "rounding", "period", "second_life", "cash_flows"),
    *("lapses", "surrender_values", "commission", "profit", "classes", "illness"),
    *("reserving", "reserving.interest", "reserving.mortality"),
}
"""Those that a query or a cell may give as JSON text."""


def _sex(value: Any) -> Any:
    try:
        return read_sex(value) if isinstance(value, str) and value not in SEX_WORDS else value
    except CellError:
        raise ValueError("write male, female or total") from None


def _date(value: Any) -> date:
    try:
        return value if isinstance(value, date) else read_date(str(value))
    except CellError:
        raise ValueError("write a date as YYYY-MM-DD") from None


Date = Annotated[date, BeforeValidator(_date)]
Years = Annotated[int, Field(ge=0, le=LONGEST_TERM), WHOLE]
Term = Annotated[int, Field(ge=1, le=LONGEST_TERM), WHOLE]
Days = Annotated[int, Field(ge=0, le=3650), WHOLE]
Frequency = Annotated[Literal[1, 2, 4, 12], WHOLE]
Signed = Annotated[float, Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)]
Level = Annotated[float, Field(gt=0, lt=1), FRACTION]
BasisReference = Annotated[str, StringConstraints(min_length=1, max_length=120)]


class CashFlow(Nullable):
    """What is paid at one time, per unit of the quote's `amount`."""

    time: Annotated[float, Field(ge=0, le=LONGEST_TERM)]
    """In years from issue."""
    on_death: Signed = 0.0
    """For a death in the policy year that ends at `time`, which must then be 1, 2, ..."""
    on_survival: Signed = 0.0
    """If the life is alive at `time`."""
    certain: Signed = 0.0
    """Whatever happens."""


class Insured(Nullable):
    """A life."""

    age: Annotated[Age, WHOLE] | None = None
    """At issue, in whole years. Or give `date_of_birth` and `issue_date`."""
    date_of_birth: Date | None = None
    sex: Annotated[Sex, BeforeValidator(_sex)] | None = None
    """Chooses the mortality of a basis."""
    mortality_id: Id | None = None
    """A table, projection or illness model, for a quote without a basis."""
    age_rating: Annotated[int, Field(ge=-50, le=50), WHOLE] = 0
    """Price the life as this many years older."""
    extra_mortality: Annotated[float, Field(gt=-1), FRACTION, under(10)] = 0.0
    """0.5 multiplies every q by 1.5."""
    risk_class: Name | None = None
    """One of the basis's `classes`."""


class SecondLife(Insured):
    """Independent of the first life, whose `mortality_id` it shares by default."""

    status: Status
    """Benefits and premiums follow the first death (`joint`) or the second (`last_survivor`).
    A `reversionary` annuity is the first life's, and then `share` of it is the second's."""
    share: Share | None = None
    """Of the annuity, for a `reversionary` second life."""


class Terms(Request):
    """What is paid, and when."""

    product: Product
    amount: Annotated[float, Field(ge=SMALLEST_AMOUNT, le=LARGEST_AMOUNT)] = 1.0
    """The sum insured, or an annuity's yearly total."""
    term: Term | None = None
    """Years of benefit, from the end of `deferral`. Without it, an annuity is for life."""
    deferral: Years = 0
    premium_term: Term | None = None
    """1 is a single premium. By default the whole cover; for an annuity, its deferral or 1."""
    premium_frequency: Frequency = 1
    """Instalments a year, in advance."""
    benefit_frequency: Frequency = 1
    """An annuity's instalments a year. Death is paid at the end of that part of a year."""
    timing: Timing = "advance"
    """Of an annuity's instalments."""
    death_timing: DeathTiming = "end_of_period"
    benefit_pattern: Pattern = "level"
    """`increasing` pays 1, 2, ... times `amount` by year, and `decreasing` `term`, ..., 1 times.
    `mortgage` pays what is still owed on a loan of `amount`."""
    loan_interest: Rate | None = None
    """Of a `mortgage`, which is repaid in level yearly sums over the term."""
    escalation: Rate = 0.0
    """Compound yearly growth of the benefit, from its second year."""
    guaranteed_period: Years = 0
    """The years for which an annuity, once started, is paid even after death."""
    retirement_age: Annotated[Age, WHOLE] | None = None
    """When a pension starts."""
    death_benefit: Money = 0.0
    """What a pension pays on death before retirement."""
    cash_flows: Annotated[tuple[CashFlow, ...], Field(min_length=1, max_length=2000)] | None = None
    """The schedule of the product `cash_flows`."""
    acceleration: Annotated[float, Field(ge=0, le=1), FRACTION] | None = None
    """The share of a death benefit paid on critical illness. Without it, cover is stand-alone."""
    waiting_days: Days = 0
    """From issue, during which a diagnosis gives no claim."""
    survival_days: Days = 0
    """By which the life must outlive a diagnosis to claim."""


class Policy(BasisFields, Insured, Terms):
    """Give either `basis` and `sex`, or `mortality_id` and `interest`."""

    basis: BasisReference | None = None
    """`name` for its latest version, or `name@version`."""
    issue_date: Date | None = None
    """Gives `issue_year`, and with `date_of_birth` the age."""
    second_life: SecondLife | None = None


class Tested(Policy):
    """A policy whose profit may be tested."""

    premium: Money | None = None
    """A yearly total whose profit is tested, instead of the gross premium's."""


NESTED: dict[str, type[Request]] = {
    "second_life": SecondLife,
    "expenses": Expenses,
    "rounding": Rounding,
    "reserving": Reserving,
    "profit": Profit,
}


def nested(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Flat fields, such as `second_life.age`, as JSON would hold them. Blank ones are left out."""
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if value is None or (isinstance(value, str) and not value.strip()):
            if name == "amount":
                raise InputError("invalid_request", '"amount" is blank. Fill it in.')
            continue
        if "." not in name and name not in JSON_FIELDS:
            fields[name] = value
            continue
        parent, dot, child = name.partition(".")
        if name in JSON_FIELDS and isinstance(value, str) and re.match(r"\s*[\[{]", value):
            value = _from_json(name, value)
        if dot:
            value = {child: value}
        earlier = fields.get(parent)
        both_objects = isinstance(earlier, dict) and isinstance(value, dict)
        fields[parent] = earlier | value if both_objects else value
    return fields


def _from_json(name: str, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("invalid_request", f'"{name}" is not valid JSON.') from None
