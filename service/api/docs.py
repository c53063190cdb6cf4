"""`/docs`: Swagger UI, from its installed package, so that it works with no internet."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles


def install(app: FastAPI) -> None:
    package = find_spec("swagger_ui")
    assert package
    assert package.origin

    @app.get("/docs", include_in_schema=False)
    async def show_docs() -> HTMLResponse:
        # Relative addresses, which hold under any sub-path.
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title="Lifecast API",
            swagger_js_url="docs/assets/swagger-ui-bundle.js",
            swagger_css_url="docs/assets/swagger-ui.css",
            swagger_favicon_url="docs/assets/favicon-32x32.png",
            swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        )

    app.mount("/docs/assets", StaticFiles(directory=Path(package.origin).with_name("static")))
