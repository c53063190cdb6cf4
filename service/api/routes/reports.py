"""What a reviewer asks for: a basis's changes, and reports."""

from typing import Annotated, Any

from fastapi import Query, Response

from service.api.routing import HEAVY, Caller, resource
from service.formats.documents.page import POLICY, to_html
from service.formats.documents.parts import Document
from service.operations.pricing.bases import load_basis
from service.operations.pricing.changes.result import BasisChanges
from service.operations.pricing.changes.run import changes
from service.operations.pricing.reports.basis import basis_report
from service.operations.pricing.reports.valuation import valuation_report

router = resource("Reports")

_PAGE: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {"text/html": {"schema": {"type": "string"}}}}},
}
_Earlier = Annotated[
    str | None, Query(max_length=120, description="A basis; by default the version before.")
]


@router.get("/bases/{id}/changes", openapi_extra=HEAVY)
def get_basis_changes(context: Caller, id: str, compare_with: _Earlier = None) -> BasisChanges:
    """How inputs, death rates and sample premiums differ from another basis's, and why.

    The id of a forecast made with `like` names the basis that it would publish.
    """
    return changes(context, load_basis(context, id), compare_with)


@router.get("/bases/{id}/report", **_PAGE)
def get_basis_report(context: Caller, id: str) -> Response:
    """One page that prints well and loads nothing: data, methods, charts, premiums and ids."""
    return _page(basis_report(context, id))


@router.get("/valuations/{id}/report", **_PAGE, openapi_extra={"x-role": "actuary"})
def get_valuation_report(context: Caller, id: str) -> Response:
    """One such page on a valuation: totals, groups, cash flows, stresses and what they rest on."""
    return _page(valuation_report(context, id))


def _page(document: Document) -> Response:
    headers = {"Content-Security-Policy": POLICY, "X-Content-Type-Options": "nosniff"}
    return Response(to_html(document), 200, headers, "text/html")
