"""Populations whose true death rates are known."""

import numpy as np

from service.actuarial.experience.grid import Experience


def gompertz(ages):
    return -10 + 0.095 * np.asarray(ages)


def population(ages=(50, 79), years=(1990, 2019), size=1e5, improvement=0.02, shift=0.0, seed=0):
    """Gompertz rates that fall steadily. `shift`, by year or by age and year, adds to ln m."""
    ages, years = np.arange(ages[0], ages[1] + 1), np.arange(years[0], years[1] + 1)
    log_rates = gompertz(ages)[:, None] - improvement * (years - years[0]) + shift
    exposure = np.full(log_rates.shape, float(size))
    deaths = np.random.default_rng(seed).poisson(exposure * np.exp(log_rates))
    return Experience(ages, years, deaths.astype(float), exposure)
