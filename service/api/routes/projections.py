"""Projections, from fits and from targets, and their tables."""

from typing import Annotated

from fastapi import Query, Response

from service.actuarial.mortality.life_table import LAST_AGE
from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.rows import Level, RowsFormat, rows_of, rows_response
from service.operations.mortality.projections import rows
from service.operations.mortality.projections.run import PROJECTION
from service.operations.mortality.targets.run import TARGET_PROJECTION

router = resource("Projections")

PeriodYear = Annotated[
    int | None, Query(ge=0, le=9999, description="One calendar year; by default every year.")
]
Cohort = Annotated[int | None, Query(ge=0, le=9999, description="A year of birth.")]
OneAge = Annotated[int | None, Query(ge=0, le=LAST_AGE, description="Only this age's rows.")]
LastAge = Annotated[int, Query(ge=0, le=LAST_AGE, description="The table ends here, with q = 1.")]

add_run_routes(router, "/projections", PROJECTION)
add_run_routes(router, "/target-projections", TARGET_PROJECTION)


@router.get("/projections/{id}/table", responses=rows_of(rows.LifeTableRow))
def get_life_table(
    context: Caller,
    id: str,
    format: RowsFormat,
    year: PeriodYear = None,
    cohort: Cohort = None,
    age: OneAge = None,
    level: Level = 0.95,
    last_age: LastAge = LAST_AGE,
) -> Response:
    """A period or cohort life table. The id may also be a portfolio's or a target projection's."""
    columns, warnings = rows.life_table(context, id, year, cohort, level, last_age, age)
    return rows_response(columns, format, "life-table", warnings)


@router.get("/projections/{id}/survival-ratios", responses=rows_of(rows.SurvivalRatioRow))
def get_survival_ratios(
    context: Caller, id: str, format: RowsFormat, year: PeriodYear = None
) -> Response:
    """One-year survival ratios of the central period tables, for population projections."""
    columns, warnings = rows.survival_ratios(context, id, year)
    return rows_response(columns, format, "survival-ratios", warnings)


@router.get("/projections/{id}/history", responses=rows_of(rows.HistoryRow))
def get_history(context: Caller, id: str, format: RowsFormat, age: OneAge = None) -> Response:
    """The observed rates and life expectancies of the fit's years, to set beside the forecast."""
    return rows_response(rows.at_age(rows.history(context, id), age), format, "history")
