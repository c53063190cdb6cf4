"""A contract's terms, and each named product as cash flows per unit of `amount`."""

from collections.abc import Callable
from math import ceil
from typing import Literal, NamedTuple

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.lives import LONGEST_TERM
from service.actuarial.pricing.cash_flows import (
    CashFlows,
    annuity,
    for_certain,
    on_death,
    on_survival,
)

Product = Literal[
    "term",
    "whole_life",
    "endowment",
    "pure_endowment",
    "annuity",
    "pension",
    "cash_flows",
    "critical_illness",
]
Pattern = Literal["level", "increasing", "decreasing", "mortgage"]
Timing = Literal["advance", "arrears"]
DeathTiming = Literal["end_of_period", "moment_of_death"]

FOR_LIFE = LONGEST_TERM + 1
"""The years of a contract without a term: more than any life is followed for."""


class ScheduledFlow(NamedTuple):
    """One row of a caller's own schedule. `on_death` covers the policy year that ends at `time`."""

    time: float
    on_death: float = 0.0
    on_survival: float = 0.0
    certain: float = 0.0


class Contract(NamedTuple):
    """Everything about a policy but its lives and its amount.

    `term` runs from the end of `deferral`, and None means for life. A pension's deferral is the
    time to retirement, and its `death_benefit` is a multiple of the amount. `reversion` is the
    share of an annuity that the second life has after the first's death. `size` is the amount,
    and is left at 1 unless the rate of premium depends on it.
    """

    product: Product
    term: int | None = None
    deferral: int = 0
    premium_term: int | None = None
    premium_frequency: int = 1
    benefit_frequency: int = 1
    timing: Timing = "advance"
    death_timing: DeathTiming = "end_of_period"
    benefit_pattern: Pattern = "level"
    escalation: float = 0.0
    guaranteed_period: int = 0
    death_benefit: float = 0.0
    cash_flows: tuple[ScheduledFlow, ...] = ()
    acceleration: float | None = None
    waiting_days: int = 0
    survival_days: int = 0
    loan_interest: float | None = None
    reversion: float | None = None
    woolhouse: bool = False
    size: float = 1.0

    @property
    def years(self) -> int:
        """From issue to the end of the cover."""
        if self.cash_flows:
            return max(1, ceil(max(flow.time for flow in self.cash_flows)))
        return FOR_LIFE if self.term is None else self.deferral + self.term

    @property
    def premium_years(self) -> int:
        """By default the whole cover, but an annuity is paid for before it starts."""
        if self.premium_term is not None:
            return self.premium_term
        return max(self.deferral, 1) if self.product in ("annuity", "pension") else self.years

    @property
    def lapse_years(self) -> int:
        """From issue to the day on which the cover ends or an annuity starts."""
        return self.deferral if self.product in ("annuity", "pension") else self.years


def benefits(contract: Contract) -> CashFlows:
    """What a product pays. For critical illness, a death benefit stands for a year's claims."""
    return _PRODUCTS[contract.product](contract)


def premiums(contract: Contract) -> CashFlows:
    """1 a year. A spouse's pension is paid for by the first life."""
    yearly = np.ones(contract.premium_years)
    flows = annuity(yearly, contract.premium_frequency, interpolated=contract.woolhouse)
    return flows if contract.reversion is None else flows.on_first_life()


def _insurance(contract: Contract) -> CashFlows:
    return on_death(_yearly_amounts(contract), _death_frequency(contract), contract.deferral)


def _pure_endowment(contract: Contract) -> CashFlows:
    return on_survival(np.array([float(contract.years)]), _yearly_amounts(contract)[-1:])


def _endowment(contract: Contract) -> CashFlows:
    return _insurance(contract) + _pure_endowment(contract)


def _annuity(contract: Contract) -> CashFlows:
    flows = annuity(
        _yearly_amounts(contract),
        contract.benefit_frequency,
        contract.deferral,
        in_arrears=contract.timing == "arrears",
        guaranteed_years=contract.guaranteed_period,
        interpolated=contract.woolhouse,
    )
    if contract.reversion is None:
        return flows
    return flows * contract.reversion + flows.on_first_life() * (1 - contract.reversion)


def _pension(contract: Contract) -> CashFlows:
    before_retirement = np.full(contract.deferral, contract.death_benefit)
    cover = on_death(before_retirement, _death_frequency(contract))
    return (cover if contract.reversion is None else cover.on_first_life()) + _annuity(contract)


def _own_schedule(contract: Contract) -> CashFlows:
    times, death, survival, certain = np.array(contract.cash_flows, dtype=float).T
    by_year = np.bincount(np.ceil(times).astype(int), death, contract.years + 1)[1:]
    return (
        on_death(by_year.astype(float), _death_frequency(contract))
        + on_survival(times, survival)
        + for_certain(times, certain)
    )


def _yearly_amounts(contract: Contract) -> Floats:
    """The benefit in each year after the deferral."""
    years = np.arange(contract.years - contract.deferral, dtype=float)
    if contract.benefit_pattern == "increasing":
        return years + 1
    if contract.benefit_pattern == "decreasing":
        return years[::-1] + 1
    if contract.benefit_pattern == "mortgage":
        repayments_left = ((1 + (contract.loan_interest or 0.0)) ** -years).cumsum()[::-1]
        return np.asarray(repayments_left / repayments_left[0])
    return (1 + contract.escalation) ** years


def _death_frequency(contract: Contract) -> int | None:
    return None if contract.death_timing == "moment_of_death" else contract.benefit_frequency


_PRODUCTS: dict[Product, Callable[[Contract], CashFlows]] = {
    "term": _insurance,
    "whole_life": _insurance,
    "endowment": _endowment,
    "pure_endowment": _pure_endowment,
    "annuity": _annuity,
    "pension": _pension,
    "cash_flows": _own_schedule,
    "critical_illness": _insurance,
}
