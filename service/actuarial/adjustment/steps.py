"""Steps that make one mortality from another. Each wraps the rates before it, so they chain.

A q of 1 is the end of life, and no step but a blend moves it.
"""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.life_table import death_probabilities
from service.actuarial.mortality.tracks import Line, Track, TrackedRates, no_rate_at
from service.actuarial.problems import InputError
from service.notices.adjustments import MULTIPLIER_CAPPED


@dataclass(frozen=True, eq=False)
class Step(TrackedRates):
    base: TrackedRates

    @property
    def select_period(self) -> int:
        return self.base.select_period

    def along(self, track: Track, paths: bool) -> Line:
        return self.base.along(track, paths)


@dataclass(frozen=True, eq=False)
class Blended(Step):
    """`weight` is the other's share of q. Paths are paired in order, as far as both have paths.

    Beyond the end of one that closes, its q is 1. `last_ages` are the base's and the other's.
    """

    other: TrackedRates
    weight: float
    last_ages: tuple[int, int]

    @property
    def select_period(self) -> int:
        return max(self.base.select_period, self.other.select_period)

    def along(self, track: Track, paths: bool) -> Line:
        lines = [
            part.along(track, paths) if track.age <= last_age else Line(np.ones((1, 1)))
            for part, last_age in zip((self.base, self.other), self.last_ages, strict=True)
        ]
        longest = max(line.length for line in lines)
        length = min(longest if line.closed else line.length for line in lines)
        count = min((len(line.q) for line in lines if len(line.q) > 1), default=1)
        first, second = (_lengthened(line.q[:count, :length], length) for line in lines)
        q = (1 - self.weight) * first + self.weight * second
        np.copyto(q, first, where=first == second)
        return Line(q, tuple(dict.fromkeys(lines[0].notices + lines[1].notices)))


def _lengthened(q: Floats, length: int) -> Floats:
    missing = length - q.shape[1]
    return np.hstack([q, np.ones((len(q), missing))]) if missing else q


@dataclass(frozen=True, eq=False)
class Shifted(Step):
    """A life has the rates of one `years` older, in the same calendar year and policy year."""

    years: int

    def along(self, track: Track, paths: bool) -> Line:
        line = self.base.along(track._replace(age=track.age + self.years), paths)
        return Line(line.q, line.notices)


@dataclass(frozen=True, eq=False)
class Multiplied(Step):
    multiplier: float

    def along(self, track: Track, paths: bool) -> Line:
        q, notices, _ = self.base.along(track, paths)
        for place in np.flatnonzero((q[0] < 1) & (q[0] * self.multiplier > 1))[:1].tolist():
            message = f"With the multiplier, q passes 1 at age {track.age + place}: 1 is used."
            notices += ((place, MULTIPLIER_CAPPED(message)),)
        return Line(times(q, self.multiplier), notices)


@dataclass(frozen=True, eq=False)
class Factored(Step):
    """m times `(scenario, age)` factors from `first_age`. Their first and last hold beyond."""

    first_age: int
    factors: Floats

    def along(self, track: Track, paths: bool) -> Line:
        line = self.base.along(track, paths)
        ages = track.ages(line.length)
        rows = np.clip(ages - self.first_age, 0, self.factors.shape[1] - 1)
        m = line.rates(track) * self.factors[: None if paths else 1, rows]
        q = death_probabilities(m, ages)
        if line.m is None:
            np.copyto(q, 1.0, where=line.q == 1)
            return Line(q, line.notices)
        q[:, -1] = 1
        return Line(q, line.notices, m)


@dataclass(frozen=True, eq=False)
class Rounded(Step):
    """Halves go up, also those that binary arithmetic leaves a few last digits short."""

    decimals: int

    def along(self, track: Track, paths: bool) -> Line:
        line, unit = self.base.along(track, paths), 10.0**self.decimals
        return Line(np.floor(line.q * (unit * (1 + 1e-14)) + 0.5) / unit, line.notices)


@dataclass(frozen=True, eq=False)
class Bounded(Step):
    """Refuses an age in its own terms, and not in those of the rates before a shift or blend."""

    ages: tuple[int, int]

    def along(self, track: Track, paths: bool) -> Line:
        if track.age > self.ages[1]:
            raise no_rate_at(track.age, self.ages)
        try:
            return self.base.along(track, paths)
        except InputError as refusal:
            if refusal.code != "age_not_covered":
                raise
            raise no_rate_at(track.age, self.ages) from None


def times(q: Floats, factors: Floats | float) -> Floats:
    """q times factors, up to 1."""
    product: Floats = np.minimum(q * factors, 1.0)
    np.copyto(product, 1.0, where=q == 1)
    return product
