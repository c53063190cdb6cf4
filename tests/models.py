"""Experience for the tests of models: windows of the reference data, and made-up deaths."""

import numpy as np

from service.actuarial.experience.grid import Experience
from tests.data import england_wales, thailand

PEER_NAMES = {
    "LC": "lee_carter",
    "APC": "apc",
    "RH": "renshaw_haberman",
    "RH_NP": "renshaw_haberman_full",
    "CBD": "cbd",
    "M6": "m6",
    "M7": "m7",
    "PLAT_full": "plat",
}


def window_of(row):
    """The cells of a row of a peer's fits."""
    whole = england_wales() if row.data.startswith("england") else thailand(row.sex)
    return whole.window((row.age_min, row.age_max), (row.year_min, row.year_max))


def thai(ages=(0, 89), sex="male"):
    return thailand(sex).window(ages, (1999, 2009))


def made_up(exposure=1e5, seed=0, cohort_size=0.0, ages=(50, 79), years=(1990, 2009)):
    """Poisson deaths from a Lee-Carter surface with a wavy cohort effect; exact if no `seed`."""
    x, t = np.arange(ages[0], ages[1] + 1), np.arange(years[0], years[1] + 1)
    index = -0.02 * (t - t.mean()) + 0.03 * np.sin(t)
    log_rates = (-10 + 0.09 * x)[:, None] + np.outer(1.5 - (x - x[0]) / len(x), index)
    mean = exposure * np.exp(log_rates + cohort_size * np.sin((t - x[:, None]) / 2))
    deaths = mean if seed is None else np.random.default_rng(seed).poisson(mean).astype(float)
    return Experience(x, t, deaths, np.full(mean.shape, exposure))
