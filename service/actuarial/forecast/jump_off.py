"""Where a projection starts: at the model's own rates, or at those last observed."""

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.forecasts import JUMP_OFF_SMOOTHED

SMOOTHING_AGES = 2.0
"""The standard deviation of the Gaussian kernel over age."""


def smoothed_ratio(ages: Ints, deaths: Floats, expected: Floats) -> Floats:
    """`(scenario, age)`: actual over expected deaths among neighbouring ages.

    Infants stand alone, as their many deaths would swamp the children's. One death is added to
    both sides, so that the ratio tends to 1 where there is little or no data.
    """
    kernel = np.exp(-(((ages[:, None] - ages) / SMOOTHING_AGES) ** 2) / 2)
    kernel[(ages[:, None] == 0) != (ages == 0)] = 0
    ratio: Floats = (deaths @ kernel + 1) / (expected @ kernel + 1)
    return ratio


def observed_ratio(ages: Ints, deaths: Floats, expected: Floats) -> tuple[Floats, list[Notice]]:
    """`(scenario, age)`: actual over expected deaths, smoothed where a rate would be zero."""
    ratio, empty = smoothed_ratio(ages, deaths, expected), deaths == 0
    np.divide(deaths, expected, out=ratio, where=~empty)
    if not empty.any():
        return ratio, []
    message = (
        f"The jump-off year has no deaths or no data at ages {spans(ages[empty])}. Those ages "
        "start from the smoothed rate instead of the observed one."
    )
    return ratio, [JUMP_OFF_SMOOTHED(message)]
