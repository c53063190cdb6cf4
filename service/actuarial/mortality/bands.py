"""Bands: the middle share of the simulated paths."""

import numpy as np

from service.actuarial.arrays import Floats


def tails(level: float) -> Floats:
    """The two probabilities that leave `level` between them."""
    return np.array([(1 - level) / 2, (1 + level) / 2])


def band(scenarios: Floats, level: float) -> Floats:
    """`(2, cell)`: the ends of the band of `(scenario, cell)` values; NaN without paths."""
    if len(scenarios) == 1:
        return np.full((2, scenarios.shape[1]), np.nan)
    return band_of_paths(np.array(scenarios[1:].T, order="C"), level)


def band_of_paths(paths: Floats, level: float) -> Floats:
    """`(2, ...)` from `(..., path)` values, which it sorts in place."""
    # As np.quantile, which selects at a third of the speed at which this sorts.
    paths.sort()
    last, ends = paths.shape[-1] - 1, np.empty((2, *paths.shape[:-1]))
    for end, position in enumerate((tails(level) * last).tolist()):
        below = int(position)
        low, high = paths[..., below], paths[..., min(below + 1, last)]
        ends[end] = low + (position - below) * (high - low)
    return ends
