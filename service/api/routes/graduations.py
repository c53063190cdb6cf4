"""Graduations, and their tables."""

from fastapi import Response

from service.api.life_tables import add_life_table_routes
from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.rows import Level, RowsFormat, rows_of, rows_response
from service.operations.mortality.graduations.rows import GraduationRow, graduation_rows
from service.operations.mortality.graduations.run import GRADUATION

router = resource("Graduations")

add_run_routes(router, "/graduations", GRADUATION, schema="GraduationRun")
add_life_table_routes(router, "/graduations", GRADUATION.name)


@router.get("/graduations/{id}/rates", responses=rows_of(GraduationRow))
def get_graduation_rates(
    context: Caller, id: str, format: RowsFormat, level: Level = 0.95
) -> Response:
    """Crude and graduated rates in each cell of the data."""
    columns, warnings = graduation_rows(context, id, level)
    return rows_response(columns, format, id, warnings)
