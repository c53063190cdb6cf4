"""Life table conventions. In every array here, age is the last axis.

`m` is the central death rate, `q` the probability of dying within the year of age, and `a` the
part of that year lived by those who die in it: 0.1 at age 0 and 0.5 at every other age.
"""

import numpy as np

from service.actuarial.arrays import Floats, Ints

LAST_AGE = 120
RADIX = 100_000
INFANT_FRACTION_LIVED = 0.1


def fraction_lived(ages: Ints) -> Floats:
    """`a` at each age."""
    return np.where(ages == 0, INFANT_FRACTION_LIVED, 0.5)


def death_probabilities(rates: Floats, ages: Ints) -> Floats:
    """q = m / (1 + (1 - a) m), and at most 1."""
    return np.minimum(rates / (1 + (1 - fraction_lived(ages)) * rates), 1.0)


def central_rates(probabilities: Floats, ages: Ints) -> Floats:
    """m = q / (1 - (1 - a) q), the inverse of `death_probabilities`."""
    return probabilities / (1 - (1 - fraction_lived(ages)) * probabilities)


def survivors(probabilities: Floats) -> Floats:
    """l: the share of those at the first age who reach each age."""
    alive = np.ones_like(probabilities)
    np.cumprod(1 - probabilities[..., :-1], axis=-1, out=alive[..., 1:])
    return alive


def years_lived(probabilities: Floats, ages: Ints) -> Floats:
    """L = l(x + 1) + a d(x): the years lived at each age, per life at the first age."""
    return survivors(probabilities) * (1 - (1 - fraction_lived(ages)) * probabilities)


def life_expectancies(probabilities: Floats, ages: Ints) -> Floats:
    """e: the years still to be lived within these ages; complete if the last q is 1.

    Worked backwards, e(x) = a q + (1 - q) (1 + e(x + 1)), so it is defined even where l is 0.
    """
    by_age = np.ascontiguousarray(np.moveaxis(probabilities, -1, 0))
    expectancies = np.empty_like(by_age)
    lived = fraction_lived(ages)
    following = np.zeros(by_age.shape[1:])
    for row in reversed(range(len(ages))):
        following = lived[row] * by_age[row] + (1 - by_age[row]) * (1 + following)
        expectancies[row] = following
    return np.moveaxis(expectancies, 0, -1)
