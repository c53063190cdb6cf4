"""The OpenAPI document: FastAPI's, with what `GuardedRoute` adds to every route."""

from collections.abc import Iterator
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from service import VERSION
from service.api.access import QUERY_KEY, QUERY_ROLES
from service.api.errors import MEDIA_TYPE, Problem
from service.api.routing import GuardedRoute

Json = dict[str, Any]

_DESCRIPTION = """\
Deaths and exposures in; projected life tables with bands, and premiums, out.

Ranges are inclusive pairs, rates are fractions, and unknown fields are refused.
`x-role` gives the weakest key that may call an operation. With no key defined, none is needed.
"""
_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer"},
    "header": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
    "query": {
        "type": "apiKey",
        "in": "query",
        "name": QUERY_KEY,
        "description": "Role `price` or `quote`.",
    },
}
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A retry with the same key and request stores nothing new.",
    "schema": {"type": "string", "minLength": 1, "maxLength": 255},
}
_REFERENCE = "#/components/schemas/{model}"
_referenced: dict[type[BaseModel], None] = {}


def schema_of(model: type[BaseModel]) -> Json:
    """A reference to a request model, for a route that reads its own body."""
    _referenced[model] = None
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def query_parameters(model: type[BaseModel]) -> list[Json]:
    """A flat model's fields, for a route that reads its own query."""
    _referenced[model] = None
    schema = model.model_json_schema(ref_template=_REFERENCE)
    return [
        {
            "name": name,
            "in": "query",
            "required": name in schema.get("required", []),
            "schema": part,
        }
        for name, part in schema["properties"].items()
    ]


def document(app: FastAPI) -> Json:
    described = get_openapi(
        title="Lifecast",
        version=VERSION,
        description=_DESCRIPTION,
        routes=app.routes,
        servers=app.servers,
    )
    components = described["components"]
    extra = models_json_schema(
        [(Problem, "serialization"), *((model, "validation") for model in _referenced)],
        ref_template=_REFERENCE,
    )[1]["$defs"]
    schemas = extra | components["schemas"]
    for name in extra:
        fields = (each[name].get("properties", {}).keys() for each in (extra, schemas))
        assert next(fields) == next(fields), f"two models are named {name}"
    for replaced in ("HTTPValidationError", "ValidationError"):
        schemas.pop(replaced, None)
    components["securitySchemes"] = _SCHEMES
    for route in app.routes:
        if isinstance(route, GuardedRoute):
            _describe_guard(route, described["paths"][route.path_format][route.method.lower()])
    for operations in described["paths"].values():
        for operation in operations.values():
            _describe_refusals(operation)
    components["schemas"] = _in_use(described["paths"], schemas)
    return described


def _describe_guard(route: GuardedRoute, operation: Json) -> None:
    operation["x-role"] = route.role
    operation.pop("x-heavy", None)
    if route.method == "POST":
        operation["parameters"] = [*operation.get("parameters", []), _IDEMPOTENCY_KEY]
    if route.is_tagged:
        operation["responses"]["304"] = {"description": "The ETag in If-None-Match still holds."}


def _describe_refusals(operation: Json) -> None:
    operation["summary"] = operation["summary"].capitalize()
    content = {MEDIA_TYPE: {"schema": {"$ref": _REFERENCE.format(model="Problem")}}}
    operation["responses"].pop("422", None)
    operation["responses"]["4XX"] = {"description": "The request is refused.", "content": content}
    operation["responses"]["5XX"] = {"description": "Unavailable, or a fault.", "content": content}
    if role := operation.get("x-role"):
        usable = (name for name in _SCHEMES if name != "query" or role in QUERY_ROLES)
        operation["security"] = [*({name: []} for name in usable), {}]


def _in_use(paths: Json, schemas: Json) -> Json:
    used: Json = {}
    waiting = list(_references(paths))
    while waiting:
        if (name := waiting.pop()) not in used:
            used[name] = schemas[name]
            waiting.extend(_references(used[name]))
    return dict(sorted(used.items()))


def _references(part: object) -> Iterator[str]:
    if isinstance(part, dict):
        if "$ref" in part:
            yield part["$ref"].rpartition("/")[2]
        part = list(part.values())
    if isinstance(part, list):
        for item in part:
            yield from _references(item)
