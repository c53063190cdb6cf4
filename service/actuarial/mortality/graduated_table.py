"""A table whose rates were estimated, with paths for the error of that estimate."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from service.actuarial.arrays import Arrays, Floats
from service.actuarial.mortality.rates import Followed
from service.actuarial.problems import InputError


@dataclass(frozen=True, eq=False)
class GraduatedTable:
    """`force` is `(attained age, policy year)`, and its last column is the ultimate one.

    q = 1 - exp(-force). On a path, ln force is moved by `errors`: `(path, age, policy year)`,
    where one column may serve every policy year.
    """

    first_age: int
    force: Floats
    errors: Floats

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.force) - 1

    @property
    def select_period(self) -> int:
        return int(self.force.shape[1]) - 1

    def follow(self, age: int, issue_year: int | None, paths: bool, duration: int = 0) -> Followed:
        if not self.first_age <= age + duration <= self.last_age:
            raise InputError(
                "age_not_covered",
                f"age: the graduation has no rate for a life aged {age + duration}. It covers ages "
                f"{self.first_age} to {self.last_age}; with `standard_id`, the standard's.",
            )
        rows = np.arange(age + duration - self.first_age, len(self.force))
        columns = np.minimum(duration + np.arange(len(rows)), self.select_period)
        force = self.force[rows, columns][None]
        if paths:
            errors = self.errors[:, rows, np.minimum(columns, self.errors.shape[2] - 1)]
            force = np.concatenate([force, force * np.exp(errors, dtype=float)])
        return Followed(-np.expm1(-force))

    def to_arrays(self) -> Arrays:
        return {"first_age": np.array(self.first_age), "force": self.force, "errors": self.errors}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(int(arrays["first_age"]), arrays["force"], arrays["errors"])
