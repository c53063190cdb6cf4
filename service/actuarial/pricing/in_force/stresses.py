"""What each policy's liability becomes under a stress, and Solvency II's standard life charge."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.cash_flows import MONTHS
from service.actuarial.pricing.in_force.blocks import series_of
from service.actuarial.pricing.in_force.policies import InForce
from service.actuarial.pricing.in_force.schedule import FEES
from service.actuarial.pricing.in_force.values import liabilities
from service.actuarial.pricing.lapses import by_policy_year
from service.actuarial.pricing.products import FOR_LIFE

StressName = Literal[
    "mortality",
    "longevity",
    "catastrophe",
    "lapse_up",
    "lapse_down",
    "lapse_mass",
    "expenses",
    "interest",
]

SOLVENCY_II = {
    "mortality": 0.15,
    "longevity": 0.2,
    "catastrophe": 0.0015,
    "lapse_up": 0.5,
    "lapse_down": 0.5,
    "lapse_down_limit": 0.2,
    "lapse_mass": 0.4,
    "expenses": 0.1,
    "expense_inflation": 0.01,
}
"""Delegated Regulation (EU) 2015/35, Articles 137 to 143."""

RISKS = ("mortality", "longevity", "expenses", "lapse", "catastrophe")
_CORRELATIONS = np.array(
    [
        [1.0, -0.25, 0.25, 0.0, 0.25],
        [-0.25, 1.0, 0.25, 0.25, 0.0],
        [0.25, 0.25, 1.0, 0.5, 0.25],
        [0.0, 0.25, 0.5, 1.0, 0.25],
        [0.25, 0.0, 0.25, 0.25, 1.0],
    ]
)
"""Article 136, without disability and revision."""


class Stress(NamedTuple):
    """`inflation` goes with `expenses`, and `limit`, the most that a rate falls, with lapses."""

    name: StressName
    size: float
    inflation: float = 0.0
    limit: float = 1.0


def change(
    stress: Stress, policies: InForce, assumptions: Assumptions, base: Floats, expenses: Floats
) -> Floats:
    """By policy, from its `base` liability and the value of its `expenses`.

    Premiums and surrender values stay as they are.
    """
    name, size = stress.name, stress.size
    if name == "lapse_mass":
        return size * _on_lapsing(policies, assumptions, base)
    if name == "expenses":
        inflation = assumptions.expenses.inflation
        growth = (1 + inflation + stress.inflation) / (1 + inflation)
        dearer = _with_rates(assumptions, lambda rate: (1 + rate) / growth - 1)
        added = np.zeros(len(base))
        if stress.inflation and assumptions.expenses.has_fees:
            added += liabilities(policies, dearer, only=FEES)
            added -= liabilities(policies, assumptions, only=FEES)
        return size * expenses + (1 + size) * added
    if name in ("mortality", "longevity"):
        q = np.minimum(policies.q * (1 + size if name == "mortality" else 1 - size), 1)
        policies = replace(policies, q=np.where(policies.q < 1, q, 1.0))
    elif name == "interest":
        assumptions = _with_rates(assumptions, lambda rate: rate + size)
    elif name != "catastrophe":
        if not assumptions.lapses:
            return np.zeros(len(base))
        rates = np.array(assumptions.lapses.rates)
        rates += rates * size if name == "lapse_up" else -np.minimum(rates * size, stress.limit)
        lapses = replace(assumptions.lapses, rates=tuple(rates.clip(0, 1).tolist()))
        assumptions = replace(assumptions, lapses=lapses)
    return liabilities(policies, assumptions, size * (name == "catastrophe")) - base


def life_charge(changes: Mapping[str, float]) -> dict[str, float]:
    """The charge for each of the `RISKS`, and for `life`, which is all of them together."""
    lapse = max(changes[name] for name in ("lapse_up", "lapse_down", "lapse_mass"))
    charges = np.array([lapse if name == "lapse" else changes[name] for name in RISKS])
    life = float(np.sqrt(charges @ _CORRELATIONS @ charges))
    return dict(zip(RISKS, charges.tolist(), strict=True)) | {"life": life}


def _with_rates(assumptions: Assumptions, moved: Callable[[float], float]) -> Assumptions:
    rates = tuple(map(moved, assumptions.discount.rates))
    return replace(assumptions, discount=replace(assumptions.discount, rates=rates))


def _on_lapsing(policies: InForce, assumptions: Assumptions, base: Floats) -> Floats:
    """What it would add if each policy that can lapse did so today."""
    terms = [
        [each.contract.lapse_years, each.contract.premium_frequency] for each in policies.covers
    ]
    last, frequency = np.array(terms, np.int64).reshape(-1, 2)[policies.cover_numbers].T
    years, fraction = policies.years, policies.fraction
    paid = np.full(len(base), assumptions.expenses.per_surrender)
    if policies.reserving:
        now, then, premium = np.zeros((3, len(base)))
        for series in series_of(policies, assumptions):
            for block in series.blocks():
                values, premiums = block.net_reserves(2)
                now[block.index], then[block.index] = values.T
                premium[block.index] = premiums[:, 0]
        unearned = np.round(-fraction * MONTHS, 9) % (MONTHS // frequency) / MONTHS
        shares = by_policy_year(assumptions.surrender_values, FOR_LIFE + 1)
        # A lapse on an anniversary belongs to the year that ends, as in the ledger.
        share = shares[(years - (fraction == 0)).clip(0)]
        paid += share * policies.amount * (now + fraction * (then - now) + unearned * premium)
    return np.where(years < last, paid * policies.count - base, 0.0)
