"""Deaths that might have been observed instead, for the bootstrap."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats, random_stream
from service.actuarial.models.distributions import Poisson
from service.actuarial.models.fit import Fit

Resampling = Literal["semiparametric", "residual"]


def resampler(fit: Fit, resampling: Resampling) -> Callable[[int, int], Floats]:
    """A function from a seed and a replicate's number to its `(age, year)` deaths.

    `semiparametric` draws from the fit's distribution. `residual` deals the deviance residuals out
    again, with replacement, and finds the deaths that would have them (Koissi et al. 2006).
    Both centre on the fitted deaths, except for a transform, which starts from observed rates.
    """
    distribution, expected = fit.distribution, fit.expected_deaths
    mean = distribution.deaths if fit.specification.is_transform else expected
    pool = deviance_residuals(distribution, expected)[fit.cells]

    def draw(seed: int, replicate: int) -> Floats:
        random = random_stream(seed, "deaths", replicate)
        if resampling == "semiparametric":
            return distribution.draw(mean, random)
        residuals = np.zeros(mean.shape)
        residuals[fit.cells] = random.choice(pool, len(pool))
        return deaths_with_residuals(distribution, mean, residuals * (mean > 0))

    return draw


def deviance_residuals(distribution: Poisson, mean: Floats) -> Floats:
    size = np.sqrt(np.maximum(distribution.deviances(mean), 0))
    return np.copysign(size, distribution.deaths - mean)


def deaths_with_residuals(distribution: Poisson, mean: Floats, residuals: Floats) -> Floats:
    """Invert `deviance_residuals` by Newton's method. Beyond reach means no deaths, or all."""
    most = distribution.most_deaths()
    deaths = mean + residuals * np.sqrt(distribution.variance(mean))
    deaths = np.clip(deaths, mean / 100, most * 0.99 + mean / 100)
    # Beside the mean the deviance is all rounding error, and this first guess is already exact.
    open_cells = np.abs(residuals) > 1e-3
    for _ in range(60):
        trial = replace(distribution, deaths=deaths)
        reached = deviance_residuals(trial, mean)
        slope = trial.deviance_slope(mean)
        step = 2 * reached * (residuals - reached) / np.where(slope == 0, np.inf, slope)
        moved = np.clip(deaths + step * open_cells, deaths / 100, most * 0.99 + deaths / 100)
        settled = (np.abs(moved - deaths) <= 1e-7 * (mean + deaths)).all()
        deaths = moved
        if settled:
            break
    return np.where(deaths < 1e-6 * mean, 0.0, deaths)
