"""A fixed table of one-year death probabilities: ultimate, or select and ultimate."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from service.actuarial.arrays import Arrays, Floats
from service.actuarial.mortality.rates import Followed
from service.actuarial.mortality.table_closure import Ending
from service.actuarial.problems import InputError
from service.notices.pricing import NO_SELECT_RATES


@dataclass(frozen=True, eq=False)
class MortalityTable:
    """`ultimate` is q by attained age from `first_age`.

    `select` is q by (issue age, policy year) from `first_select_age`, with NaN in empty cells.
    """

    first_age: int
    ultimate: Floats
    first_select_age: int = 0
    select: Floats = field(default_factory=lambda: np.empty((0, 0)))
    ending: Ending | None = None

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.ultimate) - 1

    @property
    def select_period(self) -> int:
        return int(self.select.shape[1])

    @property
    def select_ages(self) -> range:
        return range(self.first_select_age, self.first_select_age + len(self.select))

    def follow(self, age: int, issue_year: int | None, paths: bool, duration: int = 0) -> Followed:
        q = self.death_probabilities(age, duration)
        notices = self.ending.notices_along(q, age + duration) if self.ending else ()
        if duration >= self.select_period or age in self.select_ages:
            return Followed(q[None], notices)
        message = f"The table has no select rates at age {age}: ultimate are used."
        return Followed(q[None], ((0, NO_SELECT_RATES(message)), *notices))

    def death_probabilities(self, issue_age: int, duration: int = 0) -> Floats:
        """q by policy year after `duration`, for as long as the table has rates.

        The ultimate rate stands wherever there is no select rate.
        """
        q = self._by_policy_year(issue_age, duration)
        gaps = np.flatnonzero(np.isnan(q))
        q = q[: gaps[0]] if len(gaps) else q
        if not len(q):
            raise InputError(
                "age_not_covered",
                f"age: the table has no rate for a life aged {issue_age + duration}. "
                f"Its ultimate rates cover ages {self.first_age} to {self.last_age}.",
            )
        return q

    def _by_policy_year(self, issue_age: int, duration: int) -> Floats:
        if issue_age not in self.select_ages:
            row = issue_age + duration - self.first_age
            return self.ultimate[row:] if row >= 0 else np.empty(0)
        select = self.select[issue_age - self.first_select_age]
        ages = np.arange(issue_age, max(self.last_age + 1, issue_age + len(select)))
        has_ultimate = (ages >= self.first_age) & (ages <= self.last_age)
        q = np.full(len(ages), np.nan)
        q[has_ultimate] = self.ultimate[ages[has_ultimate] - self.first_age]
        np.copyto(q[: len(select)], select, where=~np.isnan(select))
        return q[duration:]

    def to_arrays(self) -> Arrays:
        arrays: Arrays = {
            "first_age": np.array(self.first_age),
            "ultimate": self.ultimate,
            "first_select_age": np.array(self.first_select_age),
            "select": self.select,
        }
        return arrays | (self.ending.to_arrays() if self.ending else {})

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(
            int(arrays["first_age"]),
            arrays["ultimate"],
            int(arrays["first_select_age"]),
            arrays["select"],
            Ending.from_arrays(arrays),
        )
