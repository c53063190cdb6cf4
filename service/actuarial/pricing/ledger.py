"""Everything that a policy brings in and pays out, line by line, weighted for lapses."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.cash_flows import (
    MONTHS,
    CashFlows,
    annuity,
    on_survival,
    whole_months,
)
from service.actuarial.pricing.lapses import by_policy_year
from service.actuarial.pricing.products import Contract, benefits, premiums


@dataclass(frozen=True, eq=False)
class NetReserves:
    """Per unit of amount: `values` at each anniversary, and the net premium of each policy year.

    They are for a policy in force, before any payment due that day. They leave out what is by
    then certain to be paid, and are never negative.
    """

    values: Floats
    premiums: Floats
    frequency: int

    def at(self, times: Floats) -> Floats:
        """Linear between anniversaries, plus the part of the last net premium not yet earned."""
        unearned = -whole_months(times) % (MONTHS // self.frequency) / MONTHS
        between = np.interp(times, np.arange(len(self.values)), self.values)
        values: Floats = between + unearned * self.premiums.take(times.astype(int), mode="clip")
        return values


@dataclass(frozen=True, eq=False)
class Ledger:
    """`benefits` and `expenses_by_amount` are per unit of amount; `premiums`, `premium_expenses`
    and `commission` per unit of yearly premium; and `expenses_per_policy` is money.

    `exits` pays 1 on each lapse, and `staying` is the share yet to lapse at each policy month.
    """

    benefits: CashFlows
    expenses_by_amount: CashFlows
    expenses_per_policy: CashFlows
    premiums: CashFlows
    premium_expenses: CashFlows
    commission: CashFlows
    exits: CashFlows
    staying: Floats
    surrender_shares: Floats

    def surrenders(self, reserves: NetReserves) -> CashFlows:
        """Per unit of amount. This line alone depends on the life, through its reserves."""
        if not self.exits.payments or not self.surrender_shares.any():
            return CashFlows()
        (exits,) = self.exits.payments
        values = self.surrender_shares[exits.years - 1] * reserves.at(exits.times)
        return on_survival(exits.times, exits.amounts * values)


@lru_cache(maxsize=256)
def ledger(contract: Contract, assumptions: Assumptions, duration: int = 0) -> Ledger:
    """Of a policy in force at `duration`. Times are still from issue, and no flow is cut off."""
    years, costs, lapses = contract.years, assumptions.expenses, assumptions.lapses
    staying = lapses.staying(contract, duration)

    def in_force(flows: CashFlows) -> CashFlows:
        return flows.while_staying(staying, lapses.monthly) if lapses else flows

    def each_year(initial: float, renewal: float, inflation: float = 0.0) -> CashFlows:
        flows = annuity(np.ones(years))
        flows = flows.on_first_life() if contract.reversion == 0 else flows
        by_year = by_policy_year((initial, renewal), years) * (1 + inflation) ** np.arange(years)
        return in_force(_shares(flows, by_year, initial - renewal))

    def of_premium(shares: tuple[float, ...]) -> CashFlows:
        first, second = by_policy_year(shares, 2)
        return _shares(paid, by_policy_year(shares, years), first - second)

    paid, claims = in_force(premiums(contract)), benefits(contract)
    deaths = (replace(each, amounts=1.0 * (each.amounts != 0)) for each in claims.death_benefits)
    leaving = -np.diff(staying, prepend=1.0)
    months = np.flatnonzero(leaving)
    exits = on_survival(months / MONTHS, leaving[months]) if len(months) else CashFlows()
    return Ledger(
        benefits=in_force(claims),
        expenses_by_amount=each_year(costs.initial_share_of_amount, costs.renewal_share_of_amount),
        expenses_per_policy=(
            each_year(costs.initial_per_policy, costs.renewal_per_policy, costs.inflation)
            + in_force(CashFlows(tuple(deaths))) * costs.per_claim
            + exits * costs.per_surrender
        ),
        premiums=paid,
        premium_expenses=of_premium(
            (costs.initial_share_of_premium, costs.renewal_share_of_premium)
        ),
        commission=of_premium(assumptions.commission),
        exits=exits,
        staying=staying,
        surrender_shares=by_policy_year(assumptions.surrender_values, years),
    )


def _shares(flows: CashFlows, by_year: Floats, initial_excess: float) -> CashFlows:
    """Shares of payments in advance. What the first costs beyond a renewal falls in year 0.

    That changes no present value, but a profit test shows it as the cost of acquiring the policy.
    """
    if not by_year.any():
        return CashFlows()
    (whole,) = flows.payments
    (shares,) = flows.by_year(np.append(0.0, by_year)).payments
    if initial_excess <= 0:
        return CashFlows(payments=(shares,))
    at_issue = initial_excess * whole.amounts[:1]
    shares.amounts[:1] -= at_issue
    return CashFlows(payments=(shares,)) + on_survival(np.zeros(1), at_issue)
