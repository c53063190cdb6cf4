"""A projection's rates of one period, held for ever."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.projection import Projection, closed_probabilities
from service.actuarial.mortality.rates import Followed
from service.notices import Notice


@dataclass(frozen=True, eq=False)
class PeriodTable:
    """One year's rates, or the arithmetic mean of m over several."""

    projection: Projection
    first_year: int
    last_year: int
    select_period = 0

    def __post_init__(self) -> None:
        self.projection.check_year("period", self.first_year)

    @property
    def notices(self) -> list[Notice]:
        past = self.last_year > self.projection.years[-1]
        return [self.projection.past_horizon] if past else []

    @cached_property
    def central(self) -> Floats:
        return self._death_probabilities(paths=False)

    @cached_property
    def scenarios(self) -> Floats:
        return np.concatenate([self.central, self._death_probabilities(paths=True)[1:]])

    def follow(self, age: int, issue_year: int | None, paths: bool, duration: int = 0) -> Followed:
        self.projection.check_age(age + duration)
        q = self.scenarios if paths else self.central
        notices = tuple((0, each) for each in self.notices)
        return Followed(q[:, age + duration - self.projection.ages[0] :], notices)

    def _death_probabilities(self, paths: bool) -> Floats:
        """`(scenario, age)`."""
        ages, years = self.projection.ages, np.arange(self.first_year, self.last_year + 1)
        total = sum(self.projection.rates(ages, year, paths) for year in years[:, None])
        return closed_probabilities(np.asarray(total) / len(years), ages)
