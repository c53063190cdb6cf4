"""The lives of a book's policies, and their death rates from the present policy year on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from service.actuarial.adjustment.steps import times
from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.studies.calendar import year_of
from service.actuarial.mortality.lives import LONGEST_TERM, Life, Person, follow
from service.actuarial.mortality.rates import Followed, Rates
from service.actuarial.pricing.in_force.policies import NOBODY, completed_months
from service.actuarial.pricing.products import FOR_LIFE
from service.actuarial.problems import InputError
from service.notices.valuations import AGE_IGNORED
from service.operations.core.context import Context
from service.operations.core.validation import parse
from service.operations.mortality.interface import Mortality, Period
from service.operations.pricing.bases import Basis
from service.operations.pricing.quotes.lives import Underwritten, underwrite
from service.operations.pricing.quotes.policy import Policy, nested
from service.operations.pricing.valuations.selection import Selection

PREFIXES = ("", "second_life.")
LIFE_FIELDS = ("sex", "risk_class", "age_rating", "extra_mortality")
_DIAGONALS_KEPT = 32


class Insured(NamedTuple):
    """By row: the number of a life's underwriting among the `kinds`, and its age at issue."""

    kinds: list[Underwritten | None]
    numbers: Ints
    age: Ints

    def by_row(self, of: Callable[[Underwritten], int]) -> Ints:
        return np.array([of(each) if each else 0 for each in self.kinds], np.int64)[self.numbers]

    def reserved(self, some: Bools) -> "Insured":
        """Only `some` rows, on the reserving mortality."""
        kinds = [e and replace(e, mortality=e.reserving or e.mortality) for e in self.kinds]
        return Insured(kinds, np.where(some, self.numbers, -1), self.age)


def insured(context: Context, rows: Selection, basis: Basis, second: bool, some: Bools) -> Insured:
    prefix, book = PREFIXES[second], rows.book
    names = [prefix + name for name in LIFE_FIELDS]

    def underwritten(row: int) -> Underwritten:
        anyone = [
            ("product", "whole_life"),
            (f"{prefix}age", 0),
            *[(f"{prefix}status", "joint")] * second,
        ]
        policy = parse(Policy, nested([*anyone, *rows.cells(row, names)]))
        found = underwrite(context, policy, basis, second)
        mortalities = filter(None, (found.mortality, found.reserving))
        age = found.insured.age_rating
        of_age = [notice for each in mortalities for notice in each.notices_at(context, age)]
        rows.notices += [each for each in found.notices if each not in of_age]
        return found

    life = Insured(*rows.each(rows.keys(names), underwritten, some), np.empty(0, np.int64))
    birth, given = book.date(f"{prefix}date_of_birth"), book.number(f"{prefix}age")
    born = ~np.isnat(birth)
    nearest = life.by_row(lambda each: each.age_rule == "nearest_birthday")
    halves = completed_months(np.where(born, birth, rows.issue), rows.issue) // 6
    age = np.where(born, (halves + nearest) // 2, np.nan_to_num(given))
    message = f"{prefix}age is not the age at issue that the dates give, so the dates are used."
    rows.say(some & ~np.isnan(given) & (age != given) & ~rows.undated, AGE_IGNORED(message))
    detail = f"{prefix}age: write whole years at issue, or give {prefix}date_of_birth."
    rows.refuse(some & ((age % 1 != 0) | (age > FOR_LIFE)), InputError("invalid_request", detail))
    detail = f"{prefix}date_of_birth: it is after issue_date."
    rows.refuse(some & (birth > rows.issue), InputError("invalid_dates", detail))
    return life._replace(age=age.clip(0, FOR_LIFE).astype(np.int64))


class _Start(NamedTuple):
    """Lives with one start share their rates, whatever their ratings."""

    mortality: Mortality
    age: int
    year: int | None
    duration: int

    @property
    def order(self) -> tuple[int, int, int, str]:
        return self.year or 0, self.duration, self.age, self.mortality.id


@dataclass(frozen=True)
class _Known:
    """`Rates` for one life, whose rates have been found."""

    followed: Followed
    select_period: int = 0

    def follow(self, age: int, issue_year: int | None, paths: bool, duration: int = 0) -> Followed:
        return self.followed


class Cohorts:
    """The distinct lives of a selection. `numbers` is `(first or second, row)`.

    Those that share rates, or may be married, have numbers near each other. They are followed
    from `years` after issue. `why` starts a refusal, where that is not the present policy year.
    """

    def __init__(
        self,
        context: Context,
        rows: Selection,
        basis: Basis,
        lives: list[Insured],
        years: Ints,
        why: str = "",
    ) -> None:
        self._period, self.why = basis.request.period, why
        self._rates = cache(partial(_load, context, self._period))
        self._central = cache(partial(_follow, self._rates))
        self._by_year = lru_cache(_DIAGONALS_KEPT)(partial(_on_paths, self._rates))
        this_year = year_of(rows.issue.view(np.int64)) + years
        found = [
            self._distinct(rows, each, prefix, years, this_year)
            for each, prefix in zip(lives, PREFIXES, strict=True)
        ]
        every = {each for keys, _ in found for each in keys if each}
        self._keys = sorted(every, key=lambda key: (key[0].order, key[1]))
        places: dict[object, int] = {key: place for place, key in enumerate(self._keys)}
        self.numbers = np.array(
            [np.array([places.get(each, NOBODY) for each in keys])[at] for keys, at in found]
        )
        self.central: list[Life] = [
            follow(Person(start.age, multiplier=factor), _Known(self._central(start)), False)
            for start, factor in self._keys
        ]
        for mortality, age in dict.fromkeys(start[:2] for start, _ in self._keys):
            rows.notices += mortality.notices_at(context, age)

    def paths(self, number: int, years: int, kind: type) -> Floats:
        """As `Paths.q`."""
        start, factor = self._keys[number]
        q = self._by_year(start, kind)[:years]
        return q if factor == 1 else times(q, factor)

    def table(self) -> tuple[Floats, Ints]:
        """`InForce.q` and `InForce.spans`, whose last row is nobody's.

        A span is that without ratings, which may end a life sooner on one path than on another.
        """
        q = np.ones((len(self.central) + 1, FOR_LIFE + 2))
        for row, life in zip(q, self.central, strict=False):
            row[: life.years] = life.q[0]
        spans = [self._central(start).q.shape[1] for start, _ in self._keys]
        return q, np.minimum([*spans, 0], LONGEST_TERM)

    def _distinct(
        self, rows: Selection, life: Insured, prefix: str, years: Ints, this_year: Ints
    ) -> tuple[list[tuple[_Start, float] | None], Ints]:
        ids = sorted({each.mortality.id for each in life.kinds if each})
        factors = sorted({each.person(None).factor for each in life.kinds if each})
        dated = life.by_row(lambda each: bool(each.mortality.timeline and not self._period))
        select = life.by_row(lambda each: self._rates(each.mortality).select_period)
        year, duration = this_year * dated, np.minimum(years, select)
        age = life.age + years + life.by_row(lambda each: each.insured.age_rating)
        which = life.by_row(lambda each: ids.index(each.mortality.id))
        factor = life.by_row(lambda each: factors.index(each.person(None).factor))

        def key(row: int) -> tuple[_Start, float]:
            kind = life.kinds[life.numbers[row]]
            assert kind
            start = _Start(
                kind.mortality, int(age[row]), int(year[row]) or None, int(duration[row])
            )
            try:
                self._central(start)
            except InputError as refusal:
                if refusal.code == "age_not_covered":
                    refusal.detail = prefix + refusal.detail
                if refusal.code == "year_not_covered" and not self.why:
                    refusal.detail = (
                        f"valuation_date: it falls in a policy year that began in {start.year}, "
                        f"before the first rates of {kind.mortality.id}. Value at a later date, "
                        "or on earlier rates."
                    )
                raise because(self.why, refusal) from None
            return start, factors[factor[row]]

        return rows.each([year, duration, age, which, factor], key, life.numbers >= 0)


def because(why: str, refusal: InputError) -> InputError:
    return InputError(refusal.code, f"{why} {refusal.detail}".lstrip())


def _load(context: Context, period: Period | None, mortality: Mortality) -> Rates:
    """A reserving table may have no years to choose from."""
    if period and mortality.timeline:
        return mortality.in_period(context, period)
    return mortality.rates(context)


def _follow(rates: Callable[[Mortality], Rates], start: _Start, paths: bool = False) -> Followed:
    mortality, age, year, duration = start
    return rates(mortality).follow(age - duration, year and year - duration, paths, duration)


def _on_paths(rates: Callable[[Mortality], Rates], start: _Start, kind: type) -> Floats:
    return np.ascontiguousarray(_follow(rates, start, paths=True).q.T, kind)
