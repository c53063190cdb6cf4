"""The routes that all stored things share: list, read, delete; and for runs, start and wait."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import create_model
from pydantic.alias_generators import to_pascal

from models_store.database import UNAVAILABLE
from models_store.jobs import Job
from models_store.records import UNFINISHED, Record
from service.api.gate import APART
from service.api.routing import ANSWERS, Caller
from service.operations.core import erasure, records, runs
from service.operations.core.context import Context
from service.operations.core.personal import personal_kinds
from service.operations.core.shapes import Listing, Page, Run, Stored

WorkT = TypeVar("WorkT", Record, Job)

Wait = Annotated[
    float, Query(ge=0, le=120, description="Seconds to hold the answer until the work ends.")
]


def add_record_routes(
    router: APIRouter, path: str, kind: str, view: type[Stored], *, deletable: bool = True
) -> None:
    """`GET path`, `GET path/{id}` and `DELETE path/{id}`; for a personal kind, also `/erase`."""
    _add_list(router, path, kind, view)
    _add_erase(router, path, kind, view)

    @router.get(f"{path}/{{id}}", name=f"get_{kind}", response_model=view)
    def read(context: Caller, id: str) -> Stored:
        return view.of(records.find(context, id, kind))

    if deletable:
        _add_delete(router, path, kind)


def add_run_routes(
    router: APIRouter,
    path: str,
    kind: runs.RunKind[Any, Any],
    *,
    startable: bool = True,
    schema: str | None = None,
    ended: Callable[[Context, str], Response] | None = None,
) -> type[Run[Any, Any]]:
    """`POST path` to start a run, and the routes to list, read and delete it. Gives the view.

    A start answers 202, or 200 once the run has ended: with the run, or with what `ended` gives.
    `schema` names the view in the API's description, where the kind's own name is taken.
    """
    view = _run_view(kind, schema or to_pascal(kind.name))

    async def answer(http: Request, context: Context, record: Record, wait: float) -> Response:
        if wait and APART not in http.scope:
            # The run is stored. A 503 now would have the caller start it again.
            with suppress(*UNAVAILABLE):
                find = partial(records.find, context, record.id, kind.name)
                record = await until_ended(http, find, wait)
        status = 202 if record.status in UNFINISHED else 200
        if ended and status == 200 and APART not in http.scope:
            response = await run_in_threadpool(ended, context, record.id)
        else:
            content = view.of(record).model_dump_json(by_alias=True)
            response = Response(content, status, media_type="application/json")
        response.headers["Location"] = f"/v1{path}/{record.id}"
        return response

    ANSWERS[kind.name] = answer

    async def start(
        http: Request,
        context: Caller,
        request: kind.request,  # type: ignore[name-defined]
        wait: Wait = 0,
    ) -> Response:
        record = await run_in_threadpool(runs.start, context, kind, request)
        return await answer(http, context, record, wait)

    async def read(http: Request, context: Caller, id: str, wait: Wait = 0) -> Stored:
        return view.of(await until_ended(http, lambda: records.find(context, id, kind.name), wait))

    if startable:
        router.post(
            path,
            name=f"create_{kind.name}",
            description=kind.request.__doc__,
            status_code=202,
            response_model=view,
            response_description="The work goes on in the background.",
            responses={200: {"model": view, "description": "The work has ended."}},
        )(start)
    _add_list(router, path, kind.name, view)
    router.get(f"{path}/{{id}}", name=f"get_{kind.name}", response_model=view)(read)
    _add_delete(router, path, kind.name)
    _add_erase(router, path, kind.name, view)
    return view


async def until_ended(http: Request, read: Callable[[], WorkT], wait: float) -> WorkT:
    """No thread or connection is held between looks, so many callers can wait at once."""
    start = time.monotonic()
    while True:
        work = await run_in_threadpool(read)
        waited = time.monotonic() - start
        if work.status not in UNFINISHED or waited >= wait or http.app.state.stopping.is_set():
            return work
        await asyncio.sleep(min(0.02 + waited / 50, 0.5, wait - waited))


def _run_view(kind: runs.RunKind[Any, Any], name: str) -> type[Run[Any, Any]]:
    base = Run[kind.request, kind.result]  # type: ignore[name-defined]
    return create_model(name, __base__=base, __doc__=Run.__doc__)


def _add_list(router: APIRouter, path: str, kind: str, view: type[Stored]) -> None:
    page = create_model(
        f"{to_pascal(kind)}Page",
        __base__=Page[view],  # type: ignore[valid-type]
        __doc__=Page.__doc__,
    )
    plural = path.rpartition("/")[2].replace("-", "_")

    @router.get(path, name=f"list_{plural}", response_model=page)
    def list_all(context: Caller, listing: Annotated[Listing, Query()]) -> dict[str, Any]:
        return dict(records.page(context, kind, listing, view))


def _add_erase(router: APIRouter, path: str, kind: str, view: type[Stored]) -> None:
    def erase(context: Caller, id: str) -> Stored:
        """Erase its personal content, and that of all made from it by policy. Totals stay."""
        return view.of(erasure.erase(context, id, kind))

    if kind in personal_kinds():
        options: dict[str, Any] = {"response_model": view, "openapi_extra": {"x-role": "admin"}}
        router.post(f"{path}/{{id}}/erase", name=f"erase_{kind}", **options)(erase)


def _add_delete(router: APIRouter, path: str, kind: str) -> None:
    @router.delete(f"{path}/{{id}}", name=f"delete_{kind}", status_code=204)
    def delete(context: Caller, id: str) -> None:
        """Refused while anything else was made from it."""
        records.delete(context, id, kind)
