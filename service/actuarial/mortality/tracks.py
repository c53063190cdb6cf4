"""Reading any mortality along a life, or across the ages of one year."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.mortality.life_table import central_rates
from service.actuarial.mortality.rates import Followed, Rates
from service.actuarial.problems import InputError
from service.notices import Notice


class Track(NamedTuple):
    """Rising ages from `age`, which a life reaches in `year`, `duration` years after its issue.

    The years rise with the ages, unless they are `held`, as in a period table.
    """

    age: int
    year: int | None
    duration: int = 0
    held: bool = False

    @classmethod
    def ultimate(cls, rates: Rates, age: int, year: int | None, held: bool = False) -> Self:
        return cls(age, year, rates.select_period, held)

    def ages(self, count: int) -> Ints:
        return np.arange(self.age, self.age + count)

    def years(self, count: int) -> Ints:
        """Paired with `ages`, or the one year that serves them all."""
        assert self.year is not None
        return np.arange(self.year, self.year + (1 if self.held else count))


class Line(NamedTuple):
    """`Followed`, with `(scenario, age)` m too where q was made from it."""

    q: Floats
    notices: tuple[tuple[int, Notice], ...] = ()
    m: Floats | None = None

    @property
    def length(self) -> int:
        return int(self.q.shape[1])

    @property
    def closed(self) -> bool:
        return bool(self.q[0, -1] == 1)

    def rates(self, track: Track) -> Floats:
        return central_rates(self.q, track.ages(self.length)) if self.m is None else self.m

    def notices_within(self, count: int) -> list[Notice]:
        return [notice for beyond, notice in self.notices if beyond < count]


class TrackedRates(ABC):
    """`Rates` that can be read along any track."""

    @property
    def select_period(self) -> int:
        return 0

    @abstractmethod
    def along(self, track: Track, paths: bool) -> Line:
        """For as long as there are rates, and with the promises of `Rates.follow`."""

    def follow(self, age: int, issue_year: int | None, paths: bool, duration: int = 0) -> Followed:
        year = None if issue_year is None else issue_year + duration
        line = self.along(Track(age + duration, year, duration), paths)
        return Followed(line.q, line.notices)


@dataclass(frozen=True, eq=False)
class _Following(TrackedRates):
    rates: Rates
    changes_with_time: bool

    @property
    def select_period(self) -> int:
        return self.rates.select_period

    def along(self, track: Track, paths: bool) -> Line:
        if not (track.held and self.changes_with_time):
            return Line(*self._later(track, 0, paths))
        lives = [self._later(track, 0, paths)]
        while lives[-1].q.shape[1] > 1:
            lives.append(self._later(track, len(lives), paths))
        notices: dict[str, tuple[int, Notice]] = {}
        for place, life in enumerate(lives):
            for notice in (notice for beyond, notice in life.notices if beyond <= 0):
                notices.setdefault(notice.code, (place, notice))
        return Line(np.hstack([life.q[:, :1] for life in lives]), tuple(notices.values()))

    def _later(self, track: Track, step: int, paths: bool) -> Followed:
        """The life that is `step` years older, and as much longer insured, in the track's year."""
        duration = track.duration + step
        dated = self.changes_with_time and track.year is not None
        issue_year = (track.year or 0) - duration if dated else None
        return self.rates.follow(track.age - track.duration, issue_year, paths, duration)


def tracked(rates: Rates, changes_with_time: bool) -> TrackedRates:
    return rates if isinstance(rates, TrackedRates) else _Following(rates, changes_with_time)


def no_rate_at(age: int, ages: tuple[int, int]) -> InputError:
    return InputError(
        "age_not_covered",
        f"age: the mortality has no rate for a life aged {age}. "
        f"It covers ages {ages[0]} to {ages[1]}.",
    )


def check_year(field: str, year: int, first_year: int) -> None:
    if year < first_year:
        raise InputError(
            "year_not_covered",
            f"{field}: {year} is before the projection. Use {first_year} or later.",
        )
