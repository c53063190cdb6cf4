"""Bands: the middle share of the simulated paths."""

import numpy as np

from service.actuarial.arrays import Floats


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
