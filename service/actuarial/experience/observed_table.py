"""Life tables of observed years, to set beside a projection."""

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.experience.grid import Experience
from service.actuarial.mortality import life_table
from service.actuarial.mortality.closure import SLOPE_AGES
from service.actuarial.mortality.projection import Projection, close, closed_probabilities
from service.actuarial.mortality.surface import LOWEST_RATE, Layer, Surface, Term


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
