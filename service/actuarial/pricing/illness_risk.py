"""Critical illness cover as a risk. Premiums and renewal expenses are paid while healthy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.illness.model import IllnessModel
from service.actuarial.mortality.lives import Life, Person
from service.actuarial.pricing.cash_flows import MONTHS, CashFlows, whole_months
from service.actuarial.pricing.illness_cover import (
    Cover,
    benefit_deviation,
    benefit_values,
    check_cover,
    cover_notices,
    healthy_probabilities,
    values_by_term,
)
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.risks import LifeRisk, Streams, streams
from service.notices import Notice


@dataclass(frozen=True, eq=False)
class IllnessRisk:
    """`life` is the same person on the mortality to which the model is aligned, if it is."""

    model: IllnessModel
    person: Person
    paths: bool
    life: Life | None = None

    @property
    def costly(self) -> bool:
        return self.paths and self.model.path_count > 0

    def fill(self) -> int:
        """It holds its model, whose paths outlive the model's own place in a cache."""
        aligned = 2 * self.life.q.nbytes if self.life else self.model.yearly_incidence.nbytes
        return 2000 + aligned + sum(array.nbytes for array in self.model.to_arrays().values())

    def check(self, contract: Contract) -> list[Notice]:
        cover = self._cover(contract)
        check_cover(self.model, cover)
        if self.life:
            return LifeRisk((self.life,)).check(contract)
        if self.model.improvement and cover.issue_year is not None:
            self.model.improvement.projection.check_year("issue_year", cover.issue_year)
        return cover_notices(self.model, cover)

    def values(self, contracts: Sequence[Contract], discount: Discount) -> Floats:
        """Contracts that differ only in their terms share one pass over the paths."""
        values = np.empty((len(contracts), 4, 1 + self.paths * self.model.path_count))
        alike: dict[Contract, list[int]] = {}
        for number, contract in enumerate(contracts):
            values[number, :, :1] = self._by_duration(contract, discount, paths=False)[0]
            alike.setdefault(contract._replace(term=None, premium_term=None), []).append(number)
        for numbers in alike.values() if values.shape[-1] > 1 else ():
            paths = self._at_issue([contracts[number] for number in numbers], discount)
            values[numbers, :, 1:] = paths[..., 1:]
        return values

    def values_by_duration(self, contract: Contract, discount: Discount) -> Floats:
        """For a life that is still healthy."""
        values = self._by_duration(contract, discount, paths=False)
        if self.paths and self.model.path_count:
            paths = self._by_duration(contract, discount, paths=True)[..., 1:]
            return np.concatenate([values, paths], axis=-1)
        return values

    def standard_deviation(self, contract: Contract, discount: Discount) -> float:
        return benefit_deviation(self.model, self._cover(contract), discount)

    def worth(
        self, contracts: Sequence[Contract], flows: Sequence[Streams], discount: Discount
    ) -> Floats:
        values = []
        for contract, row in zip(contracts, flows, strict=True):
            grid = self._grid(contract, discount, row, self.paths)
            values.append([grid.by_year(each).sum(axis=-1) for each in row])
        return np.array(values)

    def worth_by_duration(
        self, contract: Contract, flows_at: Callable[[int], Streams], discount: Discount
    ) -> Floats:
        grid = self._grid(contract, discount, flows_at(0), self.paths)
        values = [
            [grid.by_year(each, duration).sum(axis=-1) for each in flows_at(duration)]
            for duration in range(contract.years + 1)
        ]
        return np.asarray(np.array(values) / grid.healthy[:, ::MONTHS].T[:, None])

    def by_year(self, contract: Contract, flows: Streams, discount: Discount) -> Floats:
        grid = self._grid(contract, discount, flows, paths=False)
        return np.array([grid.by_year(each)[0] for each in flows])

    def prospective(self, contract: Contract, discount: Discount) -> Floats:
        claims, first_year, later_years, _ = self._by_duration(contract, discount, False)[..., 0].T
        return np.array([claims, first_year + later_years])

    def _grid(self, contract: Contract, discount: Discount, flows: Streams, paths: bool) -> "_Grid":
        monthly = any(each.monthly is not None for row in flows for each in row.death_benefits)
        cover, steps = self._cover(contract), MONTHS if monthly else 1

        def work_out(paths: bool) -> tuple[Floats, Floats]:
            healthy = healthy_probabilities(self.model, cover, MONTHS, paths)
            healthy *= discount(np.arange(healthy.shape[1]) / MONTHS)
            return healthy, benefit_values(self.model, cover, discount, paths, steps)

        central = work_out(paths=False)
        if not (paths and self.model.path_count):
            return _Grid(*central)
        healthy, claims = work_out(paths=True)
        healthy[:1], claims[:1] = central
        return _Grid(healthy, claims)

    def _at_issue(self, alike: Sequence[Contract], discount: Discount) -> Floats:
        longest = max(alike, key=lambda contract: contract.years)
        premiums, anniversaries = self._while_healthy(longest, discount, paths=True)
        by_term = values_by_term(self.model, self._cover(longest), discount)
        claims = np.diff(by_term, prepend=0)
        by_year = (streams(c, claims[:, : c.years], premiums, anniversaries) for c in alike)
        return np.array([each.sum(axis=-1) for each in by_year])

    def _while_healthy(
        self, contract: Contract, discount: Discount, paths: bool
    ) -> tuple[Floats, Floats]:
        """`(scenario, year)`: the values of 1 a year in instalments, and of 1 at its start."""
        frequency = contract.premium_frequency
        healthy = healthy_probabilities(self.model, self._cover(contract), frequency, paths)
        in_force = healthy * discount(np.arange(healthy.shape[1]) / frequency)
        if contract.woolhouse:
            yearly, later = in_force[:, ::frequency], (frequency - 1) / (2 * frequency)
            return yearly[:, :-1] * (1 - later) + yearly[:, 1:] * later, yearly
        instalments = in_force[:, :-1].reshape(len(in_force), -1, frequency)
        return instalments.mean(axis=-1), in_force[:, ::frequency]

    def _by_duration(self, contract: Contract, discount: Discount, paths: bool) -> Floats:
        premiums, anniversaries = self._while_healthy(contract, discount, paths)
        claims = benefit_values(self.model, self._cover(contract), discount, paths)
        by_year = np.zeros((4, *anniversaries.shape))
        by_year[..., :-1] = streams(contract, claims, premiums, anniversaries)
        still_due: Floats = by_year[..., ::-1].cumsum(axis=-1)[..., ::-1]
        return np.moveaxis(still_due / anniversaries, -1, 0)

    def _cover(self, contract: Contract) -> Cover:
        return Cover(
            self.person.rated_age,
            contract.years,
            contract.acceleration,
            contract.waiting_days,
            contract.survival_days,
            self.person.issue_year,
        )


@dataclass(frozen=True, eq=False)
class _Grid:
    """Values at issue, by scenario: of 1 if `healthy` at each month, and of `claims` by step."""

    healthy: Floats
    claims: Floats

    def by_year(self, flows: CashFlows, duration: int = 0) -> Floats:
        """`(scenario, year)`: of the flows from `duration` on, by policy year from 0."""
        years = self.healthy.shape[1] // MONTHS
        steps = self.claims.shape[1] // years
        on_health, on_claims = np.zeros((years * MONTHS + 1, years + 1)), np.zeros(years * steps)
        for each in flows.payments:
            amounts, months = each.amounts * (each.times >= duration), whole_months(each.times)
            if each.interpolated:
                months, later = months - months % MONTHS, amounts * (each.times % 1)
                np.add.at(
                    on_health, (np.minimum(months + MONTHS, years * MONTHS), each.years), later
                )
                amounts = amounts - later
            np.add.at(on_health, (months, each.years), amounts)
        for benefit in flows.death_benefits:
            by_month = 1 if benefit.monthly is None else benefit.monthly
            on_claims += benefit.amounts.repeat(steps) * by_month
        on_claims[: duration * steps] = 0
        values = self.healthy @ on_health
        values[0] = self.healthy[0] @ on_health
        values[:, 1:] += (self.claims * on_claims).reshape(-1, years, steps).sum(axis=-1)
        return values
