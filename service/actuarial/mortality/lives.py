"""From a mortality and a person to that person's death probabilities by policy year."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.life_table import LAST_AGE
from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.mortality.projection import Projection, closed_probabilities
from service.actuarial.problems import InputError, Notice

LONGEST_TERM = 150
"""In years. No life is followed, and no contract runs, for longer."""


@dataclass(frozen=True, eq=False)
class PeriodTable:
    """One year of a projection, or the arithmetic mean of m over several, held for ever."""

    projection: Projection
    first_year: int
    last_year: int

    def __post_init__(self) -> None:
        check_year("period", self.first_year, self.projection)

    @property
    def notices(self) -> list[Notice]:
        past = self.last_year > self.projection.years[-1]
        return [_past_horizon(self.projection)] if past else []

    @cached_property
    def central(self) -> Floats:
        return self._death_probabilities(paths=False)

    @cached_property
    def scenarios(self) -> Floats:
        return self._death_probabilities(paths=True)

    def _death_probabilities(self, paths: bool) -> Floats:
        """`(scenario, age)`."""
        ages, years = self.projection.ages, np.arange(self.first_year, self.last_year + 1)
        total = sum(self.projection.rates(ages, year, paths) for year in years[:, None])
        return closed_probabilities(np.asarray(total) / len(years), ages)


LifeMortality = MortalityTable | Projection | PeriodTable


class Person(NamedTuple):
    """A person is priced as if `age_rating` years older, with q times 1 + `extra_mortality`.

    `issue_year` places the cohort in a projection, and is None for any other mortality.
    """

    age: int
    issue_year: int | None = None
    age_rating: int = 0
    extra_mortality: float = 0.0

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


def follow(person: Person, mortality: LifeMortality, paths: bool) -> Life:
    """The life of a person, for as long as the mortality has rates."""
    if isinstance(mortality, MortalityTable):
        q, notices = _in_table(person, mortality)
    elif isinstance(mortality, PeriodTable):
        q, notices = _in_period(person, mortality, paths)
    else:
        q, notices = _in_cohort(person, mortality, paths)
    q = q[:, :LONGEST_TERM]
    if person.extra_mortality:
        rated = np.where(q < 1, q * (1 + person.extra_mortality), 1.0)
        for year in np.flatnonzero(rated[0] > 1)[:1].tolist():
            message = f"With the extra mortality, q passes 1 at age {person.age + year}: 1 is used."
            notices.append((year, Notice("mortality_capped", message)))
        q = np.minimum(rated, 1.0)
    certain_death = np.flatnonzero(q.min(axis=0) == 1)
    if len(certain_death):
        q = q[:, : certain_death[0] + 1]
    return Life(person.rated_age, q, len(certain_death) > 0, tuple(notices))


_Rates = tuple[Floats, list[tuple[int, Notice]]]


def _in_table(person: Person, table: MortalityTable) -> _Rates:
    q = table.death_probabilities(person.rated_age)[None]
    if table.select_period and person.rated_age not in table.select_ages:
        message = f"The table has no select rates at age {person.rated_age}: ultimate are used."
        return q, [(0, Notice("no_select_rates", message))]
    return q, []


def _in_period(person: Person, period: PeriodTable, paths: bool) -> _Rates:
    projection = period.projection
    _check_age(person, projection)
    q = _with_central(period.central, period.scenarios) if paths else period.central
    return q[:, person.rated_age - projection.ages[0] :], [(0, each) for each in period.notices]


def _in_cohort(person: Person, projection: Projection, paths: bool) -> _Rates:
    assert person.issue_year is not None
    _check_age(person, projection)
    check_year("issue_year", person.issue_year, projection)
    ages = np.arange(person.rated_age, LAST_AGE + 1)
    years = person.issue_year + np.arange(len(ages))
    q = projection.death_probabilities(ages, years, paths=False)
    if paths:
        q = _with_central(q, projection.death_probabilities(ages, years))
    projected_years = max(int(projection.years[-1]) + 1 - person.issue_year, 0)
    return q, [(projected_years, _past_horizon(projection))]


def _with_central(central: Floats, scenarios: Floats) -> Floats:
    """Row 0 computed alone, so that a premium has the same last digit with and without a band."""
    return np.concatenate([central, scenarios[1:]])


def _check_age(person: Person, projection: Projection) -> None:
    if not projection.ages[0] <= person.rated_age <= LAST_AGE:
        raise InputError(
            "age_not_covered",
            f"age: the projection has no rate for a life aged {person.rated_age}. "
            f"It covers ages {projection.ages[0]} to {LAST_AGE}.",
        )


def check_year(field: str, year: int, projection: Projection) -> None:
    if year < projection.years[0]:
        raise InputError(
            "year_not_covered",
            f"{field}: {year} is before the projection. Use {projection.years[0]} or later.",
        )


def _past_horizon(projection: Projection) -> Notice:
    last = projection.years[-1]
    return Notice(
        "past_horizon",
        f"The projection ends in {last}; the rates of {last} are used for later years.",
    )
