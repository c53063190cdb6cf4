"""One-year death probabilities from those of age groups."""

import numpy as np

from service.actuarial.arrays import Floats, Ints

ADULT_AGE = 30
"""From here the force of mortality rises steadily, so neighbouring groups show its slope."""

STEEPEST_SLOPE = 0.2


def single_years(starts: Ints, widths: Ints, probabilities: Floats) -> Floats:
    """q at each age of consecutive groups, which keep their probabilities of dying exactly.

    The force of mortality is constant within a young group, and Gompertz within an adult one.
    """
    with np.errstate(divide="ignore"):
        hazards = -np.log1p(-probabilities)
        levels = np.log(hazards / widths)
    known, slopes = np.isfinite(levels), np.zeros(len(starts))
    if known.sum() > 1:
        slopes[known] = np.gradient(levels[known], (starts + widths / 2)[known])
    slopes = np.where(starts >= ADULT_AGE, slopes.clip(0, STEEPEST_SLOPE), 0)
    groups = np.repeat(np.arange(len(starts)), widths)
    shape = np.exp(slopes[groups] * (np.arange(len(groups)) + starts[0] - starts[groups]))
    shares = shape / np.bincount(groups, shape)[groups]
    return np.where(shares == 1, probabilities[groups], -np.expm1(-hazards[groups] * shares))
