"""Closing a table whose rates stop with survivors, so that it can price lifelong cover."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self, cast

import numpy as np

from service.actuarial.arrays import Arrays, Floats
from service.actuarial.mortality.closure import SLOPE_AGES, SLOPE_BOUNDS, kannisto, old_age_slope
from service.actuarial.mortality.life_table import LAST_AGE, central_rates, death_probabilities
from service.notices import Notice
from service.notices.tables import PRICED_BEYOND_TABLE, TABLE_CLOSED

TableClosure = Literal["kannisto", "next_age", "last_age", "none"]

_OLD_AGE = ((85, 0.05), (80, 0.1), (0, 0.5))
"""An age, and the q that a table must have reached by then. Employees' tables reach none."""
_START_AGES = 5
"""The highest of a table's last rates counts, since ungraduated ones may end in a chance 0."""
_MATERIAL_SURVIVAL = 0.05


def reaches_old_age(q: Floats, last_age: int) -> bool:
    return any(last_age >= age and q[-_START_AGES:].max() >= least for age, least in _OLD_AGE)


def closed(q: Floats, first_age: int, method: TableClosure) -> Floats:
    """q by age, continued until it is 1."""
    if method == "none" or q[-1] == 1:
        return q
    if method == "last_age":
        return np.append(q[:-1], 1.0)
    ages = first_age + np.arange(len(q))
    later = np.arange(ages[-1] + 1, LAST_AGE if method == "kannisto" else 0)
    rates = central_rates(q, ages)[-SLOPE_AGES:]
    slope = old_age_slope("kannisto", rates[rates > 0]).clip(*SLOPE_BOUNDS)
    curve = kannisto(rates[-_START_AGES:].max(), slope, later - ages[-1])
    return np.concatenate([q, death_probabilities(curve, later), [1.0]])


@dataclass(frozen=True)
class Ending:
    """How a table was closed. The rates from `first_age` to `last_age` are not its own."""

    method: TableClosure
    first_age: int
    last_age: int

    @cached_property
    def notice(self) -> Notice:
        how = f"q is taken as 1 at age {self.last_age}"
        if self.first_age < self.last_age:
            how = f"Kannisto's curve continues it from age {self.first_age}, and {how}"
        return TABLE_CLOSED(
            f"The table does not end in q = 1, so {how}. An upload's `closure` chooses otherwise."
        )

    def notices_along(self, q: Floats, age: int) -> tuple[tuple[int, Notice], ...]:
        """For a life with these q from `age`."""
        own = max(self.first_age - age, 0)
        if np.prod(1 - q[:own]) < _MATERIAL_SURVIVAL:
            return ((own, self.notice),)
        message = (
            f"Over {_MATERIAL_SURVIVAL:.0%} of these lives reach age {self.first_age}, from which "
            "the rates are an assumption. Use a table that runs to a higher age, if there is one."
        )
        return (own, self.notice), (own, PRICED_BEYOND_TABLE(message))

    def to_arrays(self) -> Arrays:
        ages = np.array([self.first_age, self.last_age])
        return {"closure": np.array(self.method), "closure_ages": ages}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self | None:
        if "closure" not in arrays:
            return None
        return cls(cast(TableClosure, str(arrays["closure"])), *arrays["closure_ages"].tolist())
