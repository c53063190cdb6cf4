"""The application, put together."""

import importlib
import json
import pkgutil
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware

from service.api import docs, errors, health, openapi, routes
from service.api.access import Access
from service.api.addresses import Published
from service.api.gate import Gate
from service.api.observation import Observed
from service.api.routing import GuardedRoute
from service.operations.core.context import Context


def create_app(context: Context) -> FastAPI:
    app = _answering()
    app.state.access = Access(context)
    app.state.gate = Gate(context.settings, _answering)
    app.state.stopping = threading.Event()
    if context.settings.public_url:
        app.servers = [{"url": context.settings.public_url}]
    if origins := context.settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["*"],
            expose_headers=["*"],
        )
    app.add_middleware(Published, public_url=context.settings.public_url)
    app.add_middleware(Observed)
    return app


def _answering() -> FastAPI:
    """All that a side process needs."""
    app = with_routes()
    errors.install(app)
    return app


def with_routes() -> FastAPI:
    """The routes and their description, which need no database."""
    app = FastAPI(
        docs_url=None,
        redoc_url=None,
        lifespan=_follow_the_store,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    # One flat list with quoting first: routes are tried in order, and nesting adds to each try.
    app.router.routes[:0] = _ROUTES
    app.router.routes.extend(health.router.routes)
    docs.install(app)
    app.openapi = cache(lambda: openapi.document(app))  # type: ignore[method-assign]
    return app


def _resource_routes() -> list[GuardedRoute]:
    found = []
    for module in pkgutil.iter_modules(routes.__path__, f"{routes.__name__}."):
        for route in importlib.import_module(module.name).router.routes:
            assert isinstance(route, GuardedRoute), f"{module.name} must use routing.resource"
            found.append(route)
    return found


_ROUTES = sorted(
    _resource_routes(), key=lambda route: route.path not in ("/v1/premium", "/v1/quotes")
)


@asynccontextmanager
async def _follow_the_store(app: FastAPI) -> AsyncIterator[None]:
    stopped = threading.Event()
    threading.Thread(target=app.state.access.follow, args=[stopped], daemon=True).start()
    yield
    stopped.set()


if __name__ == "__main__":
    print(json.dumps(with_routes().openapi(), indent=1))
