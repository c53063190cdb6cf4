"""Liveness, readiness and metrics."""

import math
from contextlib import suppress
from typing import Literal

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, Gauge, generate_latest
from pydantic.alias_generators import to_camel

from models_store.database import UNAVAILABLE, check_writable
from models_store.records import UNFINISHED
from service import VERSION
from service.api.access import Access
from service.api.errors import unavailable
from service.operations.core.jobs import Workload, workload
from service.operations.core.shapes import Answer

router = APIRouter(tags=["Health"], generate_unique_id_function=lambda route: to_camel(route.name))

_JOBS = Gauge("lifecast_jobs", "Unfinished jobs in the whole database.", ["status"])
_WORKERS = Gauge("lifecast_workers", "Workers that are alive.")
_DATABASE = Gauge("lifecast_database_up", "1 while this process can reach the database.")
_CACHE = Gauge("lifecast_cache_bytes", "Memory held by this process's cache.")
_HEAVY = Gauge("lifecast_heavy_requests", "Uploads and calculations in hand in this process.")
_THREADS = CapacityLimiter(4)
"""Apart from those of requests, so that a busy process still says that it is ready."""


class Liveness(Answer):
    status: Literal["ok"] = "ok"
    version: str = VERSION


class Readiness(Liveness):
    workers: int
    """Workers that are alive. With none, quotes are answered and jobs wait."""


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def get_liveness() -> Liveness:
    """The process is running, whatever the state of the database."""
    return Liveness()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
async def get_readiness(request: Request) -> Readiness:
    """The process can read from its database and write to it."""
    access = request.app.state.access
    if not access.is_current:
        raise unavailable()
    await to_thread.run_sync(check_writable, access.unhindered.engine, limiter=_THREADS)
    return Readiness(workers=(await _workload(access)).workers)


@router.head("/metrics", include_in_schema=False)
@router.get("/metrics", response_class=PlainTextResponse, openapi_extra={"x-role": "quote"})
async def get_metrics(request: Request) -> Response:
    """Prometheus metrics."""
    access = request.app.state.access
    context = access.admit(request, "quote", needs_database=False)
    _CACHE.set(context.cache.bytes)
    _HEAVY.set(request.app.state.gate.load)
    load = None
    if access.is_current:
        with suppress(*UNAVAILABLE):
            load = await _workload(access)
    # What cannot be counted is NaN. The last count would pass for the present one.
    _DATABASE.set(load is not None)
    _WORKERS.set(load.workers if load else math.nan)
    for status in UNFINISHED:
        _JOBS.labels(status).set(load.jobs[status] if load else math.nan)
    return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)


async def _workload(access: Access) -> Workload:
    return await to_thread.run_sync(workload, access.unhindered, limiter=_THREADS)
