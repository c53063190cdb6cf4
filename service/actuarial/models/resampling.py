"""Deaths that might have been observed instead, for the bootstrap."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats, random_stream
from service.actuarial.models.distributions import Poisson

Resampling = Literal["semiparametric", "residual"]


def draw_deaths(
    distribution: Poisson,
    mean: Floats,
    seed: int,
    replicates: Sequence[int],
    resampling: Resampling = "semiparametric",
) -> Floats:
    """`(replicate, age, year)`: deaths about `mean`, each replicate from its own stream.

    `semiparametric` draws from the distribution. `residual` deals the deviance residuals out
    again, with replacement, and finds the deaths that would have them (Koissi et al. 2006).
    """
    streams = [random_stream(seed, "deaths", number) for number in replicates]
    if resampling == "semiparametric":
        return np.array([distribution.draw(mean, stream) for stream in streams])
    cells = distribution.exposure > 0
    pool = deviance_residuals(distribution, mean)[cells]
    dealt = np.zeros((len(streams), *mean.shape))
    for residuals, stream in zip(dealt, streams, strict=True):
        residuals[cells] = stream.choice(pool, len(pool))
    return np.array([deaths_with_residuals(distribution, mean, one) for one in dealt])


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
