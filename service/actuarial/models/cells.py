"""Which cells of a grid a model is fitted to."""

import numpy as np

from service.actuarial.arrays import Bools, Floats
from service.actuarial.experience.grid import Experience
from service.actuarial.models.family import Model
from service.actuarial.models.parameters import cohort_positions


def chosen_cells(
    experience: Experience, exclude_years: tuple[int, ...], clip_cohorts: int = 0
) -> Bools:
    """`(age, year)`: what was observed, less excluded years and the cohorts at both corners."""
    return experience.observed & ~set_aside(experience, exclude_years, clip_cohorts)


def set_aside(experience: Experience, exclude_years: tuple[int, ...], clip_cohorts: int) -> Bools:
    """`(age, year)`: excluded years, and the clipped cohorts of the years that remain."""
    cohorts = cohort_positions(*experience.deaths.shape)
    excluded = np.isin(experience.years, exclude_years)
    remaining = cohorts if excluded.all() else cohorts[:, ~excluded]
    oldest, youngest = remaining.min() + clip_cohorts, remaining.max() - clip_cohorts
    aside: Bools = excluded | (cohorts < oldest) | (cohorts > youngest)
    return aside


def estimable_cells(model: Model, deaths: Floats, cells: Bools) -> Bools:
    """`cells`, less each age, year and cohort with fewer cells of deaths than parameters.

    Their likelihood would rise without end as a rate falls to zero, or not depend on a parameter.
    """
    cells = cells.copy()
    while True:
        count = np.count_nonzero(cells)
        with_deaths = cells & (deaths > 0)
        cells[with_deaths.sum(axis=1) < model.parameters_per_age] = False
        cells[:, with_deaths.sum(axis=0) < len(model.period_loadings)] = False
        if model.cohort:
            cohorts, felt = cohort_positions(*cells.shape), feels_cohort(model, cells)
            seen = np.bincount(cohorts[with_deaths & felt], minlength=sum(cells.shape)) > 0
            cells &= seen[cohorts] | ~felt
        if np.count_nonzero(cells) == count:
            return cells


def feels_cohort(model: Model, cells: Bools) -> Bools:
    """`cells`, less those at an age where the cohort's loading is fixed at zero."""
    if model.cohort is None or model.cohort.loading is None:
        return cells
    felt: Bools = cells & (model.cohort.loading != 0)[:, None]
    return felt


def rates_without_zeros(deaths: Floats, exposure: Floats, cells: Bools) -> Floats:
    """Rates whose log exists: half a death stands in for none, and 1 is outside `cells`."""
    return np.where(cells, np.where(deaths > 0, deaths, 0.5), 1) / np.where(cells, exposure, 1)
