"""From a mortality and a person to that person's death probabilities by policy year."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.rates import Followed, Rates
from service.notices import Notice
from service.notices.pricing import MORTALITY_CAPPED

LONGEST_TERM = 150
"""In years. No life is followed, and no contract runs, for longer."""
_MOST_BYTES_KEPT = 2**26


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
    return _rated(person, rates.follow(person.rated_age, person.issue_year, paths), LONGEST_TERM)


Follower = Callable[[Person, Rates, bool], Life]


class Cohorts:
    """Follows many lives. Those born in one year share one diagonal of a projection's paths.

    It is quickest if they come cohort by cohort, the youngest at issue first.
    """

    def __init__(self) -> None:
        self._kept: dict[tuple[int, int], tuple[Rates, int, Followed]] = {}
        self._last: tuple[Rates, object, Followed] | None = None

    def follow(self, person: Person, rates: Rates, paths: bool, years: int) -> Life:
        """As `follow`, but for no more than `years`."""
        start = (person.rated_age, person.issue_year, paths)
        if self._last is None or self._last[0] is not rates or self._last[1] != start:
            self._last = rates, start, self._followed(rates, *start)
        return _rated(person, self._last[2], min(years, LONGEST_TERM))

    def _followed(self, rates: Rates, age: int, year: int | None, paths: bool) -> Followed:
        if not paths or year is None or rates.select_period:
            return rates.follow(age, year, paths)
        key = (id(rates), year - age)
        _, youngest, diagonal = self._kept.pop(key, (rates, age + 1, None))
        if diagonal is None or not 0 <= age - youngest < diagonal.q.shape[1]:
            q, notices = rates.follow(age, year, paths)
            youngest, diagonal = age, Followed(np.asfortranarray(q), notices)
        self._kept[key] = rates, youngest, diagonal
        if len(self._kept) * diagonal.q.nbytes > _MOST_BYTES_KEPT:
            del self._kept[next(iter(self._kept))]
        later = age - youngest
        notices = tuple((beyond - later, notice) for beyond, notice in diagonal.notices)
        if any(beyond < 0 for beyond, _ in notices):
            # What applied to the earlier years may or may not apply still.
            notices = rates.follow(age, year, False).notices
        return Followed(diagonal.q[:, later:], notices)


def _rated(person: Person, followed: Followed, years: int) -> Life:
    q, notices = followed.q[:, :years], followed.notices
    if person.factor != 1:
        rated = q * person.factor
        if max(person.factor, 1) * q.max() >= 1:
            rated[q >= 1] = 1.0
            for year in np.flatnonzero(rated[0] > 1)[:1].tolist():
                age = person.age + year
                message = f"With the extra mortality, q passes 1 at age {age}: 1 is used."
                notices += ((year, MORTALITY_CAPPED(message)),)
            np.minimum(rated, 1.0, out=rated)
        q = rated
    closed = bool(q[0].max() == 1 and q.min(axis=0).max() == 1)
    if closed:
        q = q[:, : q.min(axis=0).argmax() + 1]
    return Life(person.rated_age, q, closed, notices)
