"""Critical illness cover as a risk. Premiums and renewal expenses are paid while healthy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.illness.model import IllnessModel
from service.actuarial.mortality.lives import Person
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
from service.actuarial.pricing.risks import streams
from service.notices import Notice


@dataclass(frozen=True, eq=False)
class IllnessRisk:
    model: IllnessModel
    person: Person
    paths: bool

    @property
    def costly(self) -> bool:
        return self.paths and self.model.path_count > 0

    def fill(self) -> int:
        """It holds its model, whose paths outlive the model's own place in a cache."""
        return 2000 + sum(array.nbytes for array in self.model.to_arrays().values())

    def check(self, contract: Contract) -> list[Notice]:
        cover = self._cover(contract)
        check_cover(self.model, cover)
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
