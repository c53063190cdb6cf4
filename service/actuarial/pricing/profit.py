"""Profit tests: each policy year's cash flows, interest and change in reserve.

Year t's expected profit, the signature, is worth at issue what that year's flows are, plus the
reserves that it starts with, less those that it ends with. So a net present value at any rate is
again a set of cash flows, and the one valuation routine gives it on every path.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from service.actuarial.arrays import Floats
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.cash_flows import MONTHS, CashFlows, for_certain, on_survival
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.ledger import Ledger, NetReserves, ledger
from service.actuarial.pricing.products import Contract, benefits
from service.actuarial.pricing.reserves import net_reserves
from service.actuarial.pricing.risks import Risk

_UNDISCOUNTED = Discount.flat(0.0)
_NOISE = 1e-12
"""A profit below this share of the largest cash flow is rounding error."""
_TRIAL_FORCES = np.sinh(np.linspace(np.arcsinh(-230.0), np.arcsinh(700.0), 1500)) / 100
"""Forces of interest from -90% to about 100,000% a year, closest together near zero."""


@dataclass(frozen=True, eq=False)
class Business:
    """A contract on a risk, with the same life on the `reserving` mortality."""

    risk: Risk
    reserving: Risk
    contract: Contract
    assumptions: Assumptions

    @cached_property
    def ledger(self) -> Ledger:
        return ledger(self.contract, self.assumptions)

    @cached_property
    def net_reserves(self) -> NetReserves:
        values = self.reserving.prospective(self.contract, self.assumptions.reserving_discount)
        return net_reserves(values, self.contract, self.assumptions)

    @cached_property
    def surrenders(self) -> CashFlows:
        """Per unit of amount."""
        if not self.assumptions.pays_surrenders:
            return CashFlows()
        return self.ledger.surrenders(self.net_reserves)

    @cached_property
    def dates(self) -> Floats:
        return np.arange(self.contract.years + 1.0)

    @cached_property
    def in_force(self) -> Floats:
        """At issue and at the end of each year, after its lapses."""
        return self._by_year(on_survival(self.dates, self.ledger.staying[::MONTHS]))

    def lines(self, amount: float, premium: float) -> list[CashFlows]:
        """In money: premiums, and then expenses, commission, claims and surrenders."""
        book = self.ledger
        expenses = book.expenses_by_amount * amount + book.premium_expenses * premium
        return [
            book.premiums * premium,
            book.expenses_per_policy + expenses,
            book.commission * premium,
            book.benefits * amount,
            self.surrenders * amount,
        ]

    def held(self, amount: float, premium: float) -> CashFlows:
        """The reserves at each year's end, after its closing payments, as if they were paid."""
        method = self.assumptions.reserving.method
        if method == "none":
            return CashFlows()
        if method == "zeroized":
            return self._as_flows(_zeroized(self._net_by_year(amount, premium)))
        return self._net_premium_reserves() * amount

    def cost_of_reserves(self, held: CashFlows, rate: Discount) -> CashFlows:
        """What holding them takes from the net present value, as they earn less than `rate`."""
        return held.by_year(-np.diff(revaluation(self.contract, self.assumptions, rate)))

    def zeroized_premium(self, amount: float) -> float | None:
        """The premium that earns the margin with its own zeroized reserves, if any does."""
        profit = self.assumptions.profit
        assert profit is not None
        assert profit.margin is not None
        rate = Discount.flat(profit.rate)
        factors = revaluation(self.contract, self.assumptions, rate)[:-1]
        outgo = self._net_by_year(amount, 0.0)
        income = self._net_by_year(amount, amount) - outgo
        wanted = profit.margin * amount * self._by_year(self.ledger.premiums, discount=rate).sum()

        def surplus(share: float) -> float:
            net = outgo + share * income
            return float(factors @ (net - np.diff(_zeroized(net), prepend=0.0)) - share * wanted)

        high = 1e-3
        while surplus(high) < 0 and high < 1e18:
            high *= 2
        if surplus(high) < 0:
            return None
        return amount * (float(brentq(surplus, 0, high, xtol=1e-300)) if surplus(0) < 0 else 0.0)

    def _net_by_year(self, amount: float, premium: float) -> Floats:
        """Each year's income less its outgo, valued at issue."""
        premiums, *outgo = self.lines(amount, premium)
        net = premiums - sum(outgo, CashFlows())
        return self._by_year(net, discount=self.assumptions.discount)

    def _by_year(self, flows: CashFlows, discount: Discount = _UNDISCOUNTED) -> Floats:
        return self.risk.by_year(self.contract, [flows], discount).ravel()

    def _as_flows(self, values: Floats) -> CashFlows:
        """From the value at issue of each year's expected reserves."""
        expected, alive = values / self.assumptions.discount(self.dates), self.in_force > 0
        each = np.divide(expected, self.in_force, out=np.zeros(len(alive)), where=alive)
        held = on_survival(self.dates, each * self.ledger.staying[::MONTHS])
        return held + for_certain(self.dates, expected * ~alive) if expected[~alive].any() else held

    def _net_premium_reserves(self) -> CashFlows:
        """Guaranteed payments are reserved for whoever has earned them, alive or not."""
        dates, discount = self.dates, self.assumptions.reserving_discount
        held = on_survival(dates, self._after_closing() * self.ledger.staying[::MONTHS])
        for each in self.ledger.benefits.payments:
            parts = []
            for earned in np.unique(each.alive_at[each.alive_at < each.times]):
                values = each.amounts * discount(each.times) * (each.alive_at == earned)
                due = np.bincount(each.times.astype(int), values, len(dates))[::-1].cumsum()[::-1]
                later = dates > earned
                owed = (due / discount(dates))[later]
                parts.append((dates[later], owed, np.full(len(owed), earned)))
            if each.closing:
                paid = (each.times % 1 == 0) & (each.alive_at < each.times)
                parts.append((each.times[paid], -each.amounts[paid], each.alive_at[paid]))
            for times, amounts, alive_at in parts:
                part = replace(each, times=times, amounts=amounts, alive_at=alive_at, closing=True)
                held += CashFlows(payments=(part,))
        return held

    def _after_closing(self) -> Floats:
        """Net reserves, less what a year's last day pays to those who are then alive."""
        closing = tuple(
            replace(each, amounts=each.amounts * (each.alive_at == np.ceil(each.times)))
            for each in benefits(self.contract).payments
            if each.closing
        )
        flows = [CashFlows(payments=closing), on_survival(self.dates, np.ones(len(self.dates)))]
        paid, alive = self.reserving.by_year(self.contract, flows, _UNDISCOUNTED)
        known = np.count_nonzero(alive)
        values = np.maximum(self.net_reserves.values[:known] - paid[:known] / alive[:known], 0.0)
        return np.append(values.take(np.arange(self.contract.years), mode="clip"), 0.0)


def revaluation(contract: Contract, assumptions: Assumptions, rate: Discount) -> Floats:
    """By policy year: turns a value at the interest earned into that of its profit at `rate`."""
    dates = np.arange(contract.years + 2.0)
    return rate(dates) / assumptions.discount(dates)


def _zeroized(net: Floats) -> Floats:
    """The least reserves with which no year after issue makes a loss. All are valued at issue."""
    held = np.zeros(len(net))
    for year in range(len(net) - 1, 0, -1):
        held[year - 1] = max(held[year] - net[year], 0.0)
    return held


@dataclass(frozen=True, eq=False)
class ProfitTest:
    """Expected amounts for one policy issued, by policy year from 0, in the central scenario.

    `lines` are those of `Business.lines`, `reserves` are at each year's end, and `npv` is by
    scenario.
    """

    in_force: Floats
    lines: Floats
    reserves: Floats
    signature: Floats
    rate: Discount
    npv: Floats
    premiums_value: float

    @property
    def change_in_reserve(self) -> Floats:
        return np.diff(self.reserves, prepend=0.0)

    @property
    def interest(self) -> Floats:
        net = self.lines[0] - self.lines[1:].sum(axis=0)
        interest: Floats = self.signature - net + self.change_in_reserve
        interest[0] = 0.0
        return interest

    @property
    def margin(self) -> float | None:
        return float(self.npv[0] / self.premiums_value) if self.premiums_value else None

    @property
    def payback_year(self) -> int | None:
        """The first by whose end the discounted profits have made good the losses before it."""
        values = self.signature * self.rate(np.arange(len(self.signature), dtype=float))
        behind = values.cumsum() < -1e-9 * np.abs(values).max()
        first_loss = int(behind.argmax())
        return None if behind[first_loss:].all() else first_loss + int(behind[first_loss:].argmin())

    @cached_property
    def rates_of_return(self) -> list[float]:
        """Every rate at which the signature's value changes sign, from the lowest."""
        years = np.flatnonzero(self.signature)
        signature = self.signature[years]

        def value(force: Floats | float) -> Floats:
            exponents = -np.multiply.outer(force, years)
            scaled = np.exp(exponents - exponents.max(axis=-1, keepdims=True))
            return np.asarray(scaled @ signature)

        changes = np.count_nonzero(np.diff(signature > 0))
        if not changes:
            return []
        forces = _TRIAL_FORCES if changes > 1 else _TRIAL_FORCES[[0, -1]]
        crossings = np.flatnonzero(np.diff(value(forces) > 0))
        roots = (brentq(value, forces[at], forces[at + 1], xtol=1e-15) for at in crossings)
        return [float(np.expm1(root)) for root in roots]


def profit_test(business: Business, amount: float, premium: float) -> ProfitTest:
    """The premium and the reserves are the same on every path."""
    risk, contract, assumptions = business.risk, business.contract, business.assumptions
    earned = assumptions.discount
    rate = Discount.flat(assumptions.profit.test_rate) if assumptions.profit else earned
    premiums, *outgo = lines = business.lines(amount, premium)
    net, held = premiums - sum(outgo, CashFlows()), business.held(amount, premium)
    amounts = risk.by_year(contract, [*lines, held], _UNDISCOUNTED)
    net_values, held_values = risk.by_year(contract, [net, held], earned)
    signature = (net_values - np.diff(held_values, prepend=0.0)) / earned(business.dates)
    gross = np.abs(amounts).max(axis=0)
    signature[np.abs(signature) <= _NOISE * np.maximum(gross, np.append(0, gross[:-1]))] = 0.0
    profits = net.by_year(revaluation(contract, assumptions, rate))
    profits -= business.cost_of_reserves(held, rate)
    npv = risk.worth([contract], [[profits]], earned)[0, 0]
    npv[np.abs(npv) <= _NOISE * gross.max()] = 0.0
    last = np.flatnonzero((business.in_force > 0) | (gross > 0))[-1]
    shown = slice(last + 1 + int(business.in_force[last] > 0))
    return ProfitTest(
        business.in_force[shown],
        amounts[:-1, shown],
        amounts[-1, shown],
        signature[shown],
        rate,
        npv,
        float(risk.by_year(contract, [premiums], rate).sum()),
    )
