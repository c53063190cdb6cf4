"""What a sender may say about a file of rates, to settle what is otherwise read from it."""

from decimal import Decimal
from typing import Literal

from pydantic import ConfigDict, Field

from service.actuarial.mortality.rates import AgeRule
from service.actuarial.mortality.table_closure import TableClosure
from service.formats.upload import ReadingOptions

Unit = Literal["fraction", "percent", "per_1000", "per_10000", "per_100000"]
SelectLayout = Literal["issue_age", "attained_age"]
GroupRates = Literal["whole_group", "one_year"]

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


class TableOptions(RateOptions):
    age_basis: AgeRule | None = None
    """How the table counts ages. By default as the file says."""
    closure: TableClosure | None = None
    """For a table that does not end in q = 1: continue it to age 120 by `kannisto`'s curve, set
    q = 1 at the `next_age` or at its `last_age`, or `none`. By default one that reaches old age is
    continued."""
    year: int | None = Field(None, ge=1500, le=2500)
    """The one year to keep, of a file that has several. By default all are kept."""
    years_are: Literal["calendar", "birth"] | None = None
    """Whether a file's years are calendar years or years of birth. By default as it shows."""
    select_layout: SelectLayout | None = None
    """The age that select rates stand against. By default as the file or its rates show."""
    group_rates: GroupRates | None = None
    """Whether the rate of an age group is the chance of dying within the `whole_group`, as in an
    abridged life table, or within `one_year`. By default as the file shows."""


class ScaleOptions(RateOptions):
    improvement_is: Literal["positive", "negative"] | None = None
    """The sign that the file gives to a fall in mortality: `positive`, unless it says otherwise."""
    first_year: int | None = Field(None, ge=1500, le=2500)
    """Of a scale whose years are numbered 1, 2, 3: the year to which its first rates lead."""


def fraction(value: float, per: float) -> float:
    """In decimal, so that 1.0462 per 1,000 is the very number that 0.0010462 is."""
    return value if per == 1 else float(Decimal(repr(value)) / Decimal(per))
