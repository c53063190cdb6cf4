"""Amounts paid on death, on survival and for certain. Times are in years from issue."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from service.actuarial.arrays import Floats


@dataclass(frozen=True, eq=False)
class DeathBenefit:
    """`amounts` by policy year of death.

    They are paid at the end of the 1/`frequency` year of death, or at its moment if that is None.
    """

    amounts: Floats
    frequency: int | None


@dataclass(frozen=True, eq=False)
class Payments:
    """`amounts` paid at `times`, each if the life was alive at its `alive_at`.

    That is its own time for a survival benefit, the start of the annuity for a guaranteed
    payment, and 0 for a certain one.
    """

    times: Floats
    amounts: Floats
    alive_at: Floats


@dataclass(frozen=True, eq=False)
class CashFlows:
    death_benefits: tuple[DeathBenefit, ...] = ()
    payments: tuple[Payments, ...] = ()

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.death_benefits + other.death_benefits, self.payments + other.payments
        )

    def after(self, duration: int) -> Self:
        """What is still due to a life alive at `duration`, the payments of that date included."""
        return type(self)(
            tuple(replace(each, amounts=each.amounts[duration:]) for each in self.death_benefits),
            tuple(_due_from(duration, each) for each in self.payments),
        )


def on_death(amounts: Floats, frequency: int | None = 1, deferral: int = 0) -> CashFlows:
    """`amounts` for a death in each year after the deferral."""
    by_year = np.concatenate([np.zeros(deferral), amounts])
    return CashFlows(death_benefits=(DeathBenefit(by_year, frequency),))


def on_survival(times: Floats, amounts: Floats) -> CashFlows:
    return CashFlows(payments=(Payments(times, amounts, alive_at=times),))


def for_certain(times: Floats, amounts: Floats) -> CashFlows:
    return CashFlows(payments=(Payments(times, amounts, alive_at=np.zeros_like(times)),))


def annuity(
    yearly: Floats,
    frequency: int = 1,
    deferral: int = 0,
    in_arrears: bool = False,
    guaranteed_years: int = 0,
) -> CashFlows:
    """Each of the `yearly` totals after the deferral, in `frequency` equal instalments."""
    times = deferral + (np.arange(len(yearly) * frequency) + in_arrears) / frequency
    alive_at = times.copy()
    alive_at[: guaranteed_years * frequency] = deferral
    return CashFlows(payments=(Payments(times, yearly.repeat(frequency) / frequency, alive_at),))


def _due_from(duration: int, payments: Payments) -> Payments:
    due = payments.times >= duration
    return Payments(
        payments.times[due] - duration,
        payments.amounts[due],
        np.maximum(payments.alive_at[due] - duration, 0),
    )
