"""The assumptions that a basis holds, and that a quote without a basis gives itself."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from service.actuarial.experience.dataset import Sex
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.pricing import assumptions, premiums
from service.actuarial.pricing.assumptions import Assumptions, ReserveMethod
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.lapses import Lapses
from service.actuarial.pricing.premiums import RoundingMode
from service.notices import Notice
from service.notices.pricing import FIELD_UNUSED, UNUSUAL_INTEREST, UNUSUAL_LAPSES
from service.operations.core.shapes import Id, Name, Year
from service.operations.pricing.fields import (
    FRACTION,
    WHOLE,
    Interest,
    Money,
    Nullable,
    Period,
    ProportionsByYear,
    Rate,
    Share,
    SharesByYear,
    SpotRate,
    as_percentage_hint,
    under,
)

USUAL_INTEREST = (-0.05, 0.25)

BySex = Annotated[dict[Sex, Id], Field(min_length=1)]
Mortalities = BySex | Id


def by_sex(mortalities: Mortalities | None) -> dict[Sex, str]:
    """One id serves everyone."""
    return {"total": mortalities} if isinstance(mortalities, str) else mortalities or {}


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
    inflation: Rate = 0.0
    """Policy year t's expense per policy is multiplied by (1 + this)^(t - 1)."""
    per_claim: Money = 0.0
    """With each payment on death or illness."""
    per_surrender: Money = 0.0
    """With each lapse, even if it is paid nothing."""


class Rounding(Nullable):
    """Of the premiums and their bands."""

    decimals: Annotated[int, Field(ge=-6, le=10), WHOLE]
    """2 rounds to hundredths, and -1 to tens."""
    mode: RoundingMode = "nearest"
    """Halves go up."""


class Reserving(Nullable):
    """The basis of net premium reserves, and so of surrender values and of a profit test."""

    interest: Interest | None = None
    """By default that of the price."""
    mortality: Mortalities | None = None
    """An id, or one for each sex; by default that of the price. Ratings and multipliers apply."""
    method: ReserveMethod = "net_premium"
    """What a profit test holds. `zeroized` is the least with which no later year makes a loss."""


class Profit(Nullable):
    """With `margin` or `irr`, the gross premium is the one that earns it."""

    discount_rate: Rate | None = None
    """At which profits are discounted. By default `irr`."""
    margin: Annotated[float, Field(gt=-1), FRACTION, under(1)] | None = None
    """The present value of profits, as a share of that of premiums."""
    irr: Rate | None = None
    """The internal rate of return."""

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.margin is not None and self.irr is not None:
            raise ValueError("one premium cannot meet two targets, so give margin or irr")
        if self.discount_rate is None and self.irr is None:
            raise ValueError("give discount_rate, with or without margin; or give irr")
        return self


class RiskClass(Nullable):
    """Lives such as smokers, who are priced apart."""

    mortality: Mortalities | None = None
    """An id, or one for each sex; by default the basis's own."""
    multiplier: Annotated[float, Field(gt=0), FRACTION, under(11)] = 1.0
    """Of every q, up to 1."""
    illness: Mortalities | None = None
    """The class's own illness model, where the basis has `illness`."""


def _distinct(classes: dict[str, RiskClass]) -> dict[str, RiskClass]:
    if len({class_key(name) for name in classes}) < len(classes):
        raise ValueError("two names differ only in case or spacing")
    return classes


def class_key(name: str) -> str:
    """People type "Non-smoker" for non_smoker."""
    return " ".join(name.casefold().replace("_", " ").replace("-", " ").split())


Classes = Annotated[
    dict[Name, RiskClass], Field(min_length=1, max_length=100), AfterValidator(_distinct)
]


class BasisFields(Nullable):
    """What a basis fixes beside mortality. A list is by policy year, and its last value holds."""

    interest: Interest | None = None
    """A yearly effective rate, as 0.05 or "5%"; or a zero-coupon curve."""
    expenses: Expenses | None = None
    rounding: Rounding | None = None
    period: Period | None = None
    """Price on this year of a projection, or the mean of `[first, last]`, instead of by cohort."""
    issue_year: Annotated[Year, WHOLE] | None = None
    """Places the cohort in a projection. By default its first year, never today's."""
    age_rule: AgeRule | None = None
    """How dates give an age. By default as the mortality states, or else `last_birthday`."""
    annuity_method: Literal["exact", "woolhouse"] | None = None
    """How instalments within a year are valued. `woolhouse` is the 11/24 approximation."""
    lapses: ProportionsByYear | None = None
    """By policy year: the share of its survivors who leave. The last value holds."""
    lapse_timing: Literal["yearly", "monthly"] | None = None
    """By default they leave at the end of the year."""
    surrender_values: SharesByYear | None = None
    """By policy year: what a lapse is paid, as a share of the net premium reserve."""
    commission: SharesByYear | None = None
    """By policy year: shares of the gross premium, beside those in `expenses`."""
    reserving: Reserving | None = None
    profit: Profit | None = None
    classes: Classes | None = None
    """Risk classes by name, among which `risk_class` chooses."""
    illness: Mortalities | None = None
    """An illness model, or one for each sex, for critical illness on the same deaths."""

    @cached_property
    def assumptions(self) -> Assumptions:
        assert self.interest is not None
        reserving = self.reserving or Reserving()
        return Assumptions(
            _discount(self.interest),
            premiums.Expenses(**dict(self.expenses or {})),
            premiums.Rounding(**dict(self.rounding)) if self.rounding else None,
            Lapses(self.lapses or (), self.lapse_timing == "monthly"),
            self.surrender_values or (),
            self.commission or (),
            assumptions.Reserving(
                None if reserving.interest is None else _discount(reserving.interest),
                reserving.method,
            ),
            _profit(self.profit) if self.profit else None,
        )

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        return (*self._interest_notices(), *self._lapse_notices())

    def _interest_notices(self) -> list[Notice]:
        low, high = USUAL_INTEREST
        for rate in (*self.assumptions.discount.rates, *self.assumptions.reserving_discount.rates):
            if not low <= rate <= high:
                message = f"Interest of {rate:.1%} a year is unusual; {as_percentage_hint(rate)}."
                return [UNUSUAL_INTEREST(message)]
        return []

    def _lapse_notices(self) -> Iterator[Notice]:
        rates = self.lapses or ()
        if 1 in rates and (rates[0] == 1 or min(rates[rates.index(1) :]) < 1):
            yield UNUSUAL_LAPSES(
                f"Every policy lapses in year {rates.index(1) + 1}; {as_percentage_hint(1)}."
            )
        idle = {
            "surrender_values": any(self.surrender_values or ()),
            "lapse_timing": self.lapse_timing,
            "expenses.per_surrender": self.assumptions.expenses.per_surrender,
        }
        for name in (name for name, given in idle.items() if given and self.lapses is None):
            yield FIELD_UNUSED(f"{name} plays no part, since no lapses are given.")


def _discount(interest: float | tuple[SpotRate, ...]) -> Discount:
    if not isinstance(interest, tuple):
        return Discount.flat(interest)
    terms, rates = zip(*((each.term, each.rate) for each in interest), strict=True)
    return Discount(terms, rates)


def _profit(profit: Profit) -> assumptions.Profit:
    """A target rate of return is a margin of zero at that rate."""
    shown = profit.irr if profit.discount_rate is None else profit.discount_rate
    assert shown is not None
    if profit.irr is None:
        return assumptions.Profit(shown, shown, profit.margin)
    return assumptions.Profit(shown, profit.irr, 0.0)
