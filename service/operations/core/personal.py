"""What a kind of record holds about persons."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from service.operations.core.definitions import definitions


@dataclass(frozen=True)
class Personal:
    """Declaring one in `operations` gives a kind its `/erase` route and a retention period.

    Erasing a record takes its name, the messages of its error and of its warnings that do not
    bear on a price, and every array but the `totals`. A `price` key reads only its own.
    """

    kind: str
    request: Mapping[str, Any] = field(default_factory=dict)
    """Each personal field, as a dotted path, and the blank that takes its place."""
    result: Mapping[str, Any] = field(default_factory=dict)
    """Likewise. The blanks must be values that the kind's models accept."""
    totals: tuple[str, ...] = ()
    """The arrays that stay, by the beginnings of their names."""
    follows: tuple[str, ...] = ()
    """The kinds that it is made from policy by policy. Erasing such an input erases it too."""


@cache
def personal_kinds() -> dict[str, Personal]:
    return {value.kind: value for value in definitions() if isinstance(value, Personal)}
