"""The rows of a JSON document one at a time. All at once, they take twenty times its size."""

import json
import re
from collections.abc import Generator, Iterator
from typing import Any

_SPACE = re.compile(r"[ \t\n\r]*")
_MARK = re.compile(r"[ \t\n\r]*(.?)[ \t\n\r]*", re.DOTALL)
_decode = json.JSONDecoder().raw_decode


def json_rows(text: str, beside: dict[str, Any] | None = None) -> Iterator[Any]:
    """The items of `[...]` or of `{"rows": [...]}`. Raises `ValueError` where it is not JSON.

    `beside` gets the object's other members, and `rows` as an empty list if it is a list.
    """
    beside = {} if beside is None else beside
    mark, place = _next(text, 0, "[{")
    if mark == "[":
        beside["rows"] = []
        place = yield from _items(text, place)
    elif text.startswith("}", place):
        place += 1
    else:
        while mark != "}":
            _next(text, place, '"')
            name, place = _decode(text, place)
            place = _next(text, place, ":")[1]
            if name in beside:
                raise ValueError(f'"{name[:80]}" is given twice')
            if name == "rows" and text.startswith("[", place):
                beside[name] = []
                place = yield from _items(text, _next(text, place, "[")[1])
            else:
                beside[name], place = _decode(text, place)
            mark, place = _next(text, place, ",}")
    if not _SPACE.fullmatch(text, place):
        raise json.JSONDecodeError("Extra data", text, place)


def _items(text: str, place: int) -> Generator[Any, None, int]:
    if text.startswith("]", place):
        return place + 1
    mark = ","
    while mark == ",":
        item, place = _decode(text, place)
        yield item
        mark, place = _next(text, place, ",]")
    return place


def _next(text: str, place: int, marks: str) -> tuple[str, int]:
    """The mark that comes next, and the place after it and any spaces."""
    found = _MARK.match(text, place)
    if not (found and found[1] and found[1] in marks):
        raise json.JSONDecodeError(f"Expecting {' or '.join(map(repr, marks))}", text, place)
    return found[1], found.end()
