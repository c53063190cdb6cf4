"""Ages with so few deaths that they have a level of their own, but no trend.

Lee-Carter has no maximum when such an age's deaths happen to fall in the years at one end of k,
since its b then runs away. Small populations often have one among their children.
"""

from dataclasses import replace

import numpy as np

from service.actuarial.arrays import Bools, Floats
from service.actuarial.experience.grid import Experience
from service.actuarial.models.parameters import Parameters
from service.actuarial.models.specification import Link

FEWEST_FOR_A_TREND = 20
FEWEST_FOR_A_LEVEL = 10


def thin_ages(experience: Experience, cells: Bools) -> Bools:
    """`(age,)`: those with too few deaths in `cells` to show a trend."""
    thin: Bools = np.where(cells, experience.deaths, 0).sum(axis=1) < FEWEST_FOR_A_TREND
    return thin


def with_own_levels(
    parameters: Parameters, experience: Experience, cells: Bools, thin: Bools, link: Link
) -> Parameters:
    """Set a at each `thin` age so that, with its borrowed b, it gives the deaths in `cells`."""
    static = parameters.static_age.copy()
    trend = parameters.predictor()[0] - static[0, :, None]
    cells = cells & np.isfinite(trend)
    deaths = np.where(cells, experience.deaths, 0).sum(axis=1)
    weighted = np.where(cells, experience.exposure * np.exp(trend), 0).sum(axis=1)
    for row in np.flatnonzero(thin):
        pool = _pool(experience, deaths, int(row))
        rate = deaths[pool].sum() / weighted[pool].sum()
        static[0, row] = np.log(rate / (1 - min(rate, 1) / 2) if link == "logit" else rate)
    return replace(parameters, static_age=static)


def _pool(experience: Experience, deaths: Floats, row: int) -> Bools:
    """`(age,)`: the nearest ages that have enough deaths between them. Infants stand alone."""
    ages = experience.ages
    distance = np.abs(ages - ages[row]).astype(float)
    if ages[row] or deaths[row]:
        distance[(ages == 0) != (ages[row] == 0)] = np.inf
    reaches = np.unique(distance[np.isfinite(distance)])
    enough = (reach for reach in reaches if deaths[distance <= reach].sum() >= FEWEST_FOR_A_LEVEL)
    pool: Bools = distance <= next(enough, reaches[-1])
    return pool
