"""Telling deaths that are sums insured from deaths that are lives.

Taken for lives, amounts would seem to be millions of deaths, and their factor all but certain.
"""

import numpy as np

from service.actuarial.arrays import Floats
from service.notices import Notice
from service.notices.adjustments import DEATHS_ARE_AMOUNTS

WIDEST_SCATTER = 200
"""In Poisson variances. Heaped ages and cohort effects in a nation's data stay below this."""

ROUND_SUM = 100
MOST_LIVES = 5e7
"""No nation has so many people of one age."""

ASSUMED_LIVES = 1e4


def death_unit(deaths: Floats, expected: Floats, exposure: Floats) -> tuple[float, list[Notice]]:
    """How much of these `(age, year)` deaths weighs as one life's death: 1, if they are lives."""
    scatter, divisor = _scatter(deaths, expected), _common_divisor(deaths[deaths > 0])
    if scatter > max(WIDEST_SCATTER, divisor):
        unit, sign = scatter, f"their variance is {scatter:,.0f} times that of counts"
    elif divisor >= ROUND_SUM:
        unit, sign = divisor, f"all are multiples of {divisor:,.0f}"
    elif exposure.max(initial=0) > MOST_LIVES:
        unit, sign = exposure.max() / ASSUMED_LIVES, "one age's exposure is more than any nation's"
    else:
        return 1.0, []
    message = (
        f"The deaths look like amounts and not lives: {sign}. For the band and the credibility, "
        f"{unit:,.0f} was counted as one death, which is a rough guess. Use counts of lives."
    )
    return float(unit), [DEATHS_ARE_AMOUNTS(message)]


def _scatter(deaths: Floats, expected: Floats) -> float:
    """Two neighbouring ages share their deaths binomially, whatever the portfolio's level."""
    pairs = (expected[1:] > 0) & (expected[:-1] > 0)
    together = (deaths[1:] + deaths[:-1])[pairs]
    share = expected[1:][pairs] / (expected[1:] + expected[:-1])[pairs]
    variance = together @ (share * (1 - share))
    return float(np.sum((deaths[1:][pairs] - share * together) ** 2) / variance) if variance else 0


def _common_divisor(deaths: Floats) -> float:
    """1, unless there are too many whole numbers for it to be chance."""
    if not len(deaths) or np.any(deaths % 1) or deaths.max() > 2**53:
        return 1
    divisor = float(np.gcd.reduce(deaths.astype(np.int64)))
    return divisor if len(deaths) * np.log10(divisor) >= 5 else 1
