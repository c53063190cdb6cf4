"""Small datasets, built without the product's readers."""

import numpy as np

from service.actuarial.experience.ages import AgeGroup
from service.actuarial.experience.dataset import Dataset


def group(label):
    first, _, last = str(label).rstrip("+").partition("-")
    return AgeGroup(int(first), None if str(label).endswith("+") else int(last or first))


def dataset(ages, deaths, exposure=1e6, first_year=2000, sex="male", unknown_deaths=0.0):
    """One sex. `deaths` and `exposure` are by age, or by age and year."""
    deaths, exposure = (np.asarray(values, dtype=float) for values in (deaths, exposure))
    columns = (values[:, None] if values.ndim == 1 else values for values in (deaths, exposure))
    deaths, exposure, _ = np.broadcast_arrays(*columns, np.ones((len(ages), 1)))
    years = first_year + np.arange(deaths.shape[1])
    nobody = np.zeros((1, len(years)))
    return Dataset(
        (sex,),
        tuple(map(group, ages)),
        years,
        {"deaths": deaths[None].copy(), "exposure": exposure[None].copy()},
        {"deaths": nobody + unknown_deaths, "exposure": nobody},
    )


def of_experience(experience):
    ages = [*experience.ages[:-1], f"{experience.ages[-1]}{'+' * experience.open_ended}"]
    return dataset(ages, experience.deaths, experience.exposure, experience.years[0])


def fives(first, end):
    return [f"{age}-{age + 4}" for age in range(first, end, 5)]


def column(prepared, name="deaths"):
    """A step's result by age, for the first sex and year."""
    return prepared.dataset.counts[name][0, :, 0]


def codes(notices):
    return [notice.code for notice in notices]
