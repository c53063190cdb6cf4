"""A projection's life tables, with bands taken over whole paths."""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.grid import Experience
from service.actuarial.projection.closure import SLOPE_AGES
from service.actuarial.projection.projection import Projection, close, closed_probabilities
from service.actuarial.projection.surface import LOWEST_RATE, Layer, Surface, Term
from service.actuarial.tables import life_table


def tails(level: float) -> Floats:
    """The two probabilities that leave `level` between them."""
    return np.array([(1 - level) / 2, (1 + level) / 2])


def band(scenarios: Floats, level: float) -> Floats:
    """`(2, cell)`: the ends of the band of `(scenario, cell)` values; NaN without paths."""
    count = len(scenarios) - 1
    if count == 0:
        return np.full((2, scenarios.shape[1]), np.nan)
    # As np.quantile, which selects at a third of the speed at which this sorts.
    ordered = np.array(scenarios[1:].T, order="C")
    ordered.sort()
    positions = tails(level) * (count - 1)
    below = positions.astype(int)
    low, high = ordered[:, below], ordered[:, np.minimum(below + 1, count - 1)]
    ends: Floats = (low + (positions - below) * (high - low)).T
    return ends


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


def observed_table(projection: Projection, history: Experience) -> tuple[Floats, Floats]:
    """`(year, age)` m as observed, and e from it under the projection's kind of closure.

    m is NaN above the closure's age and in a missing cell. e is NaN wherever it needs a missing
    cell, and in a year whose closure would start from an age with no deaths.
    """
    closure, ages = projection.closure, projection.ages
    history = history.window(ages=(int(ages[0]), closure.age))
    observed = history.rates
    layer = Layer((Term.grid(np.log(np.nan_to_num(observed).clip(LOWEST_RATE))),))
    surface = Surface(history.ages, history.years, (layer,))
    closed = close(surface, closure.method, rate_at_110=closure.rate_at_110)
    rates = np.vstack([closed.rates(ages, year) for year in history.years[:, None]])
    rates[:, : len(observed)] = observed.T
    unclosed = ~(observed[-SLOPE_AGES:] > 0).all(axis=0)
    expectancies = life_table.life_expectancies(closed_probabilities(rates, ages), ages)
    rates[:, len(observed) :], expectancies[unclosed] = np.nan, np.nan
    return rates, expectancies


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
