"""Whatever a release's API description offered is still offered."""

import copy
import json
import lzma
from functools import partial
from pathlib import Path

import pytest

from service.api.app import with_routes

DESCRIPTIONS = sorted(Path(__file__).parent.glob("[0-9]*/openapi.json.xz"))
DOCUMENT = with_routes().openapi()


def walk(document, offered, demanded, schema, place, seen=()):
    deeper = partial(walk, document, offered, demanded)
    if reference := schema.get("$ref"):
        if reference not in seen:
            named = document["components"]["schemas"][reference.rpartition("/")[2]]
            deeper(named, place, (*seen, reference))
        return
    choices = schema.get("enum", [schema["const"]] if "const" in schema else [])
    offered.update((*place, f"choice {choice}") for choice in choices)
    offered.add(place)
    if "type" in schema:
        offered.add((*place, f"type {schema['type']}"))
    if "body" in place:
        demanded.update((*place, name) for name in schema.get("required", ()))
    for name, part in schema.get("properties", {}).items():
        deeper(part, (*place, name), seen)
    for part in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        deeper(part, place, seen)
    inner = (schema.get(name) for name in ("items", "additionalProperties", "propertyNames"))
    for part in (*inner, *schema.get("prefixItems", ())):
        if isinstance(part, dict):
            deeper(part, (*place, "[]"), seen)


def facts(document):
    """What it offers and what it demands, as paths that hold no name of a schema."""
    offered, demanded = set(), set()

    note = partial(walk, document, offered, demanded)
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            route = (method, path)
            offered |= {route, (*route, operation["operationId"])}
            for parameter in operation.get("parameters", ()):
                place = (*route, parameter["name"])
                offered.add(place)
                demanded |= {place} if parameter.get("required") else set()
                note(parameter["schema"], place)
            messages = {"body": operation.get("requestBody", {}), **operation["responses"]}
            for name, message in messages.items():
                for media, content in message.get("content", {}).items():
                    offered.add((*route, name, media))
                    note(content.get("schema", {}), (*route, name, media))
    return offered, demanded


def breaks(then, now):
    (offered, demanded), (offers, demands) = facts(then), facts(now)
    newly_required = {place for place in demands - demanded if place[:-1] in offered}
    return sorted((offered - offers) | newly_required)


@pytest.mark.parametrize("kept", DESCRIPTIONS, ids=lambda path: path.parent.name)
def test_every_route_parameter_field_choice_and_operation_id_is_still_offered(kept):
    assert breaks(json.loads(lzma.decompress(kept.read_bytes())), DOCUMENT) == []


@pytest.mark.parametrize("kept", DESCRIPTIONS, ids=lambda path: path.parent.name)
def test_the_types_of_a_generated_client_keep_their_names(kept):
    then = json.loads(lzma.decompress(kept.read_bytes()))["components"]["schemas"]
    assert then.keys() - DOCUMENT["components"]["schemas"].keys() == set()


def test_a_lost_choice_or_a_new_demand_is_noticed():
    changed = copy.deepcopy(DOCUMENT)
    request = changed["components"]["schemas"]["Alternative"]
    request["required"] = ["name"]
    del request["properties"]["cohort"]
    changed["paths"]["/v1/premium"]["get"]["operationId"] = "premium"
    assert {"name", "cohort", "getPremium"} <= {place[-1] for place in breaks(DOCUMENT, changed)}
