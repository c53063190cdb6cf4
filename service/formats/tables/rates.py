"""Collect a file's rates one by one, and check that they make a mortality table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np

from service.actuarial.experience.ages import OLDEST_AGE
from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.problems import InputError
from service.formats.reading.table import Reading
from service.notices import Notice
from service.notices.experience import IMPLAUSIBLE_RATES
from service.notices.tables import (
    JUMP_AFTER_SELECT_PERIOD,
    RATES_SCALED,
    SELECT_CELLS_FILLED,
    TABLE_NOT_CLOSED,
    ULTIMATE_BY_ISSUE_AGE,
)

_USUAL_STEP = (0.7, 2.5)

Refusal = Callable[[str, str], InputError]
"""From a detail and a code, to an error that names the rate's place in the file."""


@dataclass(frozen=True)
class TableFile:
    """A table, and what its file says of it. `reading` is None for XTbML."""

    table: MortalityTable
    notices: list[Notice]
    title: str | None = None
    description: str | None = None
    reading: Reading | None = None


@dataclass
class Rates:
    """q by attained age, and select q by issue age and duration."""

    ultimate: dict[int, float] = field(default_factory=dict)
    select: dict[tuple[int, int], float] = field(default_factory=dict)
    units: set[float] = field(default_factory=set)

    def add(self, age: int, duration: int | None, value: float, unit: float, at: Refusal) -> None:
        """`value` is per `unit` lives. A rate without a duration is ultimate."""
        # In decimal, so that 1.0462 per 1,000 is the very number that 0.0010462 is.
        q = float(Decimal(repr(value)) / Decimal(unit))
        if not 0 <= q <= 1:
            hint = " If rates are per 1,000, the file must say so, as in a header q per 1000."
            raise at(
                f"{value:g} is not a death probability from 0 to {unit:,.0f}."
                + (hint if unit == 1 and value > 0 else ""),
                "invalid_rate",
            )
        if not (0 <= age <= OLDEST_AGE and 0 <= (duration or 0) <= OLDEST_AGE):
            raise at(f"ages and durations must be from 0 to {OLDEST_AGE}.", "invalid_cell")
        repeated = age in self.ultimate if duration is None else (age, duration) in self.select
        if repeated:
            cell = f"age {age}" if duration is None else f"age {age}, duration {duration}"
            raise at(f"{cell} has a rate already. Send one table at a time.", "duplicate_cell")
        if duration is None:
            self.ultimate[age] = q
        else:
            self.select[age, duration] = q
        self.units.add(unit)

    def table(self, first_duration: int) -> tuple[MortalityTable, list[Notice]]:
        """`first_duration` is what the file calls the first policy year: 0 or 1."""
        if not self.ultimate:
            raise InputError(
                "no_ultimate_rates",
                "The file has no ultimate rates. Every table needs q by attained age, beside any "
                "select rates.",
            )
        ages = _consecutive(self.ultimate, "ultimate rate at age")
        ultimate = np.array([self.ultimate[age] for age in ages])
        table = MortalityTable(ages.start, ultimate)
        if self.select:
            issue_ages = _consecutive((age for age, _ in self.select), "select rates at issue age")
            period = max(duration for _, duration in self.select) - first_duration + 1
            select = np.full((len(issue_ages), period), np.nan)
            for (age, duration), q in self.select.items():
                select[age - issue_ages.start, duration - first_duration] = q
            table = MortalityTable(ages.start, ultimate, issue_ages.start, select)
        notices = self._unit_notices()
        if moved := _by_attained_age(table):
            table = moved
            message = (
                "The ultimate rates stand against the issue ages and continue their select rates, "
                f"so each was read as that of {table.select_period} years later."
            )
            notices.append(ULTIMATE_BY_ISSUE_AGE(message))
        return table, notices + _table_notices(table)

    def _unit_notices(self) -> list[Notice]:
        unit = max(self.units)
        if unit == 1:
            return []
        if max(self.ultimate) >= 80 and max(self.ultimate.values()) * unit <= 1:
            raise InputError(
                "ambiguous_unit",
                f"The file says that its rates are per {unit:,.0f}, but none is above 1, even at "
                f"age {max(self.ultimate)}. If they are fractions, delete that unit from the file.",
            )
        return [RATES_SCALED(f"Rates were read as per {unit:,.0f}, as the file says.")]


def first_duration(durations: Iterable[int]) -> int:
    """What a file calls the first policy year."""
    first = min(durations, default=1)
    if first not in (0, 1):
        raise InputError(
            "invalid_durations",
            f"The select durations start at {first}. Number policy years from 1, or from 0.",
        )
    return first


def _consecutive(ages: Iterable[int], what: str) -> range:
    present = set(ages)
    whole = range(min(present), max(present) + 1)
    if missing := [age for age in whole if age not in present]:
        more = f", nor at {len(missing) - 1} more ages" if len(missing) > 1 else ""
        raise InputError(
            "missing_age",
            f"The table has no {what} {missing[0]}{more}. Give every single age from "
            f"{whole[0]} to {whole[-1]}.",
        )
    return whole


def _table_notices(table: MortalityTable) -> list[Notice]:
    notices = []
    if table.ultimate[-1] < 1:
        message = (
            f"The table ends at age {table.last_age} with q = {table.ultimate[-1]:g}, not 1, so it "
            "cannot price cover that lasts beyond that age."
        )
        notices.append(TABLE_NOT_CLOSED(message))
    ages = np.arange(table.first_age, table.last_age + 1)
    too_high = (ages >= 10) & (ages <= 40) & (table.ultimate > 0.1) & (ages < table.last_age)
    if too_high.any():
        age = ages[too_high][0]
        message = (
            f"q is {table.ultimate[age - table.first_age]:g} at age {age}. If the rates are per "
            "1,000 or in percent, say so in their header."
        )
        notices.append(IMPLAUSIBLE_RATES(message))
    attained = np.add.outer(np.array(table.select_ages), np.arange(table.select_period))
    filled = np.isnan(table.select) & (attained >= table.first_age) & (attained <= table.last_age)
    if filled.any():
        message = f"The ultimate rate stands in {filled.sum()} empty select cells."
        notices.append(SELECT_CELLS_FILLED(message))
    return notices + _join_notices(table)


def _by_attained_age(table: MortalityTable) -> MortalityTable | None:
    """The table with its ultimate rates moved, if they are those that follow each select row.

    Nothing in such a file says so. Its ultimate ages are its issue ages, and as they stand the
    rates jump after the select period, whereas once moved they carry on.
    """
    if table.select_ages != range(table.first_age, table.last_age + 1):
        return None
    moved = replace(table, first_age=table.first_age + table.select_period)
    as_read, once_moved = _step_after_select(table), _step_after_select(moved)
    fits = 1 <= once_moved < _USUAL_STEP[1] <= as_read
    return moved if fits and moved.last_age <= OLDEST_AGE else None


def _step_after_select(table: MortalityTable) -> float:
    """The median of the first ultimate rate over the last select rate; 1 if they never meet."""
    steps = [
        table.ultimate[age + table.select_period - table.first_age] / rates[-1]
        for age, rates in zip(table.select_ages, table.select, strict=True)
        if rates[-1] > 0 and table.first_age <= age + table.select_period < table.last_age
    ]
    return float(np.median(steps)) if steps else 1.0


def _join_notices(table: MortalityTable) -> list[Notice]:
    """Ultimate rates set against the wrong age show as a jump at the end of the select period."""
    step = _step_after_select(table)
    if _USUAL_STEP[0] < step < _USUAL_STEP[1]:
        return []
    message = (
        f"q is typically multiplied by {step:.2g} at the end of the select period. "
        "Check that the file gives ultimate rates by attained age, as they were read."
    )
    return [JUMP_AFTER_SELECT_PERIOD(message)]
