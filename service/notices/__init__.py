"""Warnings. Each is declared once, in the module here that is named for where it arises.

A stored record holds its warnings' codes for good, so a declaration is never removed.
"""

import importlib
import pkgutil
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal, Self

Severity = Literal["note", "caution"]


@dataclass(frozen=True)
class Remedy:
    """A request that would mend what a warning found: send `fields` to `route`."""

    route: str
    fields: dict[str, Any]


@dataclass(frozen=True)
class Notice:
    """One of a result's `warnings`: something was dropped, capped, extrapolated or assumed.

    A `note` says what is always so, and a `caution` what may make this number wrong.
    """

    code: str
    message: str
    severity: Severity = "caution"
    remedy: Remedy | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        """The severity is always today's, so an earlier release's records gain it when read."""
        object.__setattr__(self, "severity", self.declaration.severity)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        remedy = stored.get("remedy")
        return cls(stored["code"], stored["message"], remedy=remedy and Remedy(**remedy))

    @property
    def declaration(self) -> "Declaration":
        return declarations()[self.code]

    def framed(self, before: str = "", after: str = "") -> Self:
        return replace(self, message=before + self.message + after)


@dataclass(frozen=True, eq=False)
class Declaration:
    """One that `bears_on_price` follows the trail of inputs to everything made from its record.

    It stops at a kind of record, or a preparation step, named in `until`: those that mend the
    fault or look for it afresh.
    """

    code: str
    severity: Severity
    meaning: str
    bears_on_price: bool
    until: Collection[str]

    def __call__(self, message: str | None = None, remedy: Remedy | None = None) -> Notice:
        return Notice(self.code, message or self.meaning, remedy=remedy)


def note(
    code: str, meaning: str, bears_on_price: bool = False, until: Collection[str] = ()
) -> Declaration:
    return Declaration(code, "note", meaning, bears_on_price, until)


def caution(
    code: str, meaning: str, bears_on_price: bool = True, until: Collection[str] = ()
) -> Declaration:
    return Declaration(code, "caution", meaning, bears_on_price, until)


def tallied(concerns: Iterable[tuple[Notice, int]], total: int) -> list[Notice]:
    """The first warning of each code, with the number of policies that the code concerns."""
    counts: Counter[str] = Counter()
    firsts: dict[str, Notice] = {}
    for notice, count in concerns:
        counts[notice.code] += count
        firsts.setdefault(notice.code, notice)
    return [
        firsts[code].framed(after=f" This concerns {count:,} of {total:,} policies.")
        for code, count in counts.items()
    ]


def declarations_by_topic() -> dict[str, list[Declaration]]:
    """Under the first line of each module's docstring."""
    names = (module.name for module in pkgutil.iter_modules(__path__, f"{__name__}."))
    return {
        str(module.__doc__).splitlines()[0].rstrip("."): [
            value for value in vars(module).values() if isinstance(value, Declaration)
        ]
        for module in (importlib.import_module(name) for name in names if "__main__" not in name)
    }


@cache
def declarations() -> dict[str, Declaration]:
    return {each.code: each for topic in declarations_by_topic().values() for each in topic}
