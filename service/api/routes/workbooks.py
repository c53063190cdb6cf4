"""A basis as a workbook with live formulas."""

from fastapi import Request, Response

from service.api.addresses import base_url
from service.api.routing import Caller, resource
from service.api.rows import MEDIA_TYPES
from service.operations.pricing.workbooks.quoting import basis_workbook

router = resource("Bases", reads="price")

_XLSX = MEDIA_TYPES["xlsx"]


@router.get(
    "/bases/{id}/workbook",
    response_class=Response,
    responses={200: {"content": {_XLSX: {"schema": {"type": "string", "format": "binary"}}}}},
)
def get_basis_workbook(http: Request, context: Caller, id: str) -> Response:
    """Input cells, and formulas that call `GET /v1/premium` on this server.

    The basis is named by its id, by `name@version`, or by `name` for its latest version.
    """
    content = basis_workbook(context, id, base_url(http, context.settings))
    headers = {"Content-Disposition": 'attachment; filename="lifecast.xlsx"'}
    return Response(content, 200, headers, _XLSX)
