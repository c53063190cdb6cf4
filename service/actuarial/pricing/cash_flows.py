"""Amounts paid on death, on survival and for certain. Times are in years from issue."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.pricing.interest import Discount

MONTHS = 12


@dataclass(frozen=True, eq=False)
class DeathBenefit:
    """`amounts` by policy year of death, times any `monthly` factors by policy month of death.

    They are paid at the end of the 1/`frequency` year of death, or at its moment if that is None.
    What is on the `first_life` follows that life alone, whatever the status of two.
    """

    amounts: Floats
    frequency: int | None
    monthly: Floats | None = None
    first_life: bool = False


@dataclass(frozen=True, eq=False)
class Payments:
    """`amounts` paid at `times`, each if the life was alive at its `alive_at`.

    That is its own time for a survival benefit, the start of the annuity for a guaranteed
    payment, and 0 for a certain one. On an anniversary, a `closing` payment belongs to the policy
    year that ends and any other to the one that begins. The value of an `interpolated` payment is
    taken as linear between anniversaries, which is Woolhouse's formula to two terms.
    """

    times: Floats
    amounts: Floats
    alive_at: Floats
    closing: bool = False
    interpolated: bool = False
    first_life: bool = False

    @property
    def years(self) -> Ints:
        """The policy year of each, from 1. Year 0 is the moment of issue."""
        return (np.ceil(self.times) if self.closing else self.times + 1).astype(np.int64)


@dataclass(frozen=True, eq=False)
class CashFlows:
    """`weights` keeps what the valuation routine has made of them, for lives of other ages."""

    death_benefits: tuple[DeathBenefit, ...] = ()
    payments: tuple[Payments, ...] = ()
    weights: dict[Discount, Floats] = field(default_factory=dict, init=False, repr=False)

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.death_benefits + other.death_benefits, self.payments + other.payments
        )

    def __mul__(self, factor: float) -> Self:
        if factor == 0:
            return type(self)()
        return self if factor == 1 else self._times(lambda _: factor, lambda _: factor)

    def __sub__(self, other: Self) -> Self:
        return self + other * -1

    def after(self, duration: int) -> Self:
        """What is still due to a life alive at `duration`, the payments of that date included."""
        return type(self)(
            tuple(_deaths_from(duration, each) for each in self.death_benefits),
            tuple(_due_from(duration, each) for each in self.payments),
        )

    def by_year(self, factors: Floats) -> Self:
        """Times the factor of each flow's policy year, from year 0. The last factor holds."""
        return self._times(
            lambda each: factors.take(np.arange(len(each.amounts)) + 1, mode="clip"),
            lambda each: factors.take(each.years, mode="clip"),
        )

    def by_time(self, factor: Callable[[Floats], Floats]) -> Self:
        """The payments, times a function of their times."""
        exact = tuple(map(_at_anniversaries, self.payments))
        return type(self)(payments=exact)._times(lambda _: 1, lambda each: factor(each.times))

    def while_staying(self, staying: Floats, monthly: bool) -> Self:
        """Paid only on policies that have not lapsed, whose share by month is `staying`."""

        def on_deaths(each: DeathBenefit) -> DeathBenefit:
            shares = staying[: len(each.amounts) * MONTHS]
            if monthly:
                return replace(each, monthly=shares)
            return replace(each, amounts=each.amounts * shares[::MONTHS])

        paid = self._times(lambda _: 1, lambda each: staying[whole_months(each.alive_at)])
        return type(self)(tuple(map(on_deaths, self.death_benefits)), paid.payments)

    def on_first_life(self) -> Self:
        return type(self)(
            tuple(replace(each, first_life=True) for each in self.death_benefits),
            tuple(replace(each, first_life=True) for each in self.payments),
        )

    def _times(
        self,
        on_deaths: Callable[[DeathBenefit], Floats | float],
        on_payments: Callable[[Payments], Floats | float],
    ) -> Self:
        return type(self)(
            tuple(replace(d, amounts=d.amounts * on_deaths(d)) for d in self.death_benefits),
            tuple(replace(p, amounts=p.amounts * on_payments(p)) for p in self.payments),
        )


def whole_months(times: Floats) -> Ints:
    """Completed policy months. A twelfth is not exact in binary, hence the allowance."""
    return (times * MONTHS + 1e-9).astype(np.int64)


def on_death(amounts: Floats, frequency: int | None = 1, deferral: int = 0) -> CashFlows:
    """`amounts` for a death in each year after the deferral."""
    by_year = np.concatenate([np.zeros(deferral), amounts])
    return CashFlows(death_benefits=(DeathBenefit(by_year, frequency),))


def on_survival(times: Floats, amounts: Floats) -> CashFlows:
    return CashFlows(payments=(Payments(times, amounts, times, closing=True),))


def for_certain(times: Floats, amounts: Floats) -> CashFlows:
    return CashFlows(payments=(Payments(times, amounts, np.zeros_like(times), closing=True),))


def annuity(
    yearly: Floats,
    frequency: int = 1,
    deferral: int = 0,
    in_arrears: bool = False,
    guaranteed_years: int = 0,
    interpolated: bool = False,
) -> CashFlows:
    """Each of the `yearly` totals after the deferral, in `frequency` equal instalments."""
    times = deferral + (np.arange(len(yearly) * frequency) + in_arrears) / frequency
    alive_at = times.copy()
    alive_at[: guaranteed_years * frequency] = deferral
    amounts = yearly.repeat(frequency) / frequency
    return CashFlows(payments=(Payments(times, amounts, alive_at, in_arrears, interpolated),))


def _at_anniversaries(payments: Payments) -> Payments:
    """Interpolated payments, as the shares on the anniversaries around them that they stand for."""
    if not payments.interpolated:
        return payments
    times, later = payments.times, payments.amounts * (payments.times % 1)
    dates = np.append(np.floor(times), np.ceil(times))
    amounts = np.append(payments.amounts - later, later)
    return Payments(dates, amounts, dates, closing=True, first_life=payments.first_life)


def _deaths_from(duration: int, benefit: DeathBenefit) -> DeathBenefit:
    monthly = None if benefit.monthly is None else benefit.monthly[duration * MONTHS :]
    return replace(benefit, amounts=benefit.amounts[duration:], monthly=monthly)


def _due_from(duration: int, payments: Payments) -> Payments:
    due = payments.times >= duration
    return replace(
        payments,
        times=payments.times[due] - duration,
        amounts=payments.amounts[due],
        alive_at=np.maximum(payments.alive_at[due] - duration, 0),
    )
