"""Projections, from fits and from targets. Their tables' routes take any mortality's id."""

from typing import Annotated

from fastapi import Query, Response

from service.api.life_tables import OneAge, add_life_table_routes
from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.rows import RowsFormat, rows_of, rows_response
from service.operations.mortality.life_tables.rows import at_age
from service.operations.mortality.projections.rows import (
    HistoryRow,
    ImprovementRow,
    history,
    improvement,
)
from service.operations.mortality.projections.run import PROJECTION
from service.operations.mortality.targets.run import TARGET_PROJECTION

router = resource("Projections")

add_run_routes(router, "/projections", PROJECTION)
add_run_routes(router, "/target-projections", TARGET_PROJECTION)
add_life_table_routes(router, "/projections", None)
add_life_table_routes(router, "/target-projections", TARGET_PROJECTION.name)


@router.get("/projections/{id}/history", responses=rows_of(HistoryRow))
def get_history(context: Caller, id: str, format: RowsFormat, age: OneAge = None) -> Response:
    """The observed rates and life expectancies of the fit's years, to set beside the forecast."""
    return rows_response(at_age(history(context, id), age), format, "history")


@router.get("/projections/{id}/improvement", responses=rows_of(ImprovementRow))
def get_improvement(
    context: Caller,
    id: str,
    format: RowsFormat,
    age: OneAge = None,
    span: Annotated[int, Query(ge=1, le=100, description="Average over this many years.")] = 1,
) -> Response:
    """Rates of improvement by age and year, past and forecast. Any mortality's id serves."""
    columns, warnings = improvement(context, id, span)
    return rows_response(at_age(columns, age), format, "improvement", warnings)
