"""From a mortality and a person to that person's death probabilities by policy year."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.rates import Rates
from service.notices import Notice
from service.notices.pricing import MORTALITY_CAPPED

LONGEST_TERM = 150
"""In years. No life is followed, and no contract runs, for longer."""


class Person(NamedTuple):
    """A person is priced as if `age_rating` years older, with q times 1 + `extra_mortality`.

    `multiplier` is that of their risk class, and acts on q too.

    `issue_year` places the cohort in a projection, and is None for any other mortality.
    """

    age: int
    issue_year: int | None = None
    age_rating: int = 0
    extra_mortality: float = 0.0
    multiplier: float = 1.0

    @property
    def factor(self) -> float:
        return self.multiplier * (1 + self.extra_mortality)

    @property
    def rated_age(self) -> int:
        return self.age + self.age_rating


@dataclass(frozen=True, eq=False)
class Life:
    """`q` is `(scenario, policy year)`. If the life is `closed`, it ends at the first q of 1.

    `notices` pairs each warning with the years of cover beyond which it applies.
    """

    age: int
    q: Floats
    closed: bool
    notices: tuple[tuple[int, Notice], ...] = ()

    @property
    def years(self) -> int:
        return int(self.q.shape[1])


def follow(person: Person, rates: Rates, paths: bool) -> Life:
    """The life of a person, for as long as there are rates."""
    q, notices = rates.follow(person.rated_age, person.issue_year, paths)
    q = q[:, :LONGEST_TERM]
    if person.factor != 1:
        rated = np.where(q < 1, q * person.factor, 1.0)
        for year in np.flatnonzero(rated[0] > 1)[:1].tolist():
            message = f"With the extra mortality, q passes 1 at age {person.age + year}: 1 is used."
            notices += ((year, MORTALITY_CAPPED(message)),)
        q = np.minimum(rated, 1.0)
    certain_death = np.flatnonzero(q.min(axis=0) == 1)
    if len(certain_death):
        q = q[:, : certain_death[0] + 1]
    return Life(person.rated_age, q, len(certain_death) > 0, notices)
