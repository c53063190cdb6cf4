"""The standard tests of whether graduated rates adhere to the data."""

from dataclasses import dataclass
from math import comb

import numpy as np

from service.actuarial.arrays import Floats

LEAST_EXPECTED = 5
"""Neighbouring ages are merged until they expect this many deaths, so that z is near normal."""
FEWEST_GROUPS = 6
SIGNIFICANCE = 0.05

_FAILURES = {
    "chi_square": "The deaths lie further from the curve than chance allows.",
    "standardised_deviations": "The deviations are not spread as chance would spread them.",
    "signs": "Too many ages lie on one side of the curve.",
    "grouping_of_signs": "The deviations come in long runs of one sign: the shape is wrong.",
    "cumulative_deviations": "The curve is too high or too low over the older half of the ages.",
    "serial_correlation": "Neighbouring ages deviate alike: the curve is too smooth.",
}


@dataclass(frozen=True)
class AdherenceTest:
    """It is `passed` where p is 5% or more."""

    test: str
    statistic: float
    p: float
    passed: bool
    finding: str


def merged(deaths: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """`(group,)` twice, from `(age, policy year)` cells taken one policy year after another."""
    groups, number, total = [], 0, 0.0
    for each in expected.T.ravel().tolist():
        groups.append(number)
        total += each
        if total >= LEAST_EXPECTED:
            number, total = number + 1, 0.0
    places = np.minimum(groups, max(number - 1, 0))
    actual, due = (np.bincount(places, each.T.ravel()).astype(float) for each in (deaths, expected))
    return actual, due


def adherence_tests(
    deaths: Floats, expected: Floats, parameter_count: float, part: slice | None = None
) -> list[AdherenceTest]:
    """Of merged groups; none if they are too few.

    The cumulative deviation is that of a `part`, by default the later half, since a fit makes
    the whole zero.
    """
    from scipy.special import bdtr, chdtrc, ndtr

    count = len(deaths)
    if count < max(FEWEST_GROUPS, parameter_count + 1):
        return []
    z, part = (deaths - expected) / np.sqrt(expected), part or slice(count // 2, None)
    classes = count * np.diff(ndtr([-np.inf, -1, 0, 1, np.inf]))
    pearson = (
        (np.bincount(np.digitize(z, [-1, 0, 1]), minlength=4) - classes) ** 2 / classes
    ).sum()
    above = int((z > 0).sum())
    below, runs = count - above, int((np.diff(z > 0, prepend=False) & (z > 0)).sum())
    ways = sum(comb(above - 1, each - 1) * comb(below + 1, each) for each in range(1, runs + 1))
    cumulative = (deaths - expected)[part].sum() / np.sqrt(expected[part].sum())
    serial = np.corrcoef(z[:-1], z[1:])[0, 1] if min(z[:-1].std(), z[1:].std()) else 0.0
    found = [
        (z @ z, chdtrc(count - parameter_count, z @ z)),
        (pearson, chdtrc(3, pearson)),
        (above, min(1, 2 * bdtr(min(above, below), count, 0.5))),
        (runs, ways / comb(count, above) if above else 1),
        (cumulative, 2 * ndtr(-abs(cumulative))),
        (serial, ndtr(-serial * np.sqrt(count))),
    ]
    return [
        AdherenceTest(
            name, float(statistic), float(p), passed, "As chance allows." if passed else failure
        )
        for (name, failure), (statistic, p) in zip(_FAILURES.items(), found, strict=True)
        for passed in [bool(p >= SIGNIFICANCE)]
    ]
