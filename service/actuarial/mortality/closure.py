"""Old-age curves that continue death rates beyond the last age that can be trusted."""

from dataclasses import dataclass
from typing import Literal, Self, cast

import numpy as np

from service.actuarial.arrays import Arrays, Floats, Ints

ClosureMethod = Literal["kannisto", "coale_kisker"]

SLOPE_AGES = 10
"""A closure takes its slope from this many ages, ending at the age that it continues."""

SLOPE_BOUNDS = (0.05, 0.25)
"""National tables have old-age slopes near 0.1; rates that fall with age must not run on."""

COALE_KISKER_END = 110
COALE_KISKER_LATEST_START = 100
RATE_AT_110 = {"male": 1.0, "female": 0.8}
"""Coale and Kisker (1990)."""


def kannisto(rate: Floats, slope: Floats, steps: Ints) -> Floats:
    """The rate `steps` ages above one with rate `rate`, when logit m rises by `slope` an age.

    The curve tends to 1, so a rate that is already above 1 is held.
    """
    growth = np.exp(slope * steps)
    rates: Floats = rate * growth / (1 + np.minimum(rate, 1) * (growth - 1))
    return rates


def coale_kisker(
    rate: Floats, slope: Floats, steps: Ints, steps_to_110: int, rate_at_110: float
) -> Floats:
    """The rate `steps` ages above one with rate `rate`.

    ln m first rises by `slope`, and each later rise is smaller by the constant that brings the
    curve to `rate_at_110`. That rate holds above 110.
    """
    span = steps_to_110
    slowing = (span * slope + np.log(rate / rate_at_110)) / (span * (span - 1) / 2)
    inside = np.minimum(steps, span)
    change = inside * slope - slowing * inside * (inside - 1) / 2
    rates: Floats = rate * np.exp(change)
    return rates


def old_age_slope(method: ClosureMethod, rates: Floats) -> Floats:
    """The least-squares slope of logit m (Kannisto) or ln m over `(..., consecutive age)`."""
    count = rates.shape[-1]
    if count < 2:
        return np.full(rates.shape[:-1], np.mean(SLOPE_BOUNDS))
    scaled = np.log(rates)
    if method == "kannisto":
        scaled -= np.log1p(-np.minimum(rates, 0.99))
    centred = np.arange(count) - (count - 1) / 2
    slope: Floats = (scaled * centred).sum(axis=-1) / (centred @ centred)
    return slope


@dataclass(frozen=True, eq=False)
class Closure:
    """A curve for each scenario and year, through the rate at `age` and on to all above it.

    `rate` and `slope` are `(scenario, year)`.
    """

    method: ClosureMethod
    age: int
    rate: Floats
    slope: Floats
    rate_at_110: float = 1.0

    def rates(self, ages: Ints, columns: Ints, scenarios: slice) -> Floats:
        """`(scenario, cell)` for paired ages above `age` and positions among the years."""
        rate, slope = self.rate[scenarios, columns], self.slope[scenarios, columns]
        if self.method == "kannisto":
            return kannisto(rate, slope, ages - self.age)
        span = COALE_KISKER_END - self.age
        curve = coale_kisker(rate, slope, ages - self.age, span, self.rate_at_110)
        # A steep start would overshoot the rate at 110 and then fall back to it.
        return np.clip(curve, rate, np.maximum(rate, self.rate_at_110))

    def to_arrays(self) -> Arrays:
        return {
            "method": np.array(self.method),
            "age": np.array(self.age),
            "rate": self.rate,
            "slope": self.slope,
            "rate_at_110": np.array(self.rate_at_110),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(
            method=cast(ClosureMethod, str(arrays["method"])),
            age=int(arrays["age"]),
            rate=arrays["rate"],
            slope=arrays["slope"],
            rate_at_110=float(arrays["rate_at_110"]),
        )
