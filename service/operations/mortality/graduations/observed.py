"""The cells that a graduation is fitted to, from a study or a dataset."""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.believable import believable_ages
from service.actuarial.models.graduation.graduate import Counts
from service.actuarial.mortality.life_table import LAST_AGE
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.graduations import YEARS_POOLED
from service.operations.core.context import Context
from service.operations.data.datasets import load_experience
from service.operations.mortality.graduations.request import GraduationRequest
from service.operations.mortality.studies.loading import load_study

MOST_YEARS_POOLED = 10
"""Of a dataset, by default. A table pooled over generations would describe none of them."""


@dataclass(frozen=True)
class Observed:
    """`central_year` is the mean year of the exposure, and `expected_id` a study's standard."""

    counts: Counts
    years: tuple[int, int]
    central_year: int
    age_basis: AgeRule
    expected_id: str | None
    notices: list[Notice]

    @property
    def ages(self) -> tuple[int, int]:
        return int(self.counts.ages[0]), int(self.counts.ages[-1])


def load_observed(context: Context, request: GraduationRequest) -> Observed:
    return (_of_study if request.study_id else _of_dataset)(context, request)


def _of_study(context: Context, request: GraduationRequest) -> Observed:
    study = load_study(context, request.source_id)
    grid = study.grid(request.sex)
    (youngest, oldest), (first, last) = request.ages or (0, LAST_AGE), request.years or (0, 9999)
    rows = (youngest <= grid.ages) & (grid.ages <= oldest)
    inside = np.outer(rows, (first <= grid.years) & (grid.years <= last))[..., None]
    pooled = _pooled(grid.ages, grid.years, grid.deaths * inside, grid.exposure * inside)
    return Observed(*pooled, study.age_basis, study.standard_id(request.sex), [])


def _of_dataset(context: Context, request: GraduationRequest) -> Observed:
    if request.select_period:
        detail = "select_period: a dataset has no policy years. Give a `study_id`, or leave it out."
        raise InputError("field_not_applicable", detail)
    whole, notices = load_experience(context, request.source_id, request.sex), []
    first, last = int(whole.years[0]), int(whole.years[-1])
    years = request.years or (max(first, last - MOST_YEARS_POOLED + 1), last)
    if not request.years and years[0] > first:
        message = (
            f"Only {years[0]} to {last} are pooled, of data from {first}. Set `years` for others."
        )
        notices.append(YEARS_POOLED(message))
    data = whole.window(request.ages, years)
    if not request.ages and data.observed.any():
        ages, limited = believable_ages(data)
        data, notices = data.window(ages), [*notices, *filter(None, [limited])]
    if data.open_ended:
        detail = f"ages: {data.ages[-1]}+ is an open group, not an age. End at {data.ages[-1] - 1}."
        raise InputError("age_not_covered", detail)
    deaths, exposure = (np.where(data.observed, each, 0) for each in (data.deaths, data.exposure))
    pooled = _pooled(data.ages, data.years, deaths[..., None], exposure[..., None])
    return Observed(*pooled, "last_birthday", None, notices)


def _pooled(
    ages: Ints, years: Ints, deaths: Floats, exposure: Floats
) -> tuple[Counts, tuple[int, int], int]:
    """`(age, year, policy year)` cells summed over the years, without empty ages at the edges."""
    by_age, by_year = exposure.sum(axis=(1, 2)) * (ages < LAST_AGE), exposure.sum(axis=(0, 2))
    if not by_age.any():
        raise InputError(
            "no_data", "There is no exposure for this `sex` in these `ages` and `years`."
        )
    rows, used = np.flatnonzero(by_age), years[by_year > 0]
    kept = slice(rows[0], rows[-1] + 1)
    counts = Counts(ages[kept], deaths[kept].sum(axis=1), exposure[kept].sum(axis=1))
    return counts, (int(used[0]), int(used[-1])), round(np.average(years, weights=by_year))
