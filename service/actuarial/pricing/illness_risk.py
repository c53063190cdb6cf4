"""Critical illness cover as a risk. Premiums and renewal expenses are paid while healthy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.illness.cover import (
    Cover,
    benefit_deviation,
    benefit_values,
    check_cover,
    cover_notices,
    healthy_probabilities,
)
from service.actuarial.illness.model import IllnessModel
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.lives import Person, check_year
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.risks import streams
from service.actuarial.problems import Notice


@dataclass(frozen=True, eq=False)
class IllnessRisk:
    model: IllnessModel
    person: Person
    paths: bool

    def check(self, contract: Contract) -> list[Notice]:
        cover = self._cover(contract)
        check_cover(self.model, cover)
        if self.model.improvement and cover.issue_year is not None:
            check_year("issue_year", cover.issue_year, self.model.improvement.projection)
        return cover_notices(self.model, cover)

    def values(self, contracts: Sequence[Contract], discount: Discount) -> Floats:
        return np.array([self.values_by_duration(each, discount)[0] for each in contracts])

    def values_by_duration(self, contract: Contract, discount: Discount) -> Floats:
        """For a life that is still healthy."""
        values = self._by_duration(contract, discount, paths=False)
        if self.paths and self.model.path_count:
            paths = self._by_duration(contract, discount, paths=True)[..., 1:]
            return np.concatenate([values, paths], axis=-1)
        return values

    def standard_deviation(self, contract: Contract, discount: Discount) -> float:
        return benefit_deviation(self.model, self._cover(contract), discount)

    def _by_duration(self, contract: Contract, discount: Discount, paths: bool) -> Floats:
        cover, frequency = self._cover(contract), contract.premium_frequency
        healthy = healthy_probabilities(self.model, cover, frequency, paths)
        in_force = healthy * discount(np.arange(healthy.shape[1]) / frequency)
        anniversaries = in_force[:, ::frequency]
        premiums = in_force[:, :-1].reshape(len(in_force), -1, frequency).mean(axis=-1)
        claims = benefit_values(self.model, cover, discount, paths)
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
