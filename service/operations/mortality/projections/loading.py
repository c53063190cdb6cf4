"""Anything that ends as a projection, by its id."""

import numpy as np

from models_store.records import Record
from service.actuarial.arrays import Floats
from service.actuarial.mortality.period_table import PeriodTable
from service.actuarial.mortality.projection import Projection
from service.operations.core import records
from service.operations.core.cache import footprint
from service.operations.core.context import Context
from service.operations.core.shapes import Answer
from service.operations.mortality.interface import (
    Mortality,
    Period,
    Timeline,
)

PROJECTION_KINDS = ("projection", "portfolio", "target_projection")


class ProjectionSummary(Answer):
    """What the result of each of these kinds begins with."""

    sex: str | None
    """Null where the inputs do not say."""
    ages: tuple[int, int]
    years: tuple[int, int]
    path_count: int
    """The simulated paths behind the bands. With none, there is no band."""


def summary(projection: Projection, sex: str | None) -> ProjectionSummary:
    ages, years = projection.ages, projection.years
    return ProjectionSummary(
        sex=sex,
        ages=(int(ages[0]), int(ages[-1])),
        years=(int(years[0]), int(years[-1])),
        path_count=projection.path_count,
    )


def load_projection_record(context: Context, projection_id: str) -> Record:
    return context.cache.get(
        ("projection record", projection_id),
        lambda: records.load(context, projection_id, *PROJECTION_KINDS),
    )


def load_summary(context: Context, projection_id: str) -> ProjectionSummary:
    return ProjectionSummary.model_validate(load_projection_record(context, projection_id).result)


def load_projection(context: Context, projection_id: str) -> Projection:
    def build() -> Projection:
        load_projection_record(context, projection_id)
        return Projection.from_arrays(records.load_arrays(context, projection_id))

    return context.cache.get(("projection", projection_id), build)


class ProjectedMortality(Mortality):
    kinds = PROJECTION_KINDS

    @classmethod
    def timeline_of(cls, context: Context, record: Record) -> Timeline:
        first, last = load_summary(context, record.id).years
        return Timeline(first, last, first)

    @classmethod
    def data_end_of(cls, context: Context, record: Record) -> int | None:
        return (record.result or {}).get("jump_off_year") or super().data_end_of(context, record)

    def rates(self, context: Context) -> Projection:
        return load_projection(context, self.id)

    def in_period(self, context: Context, period: Period) -> PeriodTable:
        def size_once_filled(table: PeriodTable) -> int:
            return footprint(table) + table.projection.ages.nbytes * (2 + self.path_count)

        return context.cache.get(
            ("period table", self.id, period),
            lambda: PeriodTable(self.rates(context), *period),
            size_once_filled,
        )

    def standard(self, context: Context, year: int | None) -> Floats:
        projection = self.rates(context)
        rates: Floats = projection.rates(projection.ages, np.array([year]), paths=False)[0]
        return rates
