"""From one basis to another, a cause at a time."""

from typing import Any, Literal

from service.operations.core.shapes import as_json
from service.operations.core.validation import parse
from service.operations.pricing.bases import Basis, BasisRequest

Cause = Literal["mortality", "interest", "lapses", "expenses", "other"]

_FIELDS: dict[Cause, tuple[str, ...]] = {
    "mortality": ("mortality", "illness", "classes", "period", "age_rule"),
    "interest": ("interest",),
    "lapses": ("lapses", "lapse_timing", "surrender_values", "reserving"),
    "expenses": ("expenses", "commission"),
    "other": tuple(name for name in BasisRequest.model_fields if name != "name"),
}


def steps(before: Basis, after: Basis) -> dict[Cause, Basis]:
    """The basis after each cause that changes anything. A cause adds to those before it."""
    wanted, reached = as_json(after.request), before
    found = {}
    for cause, names in _FIELDS.items():
        held = as_json(reached.request)
        changed = {name: wanted[name] for name in names if held.get(name) != wanted.get(name)}
        if changed:
            found[cause] = reached = varied(reached, f"with the {cause} of {after.label}", changed)
    return found


def varied(basis: Basis, how: str, fields: dict[str, Any]) -> Basis:
    """An unpublished basis. Caches go by its id, so `how` must tell it from every other."""
    request = parse(BasisRequest, as_json(basis.request) | fields)
    return basis.model_copy(update={"id": f"{basis.label} {how}", "version": 0, "request": request})
