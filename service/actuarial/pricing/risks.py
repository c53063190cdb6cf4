"""Who is insured, and what a contract on them is worth.

A contract is valued as four streams, from which its premiums and reserves follow.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.lives import Life
from service.actuarial.pricing.cash_flows import CashFlows, annuity
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.products import FOR_LIFE, Contract, benefits
from service.actuarial.pricing.survival import ALIVE, FIRST_LIFE, Status, one_life, two_lives
from service.actuarial.pricing.valuation import (
    present_values,
    standard_deviation,
    values_by_year,
    weigh,
)
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.pricing import COVER_OUTLASTS_LIFE

Streams = Sequence[CashFlows]


def streams(
    contract: Contract, claims: Floats, paid: Floats, anniversaries: Floats, duration: int = 0
) -> Floats:
    """`(stream, ...)`: the claims, premiums of the first year and of later years, and renewals.

    The last axis of each argument is the year from `duration` to the end of the cover. `paid`
    holds 1 a year in instalments and `anniversaries` 1 at each year's start, both without end.
    """
    later = 1 if duration == 0 else 0
    paying, in_force = max(contract.premium_years - duration, 0), contract.years - duration
    by_stream = np.zeros((4, *claims.shape))
    by_stream[0] = claims
    by_stream[1, ..., :later] = paid[..., :later]
    by_stream[2, ..., later:paying] = paid[..., later:paying]
    by_stream[3, ..., later:in_force] = anniversaries[..., later:in_force]
    return by_stream


class Risk(Protocol):
    """Values are per unit of amount, premium or expense, for each of the four `streams`."""

    @property
    def costly(self) -> bool:
        """Whether a contract's `values` take milliseconds, and so are worth keeping."""

    def fill(self) -> int:
        """Work out all that it keeps, since what is cached must not grow. Gives its bytes."""

    def check(self, contract: Contract) -> list[Notice]:
        """Refuse a contract that the mortality cannot value, or say what was assumed for it."""

    def values(self, contracts: Sequence[Contract], discount: Discount) -> Floats:
        """`(contract, stream, scenario)`: present values at issue, of checked contracts."""

    def values_by_duration(self, contract: Contract, discount: Discount) -> Floats:
        """`(duration, stream, scenario)`: the same for a policy in force at each anniversary."""

    def standard_deviation(self, contract: Contract, discount: Discount) -> float:
        """Of the present value of the benefits per unit amount, in the central scenario."""

    def worth(
        self, contracts: Sequence[Contract], flows: Sequence[Streams], discount: Discount
    ) -> Floats:
        """`(contract, stream, scenario)`: present values at issue of any flows of each contract."""

    def worth_by_duration(
        self, contract: Contract, flows_at: Callable[[int], Streams], discount: Discount
    ) -> Floats:
        """`(duration, stream, scenario)`: of what is still due of the flows for each duration."""

    def by_year(self, contract: Contract, flows: Streams, discount: Discount) -> Floats:
        """`(stream, year)`: the central present value of each policy year's flows, from year 0."""

    def prospective(self, contract: Contract, discount: Discount) -> Floats:
        """`(2, duration)`: the central values of the benefits not yet earned, and of premiums of 1.

        They are for the average policy in force, in whichever state its lives then are.
        """


@dataclass(frozen=True, eq=False)
class LifeRisk:
    """One life, or two. Their paths are paired in order, as far as both have paths."""

    lives: tuple[Life, ...]
    status: Status = "joint"
    costly = False

    def fill(self) -> int:
        return 2000 + self.survival.nbytes + sum(life.q.nbytes for life in self.lives)

    def check(self, contract: Contract) -> list[Notice]:
        years = contract.years
        if years <= self._plain_years:
            return []
        followed = min(years, self._last_year)
        notices = []
        for life in self.lives:
            if followed > life.years and not life.closed:
                raise InputError(
                    "cover_outlasts_table",
                    f"term: the cover outlasts the table, which ends at age "
                    f"{life.age + life.years - 1} with q = {life.q[0, -1]:g}. Give a term that "
                    f"ends within {life.years} years, or use a table that ends in q = 1.",
                )
            for beyond, notice in life.notices:
                if min(followed, life.years) > beyond and notice not in notices:
                    notices.append(notice)
        if followed < years < FOR_LIFE:
            message = f"The cover runs {years} years, but no life in the table outlasts {followed}."
            notices.append(COVER_OUTLASTS_LIFE(message))
        return notices

    def values(self, contracts: Sequence[Contract], discount: Discount) -> Floats:
        return present_values(_stacked_weights(tuple(contracts), discount), self.survival)

    def values_by_duration(self, contract: Contract, discount: Discount) -> Floats:
        """A last survivor policy is valued with both alive, while both can be."""
        return self._by_duration(contract, lambda at: _weigh_streams(contract, discount, at))

    def standard_deviation(self, contract: Contract, discount: Discount) -> float:
        second = None
        if self.status == "reversionary":
            second = one_life(self.lives[1].q[:1], self.survival.shape[1])
        flows = benefits(contract)
        return standard_deviation(flows, discount, self.survival, contract.years, second)

    def worth(
        self, contracts: Sequence[Contract], flows: Sequence[Streams], discount: Discount
    ) -> Floats:
        dates = max(contract.years for contract in contracts) + 1
        weights = _stack([weigh(each, discount)[:, :dates] for row in flows for each in row])
        values = present_values(weights, self.survival)
        return values.reshape(len(contracts), -1, values.shape[-1])

    def worth_by_duration(
        self, contract: Contract, flows_at: Callable[[int], Streams], discount: Discount
    ) -> Floats:
        def weights(at: int) -> Floats:
            return _stack([weigh(each.after(at), discount.after(at)) for each in flows_at(at)])

        return self._by_duration(contract, weights)

    def by_year(self, contract: Contract, flows: Streams, discount: Discount) -> Floats:
        years = contract.years
        return np.array([values_by_year(each, discount, self.survival, years) for each in flows])

    def prospective(self, contract: Contract, discount: Discount) -> Floats:
        values = prospective(contract, discount, self.survival[..., :1])[..., 0]
        return np.asarray(values[:, ~np.isnan(values[0])])

    def _by_duration(self, contract: Contract, weights_at: Callable[[int], Floats]) -> Floats:
        values = []
        for duration in range(min(contract.years, self._last_year - 1) + 1):
            survival = self._survival_from(duration, contract.years - duration)
            values.append(present_values(weights_at(duration), survival))
        return np.array(np.broadcast_arrays(*values))

    @cached_property
    def survival(self) -> Floats:
        return self._survival_from(0, FOR_LIFE)

    @cached_property
    def _plain_years(self) -> int:
        """The longest cover that needs neither a refusal nor a warning."""
        warned = (beyond for life in self.lives for beyond, _ in life.notices)
        return min([*warned, *(life.years for life in self.lives)])

    @cached_property
    def _last_year(self) -> int:
        """The policy year by whose end the status has surely failed, if the tables say."""
        years = [life.years if life.closed else FOR_LIFE + 1 for life in self.lives]
        return min(years) if self.status == "joint" else max(years)

    def _survival_from(self, duration: int, years: int) -> Floats:
        dates = min(years, max(life.years for life in self.lives) - duration) + 1
        scenarios = min((len(life.q) for life in self.lives if len(life.q) > 1), default=1)
        each = [
            one_life(life.q[:scenarios, duration:], dates)
            if duration < life.years or not life.closed
            else np.zeros((2, dates, 1))
            for life in self.lives
        ]
        if len(each) == 1:
            return each[0]
        first, second = np.broadcast_arrays(*each)
        return two_lives(first, second, self.status)


def prospective(contract: Contract, discount: Discount, survival: Floats) -> Floats:
    """`(2, duration, scenario)`, as `Risk.prospective`. They are NaN once no life is left."""
    weights = _weights_at_issue(contract, discount)[:3, : len(survival), : survival.shape[1]]
    survival = survival[: weights.shape[1], : weights.shape[2]]
    by_date = np.einsum("spd,pdn->sdn", [weights[0], weights[1] + weights[2]], survival)
    due = by_date[:, ::-1].cumsum(axis=1)[:, ::-1]
    alive = np.where(survival[ALIVE] > 0, survival[ALIVE], np.nan)
    return np.asarray(due / (alive * discount(np.arange(float(len(alive))))[:, None]))


def forget_weights() -> None:
    """Empty the caches below, so that a benchmark can start cold."""
    for cached in (_stacked_weights, _weights_at_issue, _weigh_life_annuity):
        cached.cache_clear()


@lru_cache(maxsize=4)
def _stacked_weights(contracts: tuple[Contract, ...], discount: Discount) -> Floats:
    """`(contract, stream, part, date)`. Neighbouring ages often hold the same contracts."""
    return _stack([_weights_at_issue(contract, discount) for contract in contracts])


def _stack(weights: Sequence[Floats]) -> Floats:
    """Weights that end at different parts and dates, filled out with zeros."""
    shape = np.max([each.shape for each in weights], axis=0)
    stacked = np.zeros((len(weights), *shape))
    for row, each in zip(stacked, weights, strict=True):
        row[..., : each.shape[-2], : each.shape[-1]] = each
    return stacked


@lru_cache(maxsize=1024)
def _weights_at_issue(contract: Contract, discount: Discount) -> Floats:
    return _weigh_streams(contract, discount, duration=0)


def _weigh_streams(contract: Contract, discount: Discount, duration: int) -> Floats:
    """`(stream, part, date)`, to the end of the cover. They serve lives of every age."""
    flows = benefits(contract)
    if duration:
        flows, discount = flows.after(duration), discount.after(duration)
    claims = weigh(flows, discount)[:, : contract.years + 1 - duration]
    paid = _weigh_life_annuity(contract.premium_frequency, contract.woolhouse, discount)
    anniversaries = _weigh_life_annuity(1, False, discount)
    if contract.reversion is not None:
        claims = np.pad(claims, ((0, FIRST_LIFE + 2 - len(claims)), (0, 0)))
        paid = np.pad(paid[:2], ((FIRST_LIFE, 0), (0, 0)))
        if contract.reversion:
            anniversaries = np.pad(anniversaries, ((0, 2), (0, 0)))
        else:
            anniversaries = np.pad(anniversaries[:2], ((FIRST_LIFE, 0), (0, 0)))
    return streams(contract, claims, paid, anniversaries, duration)


@lru_cache(maxsize=256)
def _weigh_life_annuity(frequency: int, interpolated: bool, discount: Discount) -> Floats:
    return weigh(annuity(np.ones(FOR_LIFE), frequency, interpolated=interpolated), discount)
