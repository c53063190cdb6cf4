"""The years that a forecast learns from, and how rough they are."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.experience.grid import Experience
from service.actuarial.experience.shocks import yearly_changes
from service.actuarial.forecast.calibration import dynamics
from service.actuarial.forecast.calibration.dynamics import COHORT_SCATTER, Dynamics

LONGEST_HISTORY = 40
"""Earlier years have no bearing left on today's level and trend."""

BAND_WIDTH = 20
FEWEST_DEATHS = 10
"""Below this the log of a count is too far from normal to measure roughness with."""

DOUBLINGS = np.arange(-0.25, 4.3, 0.125)
MOST_DOUBLINGS = 4
"""The data may be rougher than the reference populations by up to 2 to this power."""


def recent_history(experience: Experience, exclude_years: Collection[int]) -> Experience:
    """The years up to the last one in use, with the excluded ones blank."""
    excluded = np.isin(experience.years, list(exclude_years))
    blanked = replace(experience, deaths=np.where(excluded, np.nan, experience.deaths))
    used = experience.years[blanked.observed.any(axis=0)]
    used = used[used > used[-1] - LONGEST_HISTORY]
    return blanked.window(years=(int(used[0]), int(used[-1])))


def adapted_dynamics(history: Experience) -> Dynamics:
    """The reference dynamics, with noise, steps and scatter raised to the data's own.

    Without this, the jolts of a turbulent or poorly registered population would pass for trend.
    """
    reference = dynamics.REFERENCE
    volatility = _volatility(history, reference)
    return replace(
        reference,
        noise=reference.noise * volatility,
        walk=reference.walk * volatility,
        scatter=reference.scatter * _roughness(history, reference),
    )


def _volatility(history: Experience, reference: Dynamics) -> float:
    """From the yearly changes of broad age bands, each less the band's usual change."""
    steps = reference.walk * reference.step_shapes(history.ages)
    noise = reference.noise_shape(history.ages)
    changes, expected, sampling = [], [], []
    band_count = max(1, len(history.ages) // BAND_WIDTH)
    for rows in np.array_split(np.arange(len(history.ages)), band_count):
        change, variance = yearly_changes(history, rows)
        known = variance < 2 / FEWEST_DEATHS
        if known.sum() > 1:
            changes.append(change[known] - np.median(change[known]))
            sampling.append(variance[known])
            usual = (steps[rows].mean(axis=0) ** 2).sum() + 2 * noise[rows].mean() ** 2
            expected.append(np.full(known.sum(), usual))
    if not changes:
        return 1.0
    return _likeliest_multiple(*map(np.concatenate, (changes, expected, sampling)))


def _roughness(history: Experience, reference: Dynamics) -> float:
    """From differences across both age and year, which leave nothing smooth behind."""
    deaths = np.where(history.observed & (history.deaths >= FEWEST_DEATHS), history.deaths, np.nan)
    deaths[history.ages < BAND_WIDTH] = np.nan
    twists = np.diff(np.diff(np.log(deaths / history.exposure), axis=0), axis=1)
    pairs = 1 / deaths[1:] + 1 / deaths[:-1]
    sampling = pairs[:, 1:] + pairs[:, :-1] + 6 * COHORT_SCATTER**2
    known = np.isfinite(twists)
    expected = np.full(known.sum(), 4 * reference.scatter**2)
    return _likeliest_multiple(twists[known], expected, sampling[known])


def _likeliest_multiple(values: Floats, expected: Floats, sampling: Floats) -> float:
    """The k that best fits variances k^2 x expected + sampling, by Student's t against outliers."""
    freedom = 8
    variance = 4 ** DOUBLINGS[:, None] * expected + sampling
    misfit = np.log(variance) + (freedom + 1) * np.log1p(values**2 / (freedom * variance))
    # Between the candidates, so that a small change in the data makes a small change here.
    slopes, middles = np.diff(misfit.sum(axis=1)), (DOUBLINGS[1:] + DOUBLINGS[:-1]) / 2
    if not (rising := np.flatnonzero(slopes >= 0)).size:
        return 2.0**MOST_DOUBLINGS
    around = slice(max(rising[0] - 1, 0), rising[0] + 1)
    return float(2 ** np.clip(np.interp(0, slopes[around], middles[around]), 0, MOST_DOUBLINGS))
