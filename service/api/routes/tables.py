"""Fixed mortality tables, and XTbML exports."""

from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from service.api.resources import add_record_routes
from service.api.routing import Caller, resource
from service.api.rows import RowsFormat, rows_of, rows_response
from service.api.uploads import receive, takes_files
from service.operations.core.shapes import Year
from service.operations.core.validation import parse
from service.operations.mortality import tables
from service.operations.mortality.tables import TABLE, Table, TableFields, TableRate, TableRows
from service.operations.pricing.fields import BasisFields

router = resource("Tables")

_XML = "application/xml"
_XTBML: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {_XML: {"schema": {"type": "string"}}}}},
}


@router.post("/tables", status_code=201, openapi_extra=takes_files(TableFields, TableRows))
async def create_table(http: Request, response: Response, context: Caller) -> Table:
    """Store an ultimate or select table from XTbML, CSV, a workbook or JSON rows."""
    sent = await receive(http, TableFields)
    if sent.files:
        record = await run_in_threadpool(tables.create_table, context, sent.files, sent.fields)
    else:
        rows = await run_in_threadpool(parse, TableRows, sent.json)
        record = await run_in_threadpool(tables.create_table_of_rows, context, rows, sent.fields)
    response.headers["Location"] = f"/v1/tables/{record.id}"
    return Table.of(record)


add_record_routes(router, "/tables", TABLE, Table)


@router.get("/tables/{id}/rates", responses=rows_of(TableRate))
def get_table_rates(context: Caller, id: str, format: RowsFormat) -> Response:
    return rows_response(tables.table_rates(context, id), format, id)


@router.get("/tables/{id}/xtbml", **_XTBML)
def get_table_xtbml(context: Caller, id: str) -> Response:
    return _xml_file(tables.table_xtbml(context, id), id)


@router.get("/projections/{id}/xtbml", **_XTBML)
def get_projection_xtbml(
    context: Caller,
    id: str,
    year: Annotated[Year | None, Query(description="For that year's period table.")] = None,
    cohort: Annotated[Year | None, Query(description="For those born in that year.")] = None,
    period: Annotated[
        str | None, Query(max_length=20, description="For the mean of m over years, as 2013-2022.")
    ] = None,
) -> Response:
    """The central forecast of q. With no `year`, `cohort` or `period`, it is by age and year."""
    years = parse(BasisFields, {"period": period}).period
    return _xml_file(tables.projection_xtbml(context, id, year, cohort, years), id)


def _xml_file(content: bytes, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.xml"'}
    return Response(content, 200, headers, _XML)
