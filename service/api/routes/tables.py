"""Mortality tables."""

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool

from service.api.life_tables import XTBML, add_life_table_routes, xml_file
from service.api.resources import add_record_routes
from service.api.routing import Caller, resource
from service.api.rows import RowsFormat, rows_of, rows_response
from service.api.uploads import receive_one, takes_files
from service.operations.mortality import tables
from service.operations.mortality.tables import TABLE, Table, TableFields, TableRate, TableRows

router = resource("Tables")


@router.post("/tables", status_code=201, openapi_extra=takes_files(TableFields, TableRows))
async def create_table(http: Request, response: Response, context: Caller) -> Table:
    """Store a table by age, and by duration or year, from XTbML, CSV, a workbook or JSON rows."""
    file, fields = await receive_one(http, TableFields, TableRows)
    record = await run_in_threadpool(tables.create_table, context, file, fields)
    response.headers["Location"] = f"/v1/tables/{record.id}"
    return Table.of(record)


add_record_routes(router, "/tables", TABLE, Table)
add_life_table_routes(router, "/tables", TABLE, xtbml=False)


@router.get("/tables/{id}/rates", responses=rows_of(TableRate))
def get_table_rates(context: Caller, id: str, format: RowsFormat) -> Response:
    return rows_response(tables.table_rates(context, id), format, id)


@router.get("/tables/{id}/xtbml", **XTBML)
def get_table_xtbml(context: Caller, id: str) -> Response:
    return xml_file(tables.table_xtbml(context, id), id)
