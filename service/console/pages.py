"""`/` and its assets. They hold no data, so they need no key; the pages fetch all from `/v1`."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

_STATIC = Path(__file__).with_name("static")

# Windows takes media types from its registry, where scripts may be plain text.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self' 'unsafe-inline'",  # Plotly writes its own.
    "connect-src 'self'",
    "img-src 'self' data: blob:",  # Plotly draws heat maps and saved pictures as images.
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
)


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Content-Security-Policy"] = "; ".join(_POLICY)
        response.headers["X-Content-Type-Options"] = "nosniff"
        # Revalidated on each load, so that modules of two versions never meet after an upgrade.
        response.headers["Cache-Control"] = "no-cache"
        if media_type := _MEDIA_TYPES.get(Path(path).suffix):
            response.headers["Content-Type"] = media_type
        return response


def install(app: FastAPI) -> None:
    ours, plotly = _Files(directory=_STATIC), _Files(directory=_plotly_folder())

    async def show_console(request: Request) -> Response:
        return await ours.get_response("index.html", request.scope)

    async def send_plotly(request: Request) -> Response:
        return await plotly.get_response("plotly.min.js", request.scope)

    app.add_route("/", show_console, include_in_schema=False)
    app.add_route("/console/plotly.min.js", send_plotly, include_in_schema=False)
    app.mount("/console", ours)


def _plotly_folder() -> Path:
    package = find_spec("plotly")
    assert package
    assert package.origin
    return Path(package.origin).with_name("package_data")
