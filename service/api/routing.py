"""What every route has in common: access, limits, strict queries, idempotency and ETags."""

import hashlib
import inspect
from collections import Counter
from collections.abc import Awaitable, Callable, Collection, Coroutine, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, ClassVar, get_args, get_origin

from fastapi import APIRouter, Depends, Request, Response, params
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from pydantic.alias_generators import to_camel

from models_store.database import UNAVAILABLE
from models_store.keys import Role
from models_store.records import Record, kind_of
from service.actuarial.problems import InputError
from service.api import body, gate
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.validation import unknown

Handler = Callable[[Request], Coroutine[Any, Any, Response]]

PRICING = {"x-role": "price"}
"""The `openapi_extra` of a route that pricing needs, which a `price` key may therefore call."""
HEAVY = {"x-heavy": True}
"""That of a route which may compute for long, though it takes no file and answers no rows."""
LIGHT = {"x-heavy": False}
"""That of a route which only passes on what is stored."""
ANSWERS: dict[str, Callable[[Request, Context, Record, float], Awaitable[Response]]] = {}
"""For each kind of run, how to wait so many seconds for one just started, and answer with it."""

_MARKS = (params.Depends, params.Param, params.Body)
_GIVEN = (Request, Response)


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

    @property
    def is_heavy(self) -> bool:
        """Whether it reads files, makes something to store, or computes rows or a file."""
        extra = self.openapi_extra or {}
        files = "requestBody" in extra or "content" in self.responses.get(200, {})
        return bool(extra.get("x-heavy", files or self.status_code == 201))

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()
        role, is_post, is_tagged = self.role, self.method == "POST", self.is_tagged
        is_heavy, fields = self.is_heavy, self._query_fields()

        async def answer(request: Request, context: Context, content: bytes) -> Response:
            if is_post:
                body.accept(request, content, context.settings, keep_json=bool(self.body_field))
                if idempotency := await body.idempotency(request):
                    context = replace(context, idempotency=idempotency)
            request.scope["lifecast.context"] = context
            response = await handle(request)
            # Excel would otherwise keep a premium after its basis has a new version.
            response.raw_headers.append((b"cache-control", b"private, no-cache"))
            return _with_etag(request, response) if is_tagged else response

        async def guarded(request: Request) -> Response:
            if apart := request.scope.get(gate.APART):
                return await answer(request, apart, request.scope.pop(body.WHOLE))
            context: Context = request.app.state.access.admit(request, role)
            _check_query(request, fields)
            if not (is_post or is_heavy):
                return await answer(request, context, b"")
            sent = body.Incoming(request, context.settings)
            if not is_heavy and await sent.is_small():
                return await answer(request, context, b"".join(sent.pieces()))
            response: Response = await request.app.state.gate.answer(request, context, sent)
            return await _completed(request, context, response) if is_post else response

        return guarded

    def _query_fields(self) -> dict[str, bool]:
        """Each name, and whether it is a list and so may be repeated."""
        declared = (self.openapi_extra or {}).get("parameters", [])
        own = _query_types(self.endpoint, self.param_convertors)
        lists = {name: get_origin(kind) is list for name, kind in own}
        return lists | {each["name"]: False for each in declared}


def _query_types(
    function: Callable[..., Any], in_path: Collection[str]
) -> Iterator[tuple[str, Any]]:
    """By FastAPI's documented rules, since its own account of a route is internal."""
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        kind, marks = parameter.annotation, [parameter.default]
        if get_origin(kind) is Annotated:
            kind, *more = get_args(kind)
            marks += more
        mark = next((each for each in marks if isinstance(each, _MARKS)), None)
        fields = getattr(kind, "model_fields", None)
        if isinstance(mark, params.Depends):
            yield from _query_types(mark.dependency or kind, in_path)
        elif isinstance(mark, params.Query):
            for own, field in (fields or {name: mark}).items():
                yield field.alias or own, field.annotation if fields else kind
        elif mark is None and fields is None and name not in in_path and kind not in _GIVEN:
            yield name, kind


async def _completed(request: Request, context: Context, response: Response) -> Response:
    """A side process neither waits for the run that it starts, nor can clear this one's cache."""
    run_id = response.headers.get("location", "").rpartition("/")[2]
    if response.status_code == 201:
        await run_in_threadpool(request.app.state.access.catch_up)
    elif (kind := kind_of(run_id)) in ANSWERS:
        # The run is stored. A 503 now would have the caller start it again.
        with suppress(*UNAVAILABLE):
            record = await run_in_threadpool(records.find, context, run_id, kind)
            wait = float(request.query_params.get("wait", 0))
            return await ANSWERS[kind](request, context, record, wait)
    return response


async def context_of(request: Request) -> Context:
    context: Context = request.scope["lifecast.context"]
    return context


Caller = Annotated[Context, Depends(context_of)]


def _check_query(request: Request, fields: dict[str, bool]) -> None:
    query = request.query_params
    if strangers := query.keys() - fields.keys():
        raise InputError("invalid_request", unknown(min(strangers), fields))
    pairs = query.multi_items()
    if len(pairs) > len(query):
        for name, count in Counter(name for name, _ in pairs).items():
            if count > 1 and not fields[name]:
                raise InputError("invalid_request", f'"{name}" is given twice in the query.')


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
