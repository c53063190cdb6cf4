"""How a model's forecasts from earlier years of the same data turned out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from service.actuarial.arrays import Floats
from service.actuarial.experience.grid import Experience
from service.actuarial.forecast.calibration.ensemble import Ensemble
from service.actuarial.problems import InputError

Refit = Callable[[int, int], Floats]
"""From a last year and a horizon, `(age, year)` ln m forecast with no sight of later years.

It raises `InputError` when the model cannot be fitted or projected on so few years.
"""

SHORTEST_FIT = 5
MOST_ORIGINS = 6
LONGEST_TEST = 15
TESTED_SPAN = 25
"""Origins are spread over at most this many years before the last."""

YEARS_PER_TEST = 2.5
"""Forecast errors overlap and persist, so this many tested years count as one observation."""

PRIOR_TESTS = 5
"""The reference populations count as this many observations."""

AGE_REACH = 12
"""An age's errors speak for the ages within about this distance."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """`scale`, `(age,)`, multiplies the state-space errors; `freedom` is that of Student's t."""

    origins: tuple[int, ...]
    tested_years: int
    scale: Floats
    freedom: float

    def sizes(self, ranks: Floats) -> Floats:
        """Doubt about the scale gives each path a size of its own, and the errors Student's t.

        `ranks` are uniform between 0 and 1, so two forecasts that share them are wild together.
        After a full span of tests the sizes have a mean square of 1, as the dynamics were
        estimated on long histories. With fewer tests they are larger.
        """
        most = PRIOR_TESTS + TESTED_SPAN / YEARS_PER_TEST
        squares: Floats = self.freedom / chdtri(self.freedom, ranks)
        return np.sqrt((most - 2) / most * squares)


def calibrate(ensemble: Ensemble, refit: Refit) -> Calibration:
    """Compare the model's past errors with those that the ensemble expected."""
    history = ensemble.history
    used = history.years[history.observed.any(axis=0)]
    candidates = used[SHORTEST_FIT - 1 : -1]
    candidates = candidates[candidates >= used[-1] - TESTED_SPAN]
    spacing = max(2, -(-len(candidates) // MOST_ORIGINS))
    origins, trials = [], []
    for origin in candidates[::spacing].tolist():
        later = history.window(years=(origin + 1, origin + LONGEST_TEST))
        try:
            forecast = refit(origin, len(later.years))
        except InputError:
            continue
        origins.append(origin)
        trials.append(_trial(ensemble.until(origin), forecast, later))
    if not origins:
        return Calibration((), 0, np.ones(len(history.ages)), PRIOR_TESTS)
    tested_years = int((used > origins[0]).sum())
    tests = tested_years / YEARS_PER_TEST
    squared, variance, rest = np.concatenate(trials, axis=-1)
    scale = _scale(history, squared, variance, rest, tests)
    return Calibration(tuple(origins), tested_years, scale, PRIOR_TESTS + tests)


def _trial(ensemble: Ensemble, forecast: Floats, later: Experience) -> Floats:
    """`(3, age, year)`: the squared error, the state-space variance, and the rest of the variance.

    The rest is Poisson noise and the gap between the two forecasts; it is infinite in a cell
    that has no count.
    """
    mean, variance = ensemble.log_rates(len(later.years)), ensemble.variance(len(later.years))
    seen = later.observed & np.isfinite(forecast)
    deaths = np.where(seen, later.deaths, 0.0)
    exposure = np.where(seen, later.exposure, 1.0)
    forecast = np.where(seen, forecast, mean)
    expected = exposure * np.exp(mean)
    # Half a death on both sides keeps the log ratio finite and its variance near 1 / expected.
    error = np.log((deaths + 0.5) / (expected + 0.5)) + mean - forecast
    rest = np.where(seen, 1 / expected + (mean - forecast) ** 2, np.inf)
    return np.stack([error**2, variance, rest])


def _scale(
    history: Experience, squared: Floats, variance: Floats, rest: Floats, tests: float
) -> Floats:
    """`(age,)`: the k for which k^2 x variance + rest fits the squared errors of nearby ages.

    It is a credibility-weighted mean of the data's own k^2 and the reference value, 1. A cell
    has less say the more of its variance is `rest`. It is never below 1: trends have broken
    after calm decades, so a good record does not narrow the bands.
    """
    nearness = np.exp(-0.5 * ((history.ages[:, None] - history.ages) / AGE_REACH) ** 2)
    # Half of an age's evidence is its neighbours', and half is that of all ages.
    shares = (nearness / nearness.sum(axis=1, keepdims=True) + 1 / len(nearness)) / 2
    shares *= tests / squared.shape[1]
    square = np.ones(len(nearness))
    for _ in range(20):
        scaled = square[:, None] * variance
        say = scaled / (scaled + rest)
        evidence = say**2 * square[:, None] + say * square[:, None] * (
            squared / (scaled + rest) - 1
        )
        found = PRIOR_TESTS + shares @ evidence.sum(axis=1)
        weight = PRIOR_TESTS + shares @ (say**2).sum(axis=1)
        # Halving each move in the logarithm keeps the iteration from swinging.
        square = np.sqrt(square * np.maximum(found / weight, 1))
    return np.sqrt(square)
