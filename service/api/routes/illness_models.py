"""Illness models."""

from typing import Annotated

from fastapi import Query, Response

from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.tables import Level, TableFormat, table_of, table_response
from service.operations.illness_models import tables
from service.operations.illness_models.run import ILLNESS_MODELS
from service.operations.schemas import Age, Year

router = resource("Illness models")

add_run_routes(router, "/illness-models", ILLNESS_MODELS)


@router.get("/illness-models/{id}/table", responses=table_of(tables.IllnessStateRow))
def get_illness_table(
    context: Caller,
    id: str,
    format: TableFormat,
    age: Annotated[
        Age | None, Query(description="When the life is healthy; by default the first age.")
    ] = None,
    issue_year: Annotated[
        Year | None, Query(description="The year at that age, if mortality is to improve.")
    ] = None,
    level: Level = 0.95,
) -> Response:
    """Intensities and state probabilities at each age."""
    columns, warnings = tables.state_table(context, id, age, issue_year, level)
    return table_response(columns, format, id, warnings)


@router.get("/illness-models/{id}/prevalence", responses=table_of(tables.PrevalenceRow))
def get_illness_prevalence(
    context: Caller, id: str, format: TableFormat, level: Level = 0.95
) -> Response:
    """The prevalence and death rates of the model beside those observed, by age group."""
    columns, warnings = tables.prevalence_table(context, id, level)
    return table_response(columns, format, f"{id}_prevalence", warnings)
