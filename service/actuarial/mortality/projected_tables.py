"""A projection's life tables, with bands taken over whole paths."""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.mortality import life_table
from service.actuarial.mortality.bands import band
from service.actuarial.mortality.projection import Projection, closed_probabilities


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of life tables before any band: m and e are `(scenario, row)`, and l is central."""

    ages: Ints
    last_age: int
    rates: Floats
    survivors: Floats
    expectancies: Floats

    def columns(self, level: float) -> dict[str, Floats]:
        rate_band = band(self.rates, level)
        bands = {
            "m": rate_band,
            "q": closed_probabilities(rate_band, self.ages, self.last_age),
            "e": band(self.expectancies, level),
        }
        # Copies, so that a row does not keep every path alive.
        columns = {
            "m": self.rates[0].copy(),
            "q": closed_probabilities(self.rates[0], self.ages, self.last_age),
            "l": life_table.RADIX * self.survivors,
            "e": self.expectancies[0].copy(),
        }
        for name, (lower, upper) in bands.items():
            columns |= {f"{name}_lower": lower, f"{name}_upper": upper}
        return columns


def table(projection: Projection, ages: Ints, years: Ints, level: float) -> dict[str, Floats]:
    """A period table for one year, or a cohort's for many. Nobody survives the last age."""
    return _rows(projection, ages, years).columns(level)


def rows_at_age(projection: Projection, ages: Ints, age: int, years: Ints) -> Rows:
    """One age's row of each year's table of `ages`, without the paths of the younger ages."""
    last_age, row = int(ages[-1]), age - int(ages[0])
    rates, expectancies = np.empty((2, 1 + projection.path_count, len(years)))
    survivors = np.empty(len(years))
    for column, year in enumerate(years[:, None]):
        older = _rows(projection, ages[row:], year)
        rates[:, column], expectancies[:, column] = older.rates[:, 0], older.expectancies[:, 0]
        central = projection.death_probabilities(ages, year, paths=False)[0]
        survivors[column] = life_table.survivors(central)[row]
    return Rows(np.full(len(years), age), last_age, rates, survivors, expectancies)


def _rows(projection: Projection, ages: Ints, years: Ints) -> Rows:
    rates, last_age = projection.rates(ages, years), int(ages[-1])
    probabilities = closed_probabilities(rates, ages, last_age)
    expectancies = life_table.life_expectancies(probabilities, ages)
    return Rows(ages, last_age, rates, life_table.survivors(probabilities[0]), expectancies)


def period_expectancies(projection: Projection, age: int, years: Ints) -> Floats:
    """`(scenario, year)`: life expectancy at an age, on each year's own rates."""
    ages = projection.ages[projection.ages >= age]
    by_year = [
        life_table.years_lived(projection.death_probabilities(ages, year), ages).sum(axis=-1)
        for year in years[:, None]
    ]
    return np.stack(by_year, axis=-1)


def survival_ratios(projection: Projection, year: int) -> Floats:
    """L(x) / L(x - 1) at each age x of a period table; at the first age, L / l."""
    ages = projection.ages
    probabilities = projection.death_probabilities(ages, np.array([year]), paths=False)[0]
    lived = 1 - (1 - life_table.fraction_lived(ages)) * probabilities
    return np.append(lived[0], (1 - probabilities[:-1]) * lived[1:] / lived[:-1])
