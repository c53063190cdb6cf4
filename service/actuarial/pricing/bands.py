"""The band of a premium that includes a fee per policy, for many amounts at once."""

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.bands import band, tails

FEW_AMOUNTS = 16


def band_by_amount(rates: Floats, fees: Floats, amounts: Floats, level: float) -> Floats:
    """`(end, amount)`: the band of amount x rate + fee, where rates and fees are by scenario.

    A fee that varies by path makes the order of the paths depend on the amount. Each path's rank
    is bounded by its premium at the least and greatest amount, so few paths need sorting.
    """
    if len(amounts) <= FEW_AMOUNTS:
        return band(rates[:, None] * amounts + fees[:, None], level)
    rates, fees = rates[1:], fees[1:]
    extremes = rates + (fees - fees.mean()) / np.array([[amounts.min()], [amounts.max()]])
    least, most = extremes.min(axis=0), extremes.max(axis=0)
    floors, ceilings = np.sort(least), np.sort(most)
    ends = np.empty((2, len(amounts)))
    for end, position in zip(ends, tails(level) * (len(rates) - 1), strict=True):
        ranks = np.minimum([int(position), int(position) + 1], len(rates) - 1)
        below = most < floors[ranks[0]]
        near = ~below & (least <= ceilings[ranks[1]])
        step = 1 + 2**20 // np.count_nonzero(near)
        for start in range(0, len(amounts), step):
            ordered = np.sort(amounts[start : start + step, None] * rates[near] + fees[near])
            low, high = ordered[:, ranks - np.count_nonzero(below)].T
            end[start : start + step] = low + (position - ranks[0]) * (high - low)
    return ends
