"""Split the oldest age groups, where counts fall too fast for a cubic to follow."""

import numpy as np

from service.actuarial.arrays import Floats, Ints

STEEP_FROM = 80
"""Groups from this age are split here."""

_CURVE_FROM = 60
_ROUNDS = 5


def split_old_groups(edges: Ints, deaths: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Deaths and exposure by single age, from the totals of groups between exact ages `edges`.

    The rates are put on a curve of their own. As the ratio of two curves that were drawn apart,
    they would swing wherever either count is nearly spent. Both are NaN where there is no curve.
    """
    people = _log_smooth(edges, exposure, np.ones(edges[-1] - edges[0]))
    return _log_smooth(edges, deaths, people), people


def _log_smooth(edges: Ints, totals: Floats, weights: Floats) -> Floats:
    """Each total, shared among its ages as `weights` times a curve that is smooth in logarithms.

    The curve has a knot at each group's mean age, and the knots move until it gives the totals.
    """
    ages, starts, widths = np.arange(edges[0], edges[-1]), edges[:-1] - edges[0], np.diff(edges)
    sums = np.add.reduceat(weights, starts)
    used = (totals > 0) & (sums > 0) & (edges[:-1] >= _CURVE_FROM)
    if used.sum() < 2:
        return np.full(len(ages), np.nan)
    knots = np.add.reduceat(weights * ages, starts)[used] / sums[used]
    heights, inside = np.log(totals[used] / sums[used]), np.repeat(used, widths)
    shape = np.zeros(len(ages))
    for _ in range(_ROUNDS):
        shape[inside] = weights[inside] * np.exp(_curve(knots, heights, ages[inside]))
        shortfall = totals[used] / np.add.reduceat(shape, starts)[used]
        heights += np.log(shortfall)
    shape[inside] *= np.repeat(shortfall, widths[used])
    return np.where(inside | np.repeat(totals == 0, widths), shape, np.nan)


def _curve(knots: Floats, heights: Floats, ages: Ints) -> Floats:
    """A cubic that never overshoots between its knots, and runs straight on beyond them."""
    from scipy.interpolate import PchipInterpolator

    curve, within = PchipInterpolator(knots, heights), ages.clip(knots[0], knots[-1])
    values: Floats = curve(within) + curve(within, 1) * (ages - within)
    return values
