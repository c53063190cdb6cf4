"""The lives of a book's policies, and their death rates from the present policy year on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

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
from service.operations.mortality.interface import Mortality
from service.operations.pricing.bases import Basis
from service.operations.pricing.quotes.lives import Underwritten, underwrite
from service.operations.pricing.quotes.policy import Policy, nested
from service.operations.pricing.valuations.selection import Selection, codes_of

PREFIXES = ("", "second_life.")
LIFE_FIELDS = ("sex", "risk_class", "age_rating", "extra_mortality")
_DIAGONALS_KEPT = 64


class Insured(NamedTuple):
    """By row: the number of a life's underwriting among the `kinds`, and its age at issue."""

    kinds: list[Underwritten | None]
    numbers: Ints
    age: Ints

    def by_row(self, of: Callable[[Underwritten], float]) -> Floats:
        return np.array([of(each) if each else 0 for each in self.kinds], float)[self.numbers]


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
        of_age = found.mortality.notices_at(context, found.insured.age_rating)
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


@dataclass(frozen=True)
class _Known:
    """`Rates` for one life, whose rates have been found."""

    followed: Followed
    select_period: int = 0

    def follow(self, age: int, issue_year: int | None, paths: bool, duration: int = 0) -> Followed:
        return self.followed


class Cohorts:
    """The distinct lives of a selection. `numbers` is `(first or second, row)`."""

    def __init__(
        self, context: Context, rows: Selection, basis: Basis, lives: list[Insured], years: Ints
    ) -> None:
        self._context, self._period = context, basis.request.period
        self._followed = lru_cache(_DIAGONALS_KEPT)(self._follow)
        self._starts: dict[tuple[_Start, float], int] = {}
        self.central: list[Life] = []
        self._spans: list[int] = []
        this_year = year_of(rows.issue.view(np.int64)) + years
        self.numbers = np.array([self._number(rows, each, years, this_year) for each in lives])
        self._by_number = list(self._starts)

    def paths(self, number: int) -> Floats:
        return self._life(*self._by_number[number], paths=True).q

    def table(self) -> tuple[Floats, Ints]:
        """`InForce.q` and `InForce.spans`, whose last row is nobody's."""
        q = np.ones((len(self.central) + 1, FOR_LIFE + 2))
        for row, life in zip(q, self.central, strict=False):
            row[: life.years] = life.q[0]
        return q, np.array([*self._spans, 0])

    def _number(self, rows: Selection, life: Insured, years: Ints, this_year: Ints) -> Ints:
        select = life.by_row(lambda each: self._rates(each.mortality).select_period)
        dated = life.by_row(lambda each: bool(each.mortality.timeline and not self._period))
        ids = sorted({each.mortality.id for each in life.kinds if each})
        age = life.age + years + life.by_row(lambda each: each.insured.age_rating)
        factor = life.by_row(lambda each: each.person(None).factor)
        which = life.by_row(lambda each: ids.index(each.mortality.id))
        columns = (this_year * dated, np.minimum(years, select), which, age, codes_of(factor))
        keys = [each.astype(np.int64) for each in columns]

        def number(row: int) -> int:
            kind = life.kinds[life.numbers[row]]
            assert kind
            start = _Start(
                kind.mortality, int(age[row]), int(keys[0][row]) or None, int(keys[1][row])
            )
            if (key := (start, float(factor[row]))) not in self._starts:
                self.central.append(self._life(*key, paths=False))
                self._starts[key] = len(self._starts)
                # A rating may end the central life sooner than it ends those on lighter paths.
                self._spans.append(min(self._followed(start, False).q.shape[1], LONGEST_TERM))
                rows.notices += kind.mortality.notices_at(self._context, start.age)
            return self._starts[key]

        found, numbers = rows.each(keys, number, life.numbers >= 0)
        return np.array([NOBODY if each is None else each for each in found])[numbers]

    def _life(self, start: _Start, factor: float, paths: bool) -> Life:
        return follow(
            Person(start.age, multiplier=factor), _Known(self._followed(start, paths)), paths
        )

    def _follow(self, start: _Start, paths: bool) -> Followed:
        mortality, age, year, duration = start
        try:
            return self._rates(mortality).follow(
                age - duration, year and year - duration, paths, duration
            )
        except InputError as refusal:
            if refusal.code == "year_not_covered":
                refusal.detail = (
                    f"valuation_date: it falls in a policy year that began in {year}, before the "
                    f"first rates of {mortality.id}. Value at a later date, or on earlier rates."
                )
            raise

    def _rates(self, mortality: Mortality) -> Rates:
        context, period = self._context, self._period
        return mortality.in_period(context, period) if period else mortality.rates(context)
