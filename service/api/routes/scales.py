"""Improvement scales."""

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool

from service.api.resources import add_record_routes
from service.api.routing import Caller, resource
from service.api.rows import RowsFormat, rows_of, rows_response
from service.api.uploads import receive_one, takes_files
from service.operations.data import scales
from service.operations.data.scales import (
    SCALE,
    ImprovementScale,
    ScaleFields,
    ScaleRate,
    ScaleRows,
)

router = resource("Scales")


@router.post("/scales", status_code=201, openapi_extra=takes_files(ScaleFields, ScaleRows))
async def create_scale(http: Request, response: Response, context: Caller) -> ImprovementScale:
    """Store improvement rates by age, or by age and year, from XTbML, CSV, a workbook or JSON."""
    file, fields = await receive_one(http, ScaleFields, ScaleRows)
    record = await run_in_threadpool(scales.create_scale, context, file, fields)
    response.headers["Location"] = f"/v1/scales/{record.id}"
    return ImprovementScale.of(record)


add_record_routes(router, "/scales", SCALE, ImprovementScale)


@router.get("/scales/{id}/rates", responses=rows_of(ScaleRate))
def get_scale_rates(context: Caller, id: str, format: RowsFormat) -> Response:
    return rows_response(scales.scale_rates(context, id), format, id)
