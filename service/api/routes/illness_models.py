"""Illness models."""

from typing import Annotated

from fastapi import Query, Response

from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.rows import Level, RowsFormat, rows_of, rows_response
from service.operations.core.shapes import Age, Year
from service.operations.mortality.illness_models import rows
from service.operations.mortality.illness_models.run import ILLNESS_MODELS

router = resource("Illness models")

add_run_routes(router, "/illness-models", ILLNESS_MODELS)


@router.get("/illness-models/{id}/table", responses=rows_of(rows.IllnessStateRow))
def get_illness_table(
    context: Caller,
    id: str,
    format: RowsFormat,
    age: Annotated[
        Age | None, Query(description="When the life is healthy; by default the first age.")
    ] = None,
    issue_year: Annotated[
        Year | None, Query(description="The year at that age, if mortality is to improve.")
    ] = None,
    level: Level = 0.95,
) -> Response:
    """Intensities and state probabilities at each age."""
    columns, warnings = rows.state_table(context, id, age, issue_year, level)
    return rows_response(columns, format, id, warnings)


@router.get("/illness-models/{id}/prevalence", responses=rows_of(rows.PrevalenceRow))
def get_illness_prevalence(
    context: Caller, id: str, format: RowsFormat, level: Level = 0.95
) -> Response:
    """The prevalence and death rates of the model beside those observed, by age group."""
    columns, warnings = rows.prevalence_table(context, id, level)
    return rows_response(columns, format, f"{id}_prevalence", warnings)
