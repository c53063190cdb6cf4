"""What a reviewer expects of central rates: smooth, rising with age, and men's above women's."""

from functools import lru_cache

import numpy as np

from service.actuarial.arrays import Floats, Ints

STIFFNESS = {1: 0.01, 4: 1.0, 20: 2.0, 40: 200.0}
"""Whittaker's penalty on third differences, by age. The bends of infancy and youth are real."""

ADULT_AGE = 20
LEAST_RISE = 0.01
"""From `ADULT_AGE`, ln m rises at least this much with each year of age."""

SETTLING_YEARS = 10
"""A hump in today's adult rates has this long to go."""

LEAST_GAP_KEPT = 0.25
"""This share of today's gap in ln m between adult men and women never closes."""


@lru_cache(maxsize=32)
def smoother(first_age: int, count: int, open_ended: bool = False) -> Floats:
    """`(age, age)`: graduates values at consecutive ages. An open last group stands alone."""
    differences = np.diff(np.eye(count)[: count - open_ended], 3, axis=0)
    ages = first_age + np.arange(len(differences))
    penalty = np.exp(np.interp(ages, list(STIFFNESS), np.log(list(STIFFNESS.values()))))
    penalty[ages == 0] = 0
    return np.asarray(np.linalg.inv(np.eye(count) + differences.T * penalty @ differences), float)


def cohort_smoother(count: int) -> Floats:
    """Over years of birth. Else each cohort's scatter would shake the last age, and the closure."""
    return smoother(max(STIFFNESS), count)


def rising_with_age(log_rates: Floats, ages: Ints) -> Floats:
    """`(age, year)` ln m, with any dip among adult ages filled from both sides."""
    adult = ages >= ADULT_AGE
    excess = log_rates[adult] - LEAST_RISE * ages[adult, None]
    from_below = np.maximum.accumulate(excess)
    from_above = np.minimum.accumulate(excess[::-1])[::-1]
    settled = np.minimum(np.arange(1, log_rates.shape[1] + 1) / SETTLING_YEARS, 1)
    mended = log_rates.copy()
    mended[adult] += settled * ((from_below + from_above) / 2 - excess)
    return mended


def gap_wanting(gap: Floats, today: Floats, ages: Ints) -> Floats:
    """`(age, year)`: what to add to men's ln m less women's, given that gap `(age,)` today.

    Where women are above men today, the floor drops steeply away, so that it has no step.
    """
    floor = np.where(today > 0, LEAST_GAP_KEPT * today, 10 * today)
    return np.asarray(np.maximum(floor[:, None] - gap, 0) * (ages >= ADULT_AGE)[:, None])
