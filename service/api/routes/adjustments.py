"""Adjustments."""

from fastapi import Response

from service.api.life_tables import add_life_table_routes
from service.api.resources import add_record_routes
from service.api.routing import Caller, resource
from service.operations.mortality.adjustments import run
from service.operations.mortality.adjustments.loading import ADJUSTMENT
from service.operations.mortality.adjustments.request import AdjustmentRequest
from service.operations.mortality.adjustments.result import Adjustment

router = resource("Adjustments")


@router.post("/adjustments", status_code=201)
def create_adjustment(
    context: Caller, request: AdjustmentRequest, response: Response
) -> Adjustment:
    """Blend, shift, multiply or improve any mortality. The answer's id is a `mortality_id`."""
    record = run.create_adjustment(context, request)
    response.headers["Location"] = f"/v1/adjustments/{record.id}"
    return Adjustment.of(record)


add_record_routes(router, "/adjustments", ADJUSTMENT, Adjustment)
add_life_table_routes(router, "/adjustments", ADJUSTMENT)
