"""What a file of death rates holds, before it is made a table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from service.actuarial.experience.ages import AgeGroup
from service.actuarial.mortality.lives import LONGEST_TERM
from service.actuarial.problems import InputError
from service.formats.reading.table import Reading
from service.formats.tables.options import GroupRates, SelectLayout, fraction
from service.notices import Notice

Refusal = Callable[[str, str], InputError]
"""From a detail and a code, to an error that names the rate's place in the file."""


class Entry(NamedTuple):
    """One number, `per` so many lives. `elapsed` is a select rate's policy year, from 0."""

    ages: AgeGroup
    elapsed: int | None
    year: int | None
    value: float
    per: float
    at: Refusal

    @property
    def age(self) -> int:
        return self.ages.first

    def probability(self) -> float:
        q = fraction(self.value, self.per)
        if not 0 <= q <= 1:
            hint = " If rates are per 1,000, send `unit=per_1000`, or head them q per 1000."
            raise self.at(
                f"{self.value:g} is not a death probability from 0 to {self.per:,.0f}."
                + (hint if self.per == 1 and self.value > 0 else ""),
                "invalid_rate",
            )
        return q


@dataclass
class Contents:
    """A file's numbers, and what its labels say of them. None stands where they do not say.

    `names` are what the table is called, the most particular first, and `remarks` any other text.
    `usual_layout` is the custom of the file's kind. With `ultimate_follows`, an ultimate rate in
    a row by issue age is the one after the select period.
    """

    entries: list[Entry] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    remarks: str = ""
    title: str | None = None
    description: str | None = None
    sex: str | None = None
    accidents: bool = False
    survivors: bool | None = None
    by_birth: bool | None = None
    group_rates: GroupRates | None = None
    layout: SelectLayout | None = None
    usual_layout: SelectLayout | None = None
    select_period: int = 0
    ultimate_follows: bool = False
    reading: Reading | None = None
    notices: list[Notice] = field(default_factory=list)


def in_order(entries: Iterable[Entry]) -> list[Entry]:
    """By age. None of them may cover another's."""
    ordered = sorted(entries, key=lambda entry: entry.age)
    for before, entry in zip([None, *ordered], ordered, strict=False):
        if max(entry.age, entry.elapsed or 0) > LONGEST_TERM:
            raise entry.at(f"ages and durations must be from 0 to {LONGEST_TERM}.", "invalid_cell")
        if before and entry.age < before.age + before.ages.width:
            detail = f"age {entry.age} has a rate already. Send one table at a time."
            raise entry.at(detail, "duplicate_cell")
    return ordered


def first_duration(durations: Iterable[int]) -> int:
    """What a file calls the first policy year."""
    first = min(durations, default=1)
    if first not in (0, 1):
        raise InputError(
            "invalid_durations",
            f"The select durations start at {first}. Number policy years from 1, or from 0.",
        )
    return first


def check_consecutive(ages: Iterable[int], what: str, hint: str = "") -> None:
    present = set(ages)
    whole = range(min(present), max(present) + 1)
    if missing := [age for age in whole if age not in present]:
        more = f", nor at {len(missing) - 1} more ages" if len(missing) > 1 else ""
        raise InputError(
            "missing_age",
            f"The table has no {what} {missing[0]}{more}. Give every single age from "
            f"{whole[0]} to {whole[-1]}.{hint}",
        )
