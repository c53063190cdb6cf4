"""Any mortality's life tables, with bands taken over whole paths."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.mortality import life_table
from service.actuarial.mortality.bands import band
from service.actuarial.mortality.projection import Projection
from service.actuarial.mortality.tracks import Track, TrackedRates


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of life tables before any band: m and e are `(scenario, row)`; q and l are central."""

    ages: Ints
    rates: Floats
    probabilities: Floats
    survivors: Floats
    expectancies: Floats

    @classmethod
    def along(cls, rates: TrackedRates, track: Track, paths: bool, last_age: int | None) -> Self:
        """Nobody survives `last_age`. Where the rates end with survivors, e is unknown."""
        line = rates.along(track, paths)
        ages = track.ages(line.length)
        ages = ages if last_age is None else ages[ages <= last_age]
        q = np.where(ages == last_age, 1.0, line.q[:, : len(ages)])
        expectancies = life_table.life_expectancies(q, ages)
        if q[0].max() < 1:
            expectancies[:] = np.nan
        m = line.rates(track)[:, : len(ages)]
        return cls(ages, m, q[0].copy(), life_table.survivors(q[0]), expectancies)

    @classmethod
    def at_age(
        cls, rates: TrackedRates, tracks: list[Track], age: int, last_age: int | None
    ) -> Self:
        """One age's row of each period table, without the paths of the younger ages."""
        m, q, survivors, expectancies = [], [], [], []
        for track in tracks:
            row = age - track.age
            later = track._replace(age=age, duration=track.duration + row)
            older = cls.along(rates, later, True, last_age)
            m.append(older.rates[:, 0].copy())
            expectancies.append(older.expectancies[:, 0].copy())
            q.append(older.probabilities[0])
            survivors.append(life_table.survivors(rates.along(track, paths=False).q[0])[row])
        columns = (np.array(each).T for each in (m, q, survivors, expectancies))
        return cls(np.full(len(tracks), age), *columns)

    def columns(self, level: float) -> dict[str, Floats]:
        rate_band = band(self.rates, level)
        q_band = life_table.death_probabilities(rate_band, self.ages)
        q_band[(self.probabilities == 1) & ~np.isnan(q_band)] = 1
        bands = {"m": rate_band, "q": q_band, "e": band(self.expectancies, level)}
        # Copies, so that a row does not keep every path alive.
        columns = {
            "m": self.rates[0].copy(),
            "q": self.probabilities,
            "l": life_table.RADIX * self.survivors,
            "e": self.expectancies[0].copy(),
        }
        for name, (lower, upper) in bands.items():
            columns |= {f"{name}_lower": lower, f"{name}_upper": upper}
        return columns


def table(rates: TrackedRates, ages: Ints, years: Ints, level: float) -> dict[str, Floats]:
    """A period table for one year, or a cohort's for many. Nobody survives the last age."""
    track = Track.ultimate(rates, int(ages[0]), int(years[0]), held=len(years) == 1)
    return Rows.along(rates, track, True, int(ages[-1])).columns(level)


def period_expectancies(projection: Projection, age: int, years: Ints) -> Floats:
    """`(scenario, year)`: life expectancy at an age, on each year's own rates."""
    ages = projection.ages[projection.ages >= age]
    by_year = [
        life_table.years_lived(projection.death_probabilities(ages, year), ages).sum(axis=-1)
        for year in years[:, None]
    ]
    return np.stack(by_year, axis=-1)


def survival_ratios(probabilities: Floats, ages: Ints) -> Floats:
    """L(x) / L(x - 1) at each age x of a period table; at the first age, L / l."""
    lived = 1 - (1 - life_table.fraction_lived(ages)) * probabilities
    return np.append(lived[0], (1 - probabilities[:-1]) * lived[1:] / lived[:-1])
