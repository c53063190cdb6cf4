"""Turn pydantic's findings into a sentence that names the field and the remedy."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from service.actuarial.problems import InputError
from service.operations.core.shapes import RequestT

_MOST_SHOWN = 5


def parse(model: type[RequestT], values: object) -> RequestT:
    """Validate a caller's values. A bare `ValidationError` would be taken for a bug."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError("invalid_request", describe(error.errors(), model.model_fields)) from None


def describe(errors: Sequence[Mapping[str, Any]], fields: Collection[str] = ()) -> str:
    # Pydantic drops a list's faulty items, and may then call the list too short as well.
    inside = {error["loc"][:end] for error in errors for end in range(len(error["loc"]))}
    errors = [e for e in errors if not (e["type"] == "too_short" and e["loc"] in inside)]
    sentences = [_sentence(error, fields) for error in errors[:_MOST_SHOWN]]
    if len(errors) > _MOST_SHOWN:
        sentences.append(f"And {len(errors) - _MOST_SHOWN} more.")
    return " ".join(dict.fromkeys(sentences))


def unknown(name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name[:80], known, n=1)
    return f'"{name[:80]}" is not a field here.' + (f' Did you mean "{close[0]}"?' if close else "")


def _sentence(error: Mapping[str, Any], fields: Collection[str]) -> str:
    steps = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
    place = "".join(steps).removeprefix(".")
    if error["type"] == "extra_forbidden":
        return unknown(place, fields if len(error["loc"]) == 1 else ())
    if error["type"] == "missing":
        return f'"{place}" is required.' if place else "The request needs a JSON body."
    if isinstance(error.get("input"), bytes):
        return "The body must be JSON, sent with the header Content-Type: application/json."
    if error["type"] in ("model_type", "model_attributes_type"):
        return f'"{place}" must be a JSON object.' if place else "The body must be a JSON object."
    message = error["msg"].removeprefix("Value error, ").rstrip(".")
    if not place:
        return f"{message}."
    given = error.get("input")
    shown = f" (got {repr(given)[:60]})" if isinstance(given, str | int | float) else ""
    return f'"{place}"{shown}: {message}.'
