"""Projections, from fits and from targets, and their tables."""

from typing import Annotated

from fastapi import Query, Response

from service.actuarial.tables.life_table import LAST_AGE
from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.tables import Level, TableFormat, table_of, table_response
from service.operations.projections import tables
from service.operations.projections.run import PROJECTION
from service.operations.projections.targets import TARGET_PROJECTION

router = resource("Projections")

PeriodYear = Annotated[
    int | None, Query(ge=0, le=9999, description="One calendar year; by default every year.")
]
Cohort = Annotated[int | None, Query(ge=0, le=9999, description="A year of birth.")]
OneAge = Annotated[int | None, Query(ge=0, le=LAST_AGE, description="Only this age's rows.")]
LastAge = Annotated[int, Query(ge=0, le=LAST_AGE, description="The table ends here, with q = 1.")]

add_run_routes(router, "/projections", PROJECTION)
add_run_routes(router, "/target-projections", TARGET_PROJECTION)


@router.get("/projections/{id}/table", responses=table_of(tables.LifeTableRow))
def get_life_table(
    context: Caller,
    id: str,
    format: TableFormat,
    year: PeriodYear = None,
    cohort: Cohort = None,
    age: OneAge = None,
    level: Level = 0.95,
    last_age: LastAge = LAST_AGE,
) -> Response:
    """A period or cohort life table. The id may also be a portfolio's or a target projection's."""
    columns, warnings = tables.life_table(context, id, year, cohort, level, last_age, age)
    return table_response(columns, format, "life-table", warnings)


@router.get("/projections/{id}/survival-ratios", responses=table_of(tables.SurvivalRatioRow))
def get_survival_ratios(
    context: Caller, id: str, format: TableFormat, year: PeriodYear = None
) -> Response:
    """One-year survival ratios of the central period tables, for population projections."""
    columns, warnings = tables.survival_ratios(context, id, year)
    return table_response(columns, format, "survival-ratios", warnings)


@router.get("/projections/{id}/history", responses=table_of(tables.HistoryRow))
def get_history(context: Caller, id: str, format: TableFormat, age: OneAge = None) -> Response:
    """The observed rates and life expectancies of the fit's years, to set beside the forecast."""
    return table_response(tables.at_age(tables.history(context, id), age), format, "history")
