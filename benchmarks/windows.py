"""Seeded windows of the reference data, on which to try a model's convergence."""

import numpy as np

from tests.data import HMD_POPULATIONS, england_wales, hmd, thailand

SEXES = ("female", "male")
AGE_RANGES = [(0, 89), (0, 100), (20, 89), (40, 90), (50, 100), (55, 89), (60, 95), (20, 64)]


def windows(count, seed=0):
    """Labelled windows that vary in population, sex, ages and length (10 to 60 years)."""
    sources = {f"{name} {sex}": hmd(name, sex) for name in HMD_POPULATIONS for sex in SEXES}
    sources |= {f"Thailand {sex}": thailand(sex) for sex in SEXES}
    sources["England and Wales male"] = england_wales()
    random = np.random.default_rng(seed)
    for number in range(count):
        name, experience = list(sources.items())[number % len(sources)]
        ages = AGE_RANGES[random.integers(len(AGE_RANGES))]
        if name.startswith("Thailand"):
            ages = (ages[0], min(ages[1], 89))
        length = random.integers(10, min(60, len(experience.years)) + 1)
        first = int(random.choice(experience.years[: len(experience.years) - length + 1]))
        years = (first, first + int(length) - 1)
        yield f"{name}, ages {ages}, years {years}", experience.window(ages, years)
