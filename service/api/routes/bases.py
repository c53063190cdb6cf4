"""`/v1/bases`."""

from typing import Annotated
from urllib.parse import quote

from fastapi import Query, Response

from service.api.routing import Caller, resource
from service.operations.core import records
from service.operations.core.shapes import Listing, Page
from service.operations.pricing import bases
from service.operations.pricing.bases import Basis, BasisRequest

router = resource("Bases", reads="price")


class BasisPage(Page[Basis]):
    """Part of a list, newest first."""


@router.post("/bases", status_code=201)
def create_basis(context: Caller, request: BasisRequest, response: Response) -> Basis:
    """Publish the next version of a name."""
    basis = bases.create_basis(context, request)
    response.headers["Location"] = f"/v1/bases/{quote(basis.label, safe='@')}"
    return basis


@router.get("/bases")
def list_bases(context: Caller, listing: Annotated[Listing, Query()]) -> BasisPage:
    """Every version of every basis, or with `name` those of one."""
    return BasisPage(**dict(records.page(context, bases.KIND, listing, Basis)))


@router.get("/bases/{id}")
def get_basis(context: Caller, id: str) -> Basis:
    """By id, by `name@version`, or by `name` for its latest version."""
    return bases.load_basis(context, id)
