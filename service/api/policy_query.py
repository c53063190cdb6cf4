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
    "lapses": "By policy year, as 0.1;0.05: the share who leave. The last value holds.",
    "surrender_values": "By policy year, likewise: shares of the net premium reserve.",
    "commission": "By policy year, likewise: shares of the gross premium.",
    "classes": "Risk classes by name, as JSON.",
    "illness": "An illness model, for critical illness on the deaths of `mortality_id`.",
    "reserving.interest": "As `interest`, and by default the same.",
    "reserving.mortality": "An id; by default that of the price.",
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
        elif name not in without:
            parameters.append(parameter)
    for each in (each for each in parameters if each["name"] in _AS_TEXT):
        each["schema"] = {"type": "string", "description": _AS_TEXT[str(each["name"])]}
    return parameters
