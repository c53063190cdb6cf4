"""Valuations, with their cash flows, groups, policies and paths."""

from typing import Annotated

from fastapi import Query, Response

from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.rows import RowsFormat, rows_of, rows_response
from service.operations.pricing.valuations import rows
from service.operations.pricing.valuations.result import CashFlowRow, GroupRow, PathRow, PolicyRow
from service.operations.pricing.valuations.run import VALUATION

router = resource("Valuations", reads="actuary")
add_run_routes(router, "/valuations", VALUATION)


@router.get("/valuations/{id}/cash-flows", responses=rows_of(CashFlowRow))
def get_valuation_cash_flows(
    context: Caller, id: str, format: RowsFormat, step: rows.Step = "year"
) -> Response:
    """Expected cash flows from the valuation date, undiscounted, with the band of their sum."""
    columns, warnings = rows.cash_flows(context, id, step)
    return rows_response(columns, format, id, warnings)


@router.get("/valuations/{id}/groups", responses=rows_of(GroupRow))
def get_valuation_groups(context: Caller, id: str, format: RowsFormat) -> Response:
    """The liability of each group of `group_by`, with its parts and its band."""
    columns, warnings = rows.groups(context, id)
    return rows_response(columns, format, id, warnings)


@router.get("/valuations/{id}/policies", responses=rows_of(PolicyRow))
def get_valuation_policies(
    context: Caller,
    id: str,
    format: RowsFormat,
    errors: Annotated[bool, Query(description="Only those that could not be valued.")] = False,
) -> Response:
    """The liability of each policy in force, or why it has none."""
    columns, warnings = rows.policies(context, id, errors)
    return rows_response(columns, format, id, warnings)


@router.get("/valuations/{id}/paths", responses=rows_of(PathRow))
def get_valuation_paths(context: Caller, id: str, format: RowsFormat) -> Response:
    """The total liability on each mortality path."""
    columns, warnings = rows.paths(context, id)
    return rows_response(columns, format, id, warnings)
