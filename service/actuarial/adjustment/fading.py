"""A portfolio's factor beyond the ages at which it has experience."""

import numpy as np

from service.actuarial.adjustment.credibility import TYPICAL_SPREAD
from service.actuarial.arrays import Floats, Ints

FADING_AGES = 20
CONVERGENCE_AGE = 100
"""Differences in mortality between groups shrink with age, and are mostly gone by this one."""

_STRAY_EXPOSURE = 0.001


def ages_with_experience(ages: Ints, exposure: Floats, expected: Floats) -> tuple[int, int]:
    """Without the stray lives at either end, among whom not even one death is expected."""

    def beyond(step: int) -> int:
        stray = exposure[::step].cumsum() <= _STRAY_EXPOSURE * exposure.sum()
        return int((stray & (expected[::step].cumsum() < 1)).sum())

    return int(ages[beyond(1)]), int(ages[-1 - beyond(-1)])


def faded(
    factors: Floats, ages: Ints, known: tuple[int, int], stream: np.random.Generator
) -> Floats:
    """`(scenario, age)` factors whose logarithm falls in a straight line to 0 outside `known`.

    A weight w of the nearest known factor remains. Each path gains an error with 1 - w^2 of a
    variance that lets groups of ages differ as they typically do, and the factor not fade at all.
    """
    factors, (first, last) = factors.copy(), known
    for edge, end in (
        (first, first - FADING_AGES),
        (last, max(last + FADING_AGES, CONVERGENCE_AGE)),
    ):
        gone = ((ages - edge) / (end - edge)).clip(0, 1)
        weights, start = 1 - gone[gone > 0], np.log(factors[:, [edge - ages[0]]].clip(1e-9))
        spread = np.hypot(start[1:].std(), max(TYPICAL_SPREAD, abs(start[0, 0]) / 2))
        errors = np.r_[0, spread * stream.standard_normal(len(factors) - 1)][:, None]
        factors[:, gone > 0] = np.exp(weights * start + np.sqrt(1 - weights**2) * errors)
    return factors
