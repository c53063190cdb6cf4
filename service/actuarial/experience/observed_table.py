"""Life tables of observed years, to set beside a projection."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.grid import Experience
from service.actuarial.mortality import life_table
from service.actuarial.mortality.closure import SLOPE_AGES
from service.actuarial.mortality.projection import Projection, close, closed_probabilities
from service.actuarial.mortality.surface import LOWEST_RATE, Layer, Surface, Term

_MOST_AGES_REPLACED = 20


def observed_table(projection: Projection, history: Experience) -> tuple[Floats, Floats]:
    """`(year, age)` m as observed, and e from it under the projection's kind of closure.

    m is NaN above the closure's age and in a missing cell. A year with no deaths at one of the
    oldest ages is closed from below that age. e is NaN wherever it needs a missing cell.
    """
    closure, ages = projection.closure, projection.ages
    history = history.window(ages=(int(ages[0]), closure.age))
    observed = history.rates
    rates = np.full((len(history.years), len(ages)), np.nan)
    counts = _usable_ages(observed)
    for count in np.unique(counts[counts > 0]).tolist():
        years = np.flatnonzero(counts == count)
        layer = Layer((Term.grid(np.log(np.nan_to_num(observed[:count]).clip(LOWEST_RATE))),))
        surface = Surface(history.ages[:count], history.years, (layer,))
        closed = close(surface, closure.method, rate_at_110=closure.rate_at_110)
        rates[years] = [closed.rates(ages, year)[0] for year in history.years[years, None]]
        rates[years, :count] = observed[:count, years].T
    expectancies = life_table.life_expectancies(closed_probabilities(rates, ages), ages)
    expectancies[counts == 0] = np.nan
    rates[:, : len(observed)], rates[:, len(observed) :] = observed.T, np.nan
    return rates, expectancies


def _usable_ages(rates: Floats) -> Ints:
    """For each year, how many ages there are up to the last run with deaths that can be continued.

    The run must end near the top, or the curve would stand for too much that was observed.
    """
    run = min(SLOPE_AGES, len(rates))
    runs = sliding_window_view(rates > 0, run, axis=0)[-_MOST_AGES_REPLACED - 1 :]
    whole = np.asarray(runs.all(axis=-1))
    return np.where(whole.any(axis=0), len(rates) - whole[::-1].argmax(axis=0), 0)
