"""A stored study, for its rows, for graduations, and wherever a dataset serves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models_store.records import kind_of
from service.actuarial.arrays import Arrays, Floats, Ints, unnest
from service.actuarial.experience.ages import AgeGroup
from service.actuarial.experience.dataset import Dataset, Sex
from service.actuarial.experience.studies.calendar import DAYS_A_YEAR
from service.actuarial.experience.studies.cells import Cells
from service.actuarial.experience.studies.expected import with_expected
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.problems import InputError
from service.notices import Notice
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.data.datasets import COUNTS_OF
from service.operations.mortality.studies.request import StudyRequest

KIND = "study"
SEXES: tuple[Sex, ...] = ("female", "male", "total")
"""A cell's `sex` is a position here. A book that does not say has `total`."""


class Grid(NamedTuple):
    """The counts are `(age, year, policy year)`, from policy year 1."""

    ages: Ints
    years: Ints
    deaths: Floats
    exposure: Floats
    expected: Floats


@dataclass(frozen=True, eq=False)
class Study:
    """`force` is the expected rate in each of the `cells`, or NaN. `lapses` are by sex."""

    request: StudyRequest
    cells: Cells
    force: Floats
    lapses: Cells
    warnings: list[Notice]

    @property
    def age_basis(self) -> AgeRule:
        return self.request.rules.age_rule

    @property
    def expected(self) -> dict[Sex, str]:
        return self.request.expected

    def standard_id(self, sex: Sex) -> str | None:
        """The one mortality that is expected of this sex. A dataset is none."""
        ids = {self.expected.get(SEXES[at], self.expected.get("total")) for at in self._sexes(sex)}
        found = ids.pop()
        return None if ids or not found or kind_of(found) in COUNTS_OF else found

    def grid(self, sex: Sex) -> Grid:
        cells = with_expected(self.cells, self.force)
        cells = cells.at(np.isin(cells["sex"], self._sexes(sex)))
        ages, years = cells.span("age"), cells.span("year")
        axes = {
            "age": ages,
            "year": years,
            "policy_year": np.arange(cells["policy_year"].max()) + 1,
        }
        deaths, days, expected = (cells.grid(n, **axes) for n in ("deaths", "days", "expected"))
        return Grid(ages, years, deaths, days / DAYS_A_YEAR, expected)

    def _sexes(self, sex: Sex) -> list[int]:
        held: list[int] = np.unique(self.cells["sex"]).tolist()
        if found := [at for at in held if sex in ("total", SEXES[at])]:
            return found
        only = " and ".join(SEXES[at] for at in held)
        raise InputError("sex_not_covered", f"sex: the study has no {sex} lives, only {only}.")


def load_study(context: Context, study_id: str) -> Study:
    def build() -> Study:
        record = records.load(context, study_id, KIND)
        arrays = records.load_arrays(context, study_id, "cells/", "force", "lapses/")
        cells, lapses = (Cells.from_arrays(unnest(name, arrays)) for name in ("cells", "lapses"))
        request = StudyRequest.model_validate(record.request)
        return Study(request, cells, arrays["force"], lapses, records.warnings_of(record))

    return context.cache.get((KIND, study_id), build)


def dataset_arrays(cells: Cells) -> Arrays:
    held, ages, years = np.unique(cells["sex"]), cells.span("age"), cells.span("year")
    axes = {"sex": np.arange(len(SEXES)), "age": ages, "year": years}
    deaths, days = (cells.grid(name, **axes)[held] for name in ("deaths", "days"))
    counts = {"deaths": deaths, "exposure": days / DAYS_A_YEAR}
    return Dataset(
        tuple(SEXES[at] for at in held),
        tuple(AgeGroup(age, age) for age in ages.tolist()),
        years,
        counts,
        dict.fromkeys(counts, np.zeros((len(held), len(years)))),
    ).to_arrays()


def _load_counts(context: Context, study_id: str) -> Dataset:
    return Dataset.from_arrays(unnest("counts", records.load_arrays(context, study_id, "counts/")))


COUNTS_OF[KIND] = _load_counts
