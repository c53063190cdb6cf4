"""Liveness, readiness and metrics."""

from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, Gauge, generate_latest
from pydantic.alias_generators import to_camel

from models_store.database import UNAVAILABLE
from service import VERSION
from service.api.errors import unavailable
from service.operations.core.jobs import workload
from service.operations.core.shapes import Answer

router = APIRouter(tags=["Health"], generate_unique_id_function=lambda route: to_camel(route.name))

_JOBS = Gauge("lifecast_jobs", "Unfinished jobs in the whole database.", ["status"])
_WORKERS = Gauge("lifecast_workers", "Workers that are alive.")
_DATABASE = Gauge("lifecast_database_up", "1 while this process can reach the database.")
_CACHE = Gauge("lifecast_cache_bytes", "Memory held by this process's cache.")


class Liveness(Answer):
    status: Literal["ok"] = "ok"
    version: str = VERSION


class Readiness(Liveness):
    workers: int
    """Workers that are alive. With none, quotes are answered and jobs wait."""


@router.get("/healthz")
async def get_liveness() -> Liveness:
    """The process is running, whatever the state of the database."""
    return Liveness()


@router.get("/readyz")
def get_readiness(request: Request) -> Readiness:
    """The process can reach its database and serve."""
    access = request.app.state.access
    if not access.is_current:
        raise unavailable()
    return Readiness(workers=workload(access.context).workers)


@router.get("/metrics", response_class=PlainTextResponse, openapi_extra={"x-role": "quote"})
async def get_metrics(request: Request) -> Response:
    """Prometheus metrics."""
    access = request.app.state.access
    context = access.admit(request, "quote", needs_database=False)
    _DATABASE.set(access.is_current)
    _CACHE.set(context.cache.bytes)
    with suppress(*UNAVAILABLE):
        load = await run_in_threadpool(workload, context)
        _WORKERS.set(load.workers)
        for status, count in load.jobs.items():
            _JOBS.labels(status).set(count)
    return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)
