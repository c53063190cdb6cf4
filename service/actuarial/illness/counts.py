"""The input of an illness model, and the crude rates that follow from it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, Self

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.dataset import MEASURES, Dataset
from service.actuarial.models.gompertz_makeham import Ratio
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.experience import MISSING_CELLS
from service.notices.illness import OPEN_AGE_GROUP_DROPPED

OtherDeathExposure = Literal["population", "healthy"]


@dataclass(frozen=True, eq=False)
class IllnessCounts:
    """One sex's counts, each `(group, year)`, with NaN in a missing cell.

    Group k runs from exact age `boundaries[k]` to `boundaries[k + 1]`. With `open_ended`, there
    is one more group, which starts at the last boundary and has no end.
    """

    boundaries: Ints
    years: Ints
    population: Floats
    patients: Floats
    illness_deaths: Floats
    all_deaths: Floats
    open_ended: bool = False

    @classmethod
    def of(cls, dataset: Dataset, sex: str) -> Self:
        if dataset.kind != "illness":
            raise InputError(
                "wrong_dataset_kind",
                "dataset_id: this dataset holds deaths and exposures. An illness model needs the "
                f"columns {', '.join(MEASURES['illness'])}.",
            )
        firsts, last = dataset.first_ages, dataset.groups[-1].last
        boundaries = firsts if last is None else np.append(firsts, last + 1)
        return cls(boundaries, dataset.years, open_ended=last is None, **dataset.counts_of(sex))


@dataclass(frozen=True, eq=False)
class CrudeRates:
    """The three observed ratios, over closed age groups."""

    boundaries: Ints
    prevalence: Ratio
    ill_mortality: Ratio
    other_mortality: Ratio

    def pooled(self) -> "CrudeRates":
        ratios = (self.prevalence, self.ill_mortality, self.other_mortality)
        return CrudeRates(self.boundaries, *(ratio.pooled() for ratio in ratios))


def group_labels(boundaries: Ints) -> list[str]:
    return [
        f"{start}-{end - 1}" if end - start > 1 else f"{start}"
        for start, end in pairwise(boundaries)
    ]


def fit_ages(boundaries: Ints) -> Floats:
    """Where each group's rate is placed: 22 for ages 20-24, as in Yamsuan's thesis."""
    return (boundaries[:-1] + boundaries[1:] - 1) / 2


def select(
    counts: IllnessCounts, ages: tuple[int, int] | None, years: tuple[int, int] | None
) -> tuple[IllnessCounts, list[Notice]]:
    """The closed groups inside two inclusive ranges, with zeros in every incomplete cell."""
    first, last = _group_range(counts.boundaries, ages)
    tables = np.array(
        [counts.population, counts.patients, counts.illness_deaths, counts.all_deaths]
    )[:, first:last]
    complete = np.isfinite(tables).all(axis=0)
    kept = complete.any(axis=0)
    if years is not None:
        kept &= (counts.years >= years[0]) & (counts.years <= years[1])
    if not kept.any():
        raise InputError(
            "years_not_covered",
            f"years: no complete counts lie in this range. The data runs from {counts.years[0]} "
            f"to {counts.years[-1]}.",
        )
    notices = []
    if counts.open_ended and ages is None:
        message = f"Ages {counts.boundaries[-1]} and over are left out: the group has no end."
        notices.append(OPEN_AGE_GROUP_DROPPED(message))
    if missing := int((~complete[:, kept]).sum()):
        message = f"{missing} cells of age group and year lack a count, and are left out."
        notices.append(MISSING_CELLS(message))
    population, patients, illness_deaths, all_deaths = np.where(complete, tables, 0)[..., kept]
    boundaries = counts.boundaries[first : last + 1]
    chosen = IllnessCounts(
        boundaries, counts.years[kept], population, patients, illness_deaths, all_deaths
    )
    return chosen, notices


def crude_rates(counts: IllnessCounts, other_death_exposure: OtherDeathExposure) -> CrudeRates:
    """The ratios of selected counts, with a row for each year."""
    _check(counts)
    population, patients = counts.population.T, counts.patients.T
    exposure = population if other_death_exposure == "population" else population - patients
    return CrudeRates(
        counts.boundaries,
        prevalence=Ratio(patients, population),
        ill_mortality=Ratio(counts.illness_deaths.T, patients),
        other_mortality=Ratio((counts.all_deaths - counts.illness_deaths).T, exposure),
    )


def _group_range(boundaries: Ints, ages: tuple[int, int] | None) -> tuple[int, int]:
    edges = boundaries.tolist()
    if len(edges) < 2:
        raise InputError("too_few_age_groups", "The data has no age group with an upper end.")
    if ages is None:
        return 0, len(edges) - 1
    if ages[0] not in edges or ages[1] + 1 not in edges or ages[0] > ages[1]:
        raise InputError(
            "ages_not_covered",
            f"ages: {ages[0]} to {ages[1]} must start and end with an age group. The groups are "
            f"{', '.join(group_labels(boundaries))}.",
        )
    return edges.index(ages[0]), edges.index(ages[1] + 1)


def _check(counts: IllnessCounts) -> None:
    patients = counts.patients.sum(axis=1)
    faults = {
        "has no patients, so the death rate of the ill is unknown": patients <= 0,
        "has no healthy lives: patients must be fewer than the population": (
            (patients >= counts.population.sum(axis=1))
            | (counts.patients > counts.population).any(axis=1)
        ),
        "has more illness deaths than deaths from all causes": (
            counts.illness_deaths > counts.all_deaths
        ).any(axis=1),
    }
    for fault, found in faults.items():
        if found.any():
            group = group_labels(counts.boundaries)[int(found.argmax())]
            raise InputError(
                "unusable_age_group",
                f"Age group {group} {fault}. Correct the data, merge the group with a neighbour, "
                "or leave it out with `ages`.",
            )
