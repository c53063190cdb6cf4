"""Who is insured, and what a contract on them is worth.

A contract is valued as four streams, from which its premiums and reserves follow.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.lives import Life
from service.actuarial.pricing.cash_flows import annuity
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.products import FOR_LIFE, Contract, benefits
from service.actuarial.pricing.survival import Status, one_life, two_lives
from service.actuarial.pricing.valuation import present_values, standard_deviation, weigh
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.pricing import COVER_OUTLASTS_LIFE


def streams(
    contract: Contract, claims: Floats, premiums: Floats, anniversaries: Floats, duration: int = 0
) -> Floats:
    """`(stream, ...)`: the claims, premiums of the first year and of later years, and renewals.

    The last axis of each argument is the year from `duration` to the end of the cover. `premiums`
    holds 1 a year in instalments and `anniversaries` 1 at each year's start, both without end.
    """
    later = 1 if duration == 0 else 0
    paying, in_force = max(contract.premium_years - duration, 0), contract.years - duration
    by_stream = np.zeros((4, *claims.shape))
    by_stream[0] = claims
    by_stream[1, ..., :later] = premiums[..., :later]
    by_stream[2, ..., later:paying] = premiums[..., later:paying]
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
        values = []
        for duration in range(min(contract.years, self._last_year - 1) + 1):
            survival = self._survival_from(duration, contract.years - duration)
            values.append(present_values(_weigh_streams(contract, discount, duration), survival))
        return np.array(np.broadcast_arrays(*values))

    def standard_deviation(self, contract: Contract, discount: Discount) -> float:
        return standard_deviation(benefits(contract), discount, self.survival, contract.years)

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
            for life in self.lives
            if duration < life.years or not life.closed
        ]
        return each[0] if len(each) == 1 else two_lives(each[0], each[1], self.status)


def forget_weights() -> None:
    """Empty the caches below, so that a benchmark can start cold."""
    for cached in (_stacked_weights, _weights_at_issue, _weigh_life_annuity):
        cached.cache_clear()


@lru_cache(maxsize=4)
def _stacked_weights(contracts: tuple[Contract, ...], discount: Discount) -> Floats:
    """`(contract, stream, part, date)`. Neighbouring ages often hold the same contracts."""
    weights = [_weights_at_issue(contract, discount) for contract in contracts]
    stacked = np.zeros((len(weights), 4, 3, max(each.shape[-1] for each in weights)))
    for row, each in zip(stacked, weights, strict=True):
        row[..., : each.shape[-1]] = each
    return stacked


@lru_cache(maxsize=1024)
def _weights_at_issue(contract: Contract, discount: Discount) -> Floats:
    return _weigh_streams(contract, discount, duration=0)


def _weigh_streams(contract: Contract, discount: Discount, duration: int) -> Floats:
    """`(stream, part, date)`, to the end of the cover. They serve lives of every age."""
    flows = benefits(contract)
    if duration:
        flows, discount = flows.after(duration), discount.after(duration)
    return streams(
        contract,
        weigh(flows, discount)[:, : contract.years + 1 - duration],
        _weigh_life_annuity(contract.premium_frequency, discount),
        _weigh_life_annuity(1, discount),
        duration,
    )


@lru_cache(maxsize=256)
def _weigh_life_annuity(frequency: int, discount: Discount) -> Floats:
    return weigh(annuity(np.ones(FOR_LIFE), frequency), discount)
