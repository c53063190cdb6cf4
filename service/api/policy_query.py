"""A policy's fields as query parameters, with nested ones dotted, as in `second_life.age`."""

from collections.abc import Collection
from typing import Any

from pydantic import BaseModel

from service.api.openapi import query_parameters
from service.operations.pricing.quotes.policy import NESTED

_AS_TEXT = {
    "interest": "A yearly effective rate, as 0.05 or 5%; or a curve as JSON.",
    "period": "A year of a projection, or a range such as 2013-2022, instead of the cohort.",
    "cash_flows": "The schedule of the product `cash_flows`, as JSON.",
}


def policy_parameters(
    model: type[BaseModel], without: Collection[str] = ()
) -> list[dict[str, Any]]:
    parameters = []
    for parameter in query_parameters(model):
        name = parameter["name"]
        if name in NESTED:
            parameters += [
                child | {"name": f"{name}.{child['name']}", "required": False}
                for child in query_parameters(NESTED[name])
            ]
        elif name in _AS_TEXT:
            schema = {"type": "string", "description": _AS_TEXT[name]}
            parameters.append(parameter | {"schema": schema})
        elif name not in without:
            parameters.append(parameter)
    return parameters
