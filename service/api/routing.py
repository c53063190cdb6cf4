"""What every route has in common: access, limits, strict queries, idempotency and ETags."""

import hashlib
from collections import Counter
from collections.abc import Callable, Coroutine
from dataclasses import replace
from typing import Annotated, Any, ClassVar

from fastapi import APIRouter, Depends, Request, Response
from fastapi.dependencies.utils import get_flat_params, get_validation_alias
from fastapi.params import Header, Path
from fastapi.routing import APIRoute
from pydantic.alias_generators import to_camel

from models_store.keys import Role
from service.actuarial.problems import InputError
from service.api import body
from service.operations.core.context import Context
from service.operations.core.validation import unknown

Handler = Callable[[Request], Coroutine[Any, Any, Response]]

PRICING = {"x-role": "price"}
"""The `openapi_extra` of a route that pricing needs, which a `price` key may therefore call."""
BY_POLICY = {"x-role": "actuary"}
"""That of a route which shows single policies, and is closed to `price` and `quote` keys."""
HEAVY = {"x-heavy": True}
"""That of a route which may compute for long, though it takes no file and answers no rows."""


def resource(tag: str, reads: Role = "quote") -> APIRouter:
    """The router for one resource. Each function's name becomes its operation id.

    `reads` is the weakest role for its GET routes.
    """

    class Route(GuardedRoute):
        usual_roles: ClassVar = GuardedRoute.usual_roles | {"GET": reads}

    return APIRouter(
        prefix="/v1",
        tags=[tag],
        route_class=Route,
        generate_unique_id_function=lambda route: to_camel(route.name),
    )


class GuardedRoute(APIRoute):
    """A route that reads its query itself declares it in `openapi_extra["parameters"]`."""

    usual_roles: ClassVar[dict[str, Role]] = {"GET": "quote", "POST": "actuary", "DELETE": "admin"}

    @property
    def method(self) -> str:
        (method,) = self.methods or set()
        return method

    @property
    def role(self) -> Role:
        role: Role = (self.openapi_extra or {}).get("x-role", self.usual_roles[self.method])
        return role

    @property
    def is_tagged(self) -> bool:
        """Whether answers carry an ETag: those that read one stored thing."""
        return self.method == "GET" and bool(self.param_convertors)

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()
        role, is_post, is_tagged = self.role, self.method == "POST", self.is_tagged
        fields = self._query_fields()

        async def guarded(request: Request) -> Response:
            context: Context = request.app.state.access.admit(request, role)
            _check_query(request, fields)
            if is_post:
                await body.read(request, context.settings)
                if idempotency := await body.idempotency(request):
                    context = replace(context, idempotency=idempotency)
            request.scope["lifecast.context"] = context
            response = await handle(request)
            # Excel would otherwise keep a premium after its basis has a new version.
            response.raw_headers.append((b"cache-control", b"private, no-cache"))
            return _with_etag(request, response) if is_tagged else response

        return guarded

    def _query_fields(self) -> frozenset[str]:
        params = get_flat_params(self.dependant)
        typed = (p for p in params if not isinstance(p.field_info, Path | Header))
        declared = (self.openapi_extra or {}).get("parameters", [])
        return frozenset([*map(get_validation_alias, typed), *(p["name"] for p in declared)])


async def context_of(request: Request) -> Context:
    context: Context = request.scope["lifecast.context"]
    return context


Caller = Annotated[Context, Depends(context_of)]


def _check_query(request: Request, fields: frozenset[str]) -> None:
    query = request.query_params
    if strangers := query.keys() - fields:
        raise InputError("invalid_request", unknown(min(strangers), fields))
    pairs = query.multi_items()
    if len(pairs) > len(query):
        repeated = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise InputError("invalid_request", f'"{repeated}" is given twice in the query.')


def etag_of(content: bytes | memoryview) -> str:
    return f'"{hashlib.sha256(content).hexdigest()[:32]}"'


def _with_etag(request: Request, response: Response) -> Response:
    if response.status_code != 200:
        return response
    etag = response.headers.get("etag") or etag_of(response.body)
    headers = {"ETag": etag, "Vary": "Accept"}
    held = request.headers.get("if-none-match", "").split(",")
    if {etag, "*"} & {tag.strip().removeprefix("W/") for tag in held}:
        return Response(status_code=304, headers=headers)
    response.headers.update(headers)
    return response
