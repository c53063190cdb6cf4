"""The rates of one period, held for ever."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.life_table import death_probabilities
from service.actuarial.mortality.tracks import Line, Track, TrackedRates


@dataclass(frozen=True, eq=False)
class PeriodTable(TrackedRates):
    """One year's rates, or the arithmetic mean of m over several. Select rates stay select.

    `first_age` is that of the ultimate rates, which are worked out once.
    """

    rates: TrackedRates
    first_age: int
    first_year: int
    last_year: int

    @property
    def select_period(self) -> int:
        return self.rates.select_period

    def along(self, track: Track, paths: bool) -> Line:
        ends = [
            self.rates.along(track._replace(year=year, held=True), paths=False)
            for year in sorted({self.first_year, self.last_year})
        ]
        notices = tuple(dict.fromkeys(each for line in ends for each in line.notices))
        row = track.age - self.first_age
        if track.duration < self.select_period or row < 0:
            return Line(self._mean(track, paths), notices)
        return Line((self._scenarios if paths else self._central)[:, row:], notices)

    @cached_property
    def _central(self) -> Floats:
        return self._mean(Track.ultimate(self, self.first_age, None), paths=False)

    @cached_property
    def _scenarios(self) -> Floats:
        return self._mean(Track.ultimate(self, self.first_age, None), paths=True)

    def _mean(self, track: Track, paths: bool) -> Floats:
        """`(scenario, age)` q."""
        years = range(self.first_year, self.last_year + 1)
        lines = (self.rates.along(track._replace(year=year, held=True), paths) for year in years)
        first = next(lines)
        if len(years) == 1:
            return first.q
        total = sum((line.rates(track) for line in lines), first.rates(track))
        q = death_probabilities(np.asarray(total) / len(years), track.ages(first.length))
        if first.closed:
            q[:, -1] = 1
        return q
