"""Select rates: which age they stand against, and how they join the ultimate ones."""

import re
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.problems import InputError
from service.formats.tables.entries import Contents, Entry, check_consecutive, in_order
from service.formats.tables.options import SelectLayout
from service.notices import Notice, Remedy
from service.notices import tables as notices

_USUAL_STEP = (0.7, 2.5)
_BAND = 5
_SPEAKS_OF_BANDS = re.compile(r"(?i)quinquennial|age groups?|age bands?")
_LEAST_FALLS = 3
"""Fewer rates out of order than this may be rounding."""
_ROUGHER = 1.2


def with_select_rates(
    ultimate: MortalityTable, entries: list[Entry], contents: Contents, given: SelectLayout | None
) -> tuple[MortalityTable, list[Notice]]:
    """`given` is the sender's word, which goes before the file's, and that before the rates'."""
    first_age, grid = _grid(entries, contents)
    banded = len(grid) > len({entry.age for entry in entries})
    message = "The select rates are for bands of issue ages, and each age has its band's."
    found = [notices.SINGLE_AGES_MADE(message)] if banded else []
    shift = contents.select_period if contents.ultimate_follows else 0
    by_issue = MortalityTable(ultimate.first_age + shift, ultimate.ultimate, first_age, grid)
    moved = _with_ultimate_moved(by_issue)
    tables: dict[SelectLayout, MortalityTable] = {
        "issue_age": moved or by_issue,
        "attained_age": _from_attained_ages(ultimate, first_age, grid),
    }
    shown = None if banded else _layout_shown(grid, tables)
    usual = "issue_age" if moved or banded else contents.usual_layout
    layout = given or contents.layout or shown or usual
    if grid.shape[1] == 1 and not shift:
        layout = "issue_age"
    elif layout is None:
        found.append(_unclear(contents))
    elif not given and shown not in (None, layout):
        message = (
            f"The select rates were read by {layout}, as the file says, but they fit {shown} "
            "better. Say which is right with `select_layout`."
        )
        found.append(notices.SELECT_LAYOUT_IN_DOUBT(message, _remedy(shown)))
    elif layout == "attained_age" and not (given or contents.layout):
        message = (
            "The select rates were read as standing against attained ages, as their order shows. "
            "If they are by issue age, upload the file with `select_layout=issue_age`."
        )
        found.append(notices.SELECT_BY_ATTAINED_AGE(message))
    table = tables[layout or "issue_age"]
    if table is moved:
        message = (
            "The ultimate rates stand against the issue ages and continue their select rates, "
            f"so each was read as that of {table.select_period} years later."
        )
        found.append(notices.ULTIMATE_BY_ISSUE_AGE(message))
    table = _without_padding(table)
    return table, found + _join_notices(table)


def _grid(entries: list[Entry], contents: Contents) -> tuple[int, Floats]:
    """`(age, policy year)` as the file has it. Each age in a band takes the band's rates."""
    by_year: dict[int, list[Entry]] = {}
    for entry in entries:
        by_year.setdefault(entry.elapsed or 0, []).append(entry)
    rates = {
        (entry.age + step, elapsed): entry.probability()
        for elapsed, column in by_year.items()
        for entry in in_order(column)
        for step in range(entry.ages.width)
    }
    ages = sorted({age for age, _ in rates})
    rows = dict(zip(ages, ages, strict=True))
    if _BAND in np.diff(ages) and _SPEAKS_OF_BANDS.search(contents.remarks):
        for age in ages:
            band = range(age - age % _BAND, age - age % _BAND + _BAND)
            rows |= {each: age for each in band if each >= age or each not in rows}
    check_consecutive(rows, "select rates at issue age")
    years = range(max(by_year) + 1)
    grid = np.array([[rates.get((rows[age], t), np.nan) for t in years] for age in sorted(rows)])
    return min(rows), grid


def _from_attained_ages(ultimate: MortalityTable, first_age: int, grid: Floats) -> MortalityTable:
    rows, years = np.nonzero(~np.isnan(grid))
    born = first_age + rows - years >= 0
    rows, years = rows[born], years[born]
    if not len(rows):
        return ultimate
    issued = rows - years
    select = np.full((np.ptp(issued) + 1, grid.shape[1]), np.nan)
    select[issued - issued.min(), years] = grid[rows, years]
    return replace(ultimate, first_select_age=first_age + int(issued.min()), select=select)


class _Order(NamedTuple):
    """Of the steps in ln q from one duration to the next at one attained age, ending at ultimate.

    Selection wears off, so the steps should not fall, and should change smoothly with age.
    """

    fall_count: int
    fall_size: float
    roughness: float

    @classmethod
    def of(cls, table: MortalityTable) -> Self:
        period = table.select_period
        q = np.full((max(table.last_age, table.select_ages.stop + period) + 1, period + 1), np.nan)
        q[table.first_age : table.last_age + 1, period] = table.ultimate
        for year in range(period):
            q[np.add(table.select_ages, year), year] = table.select[:, year]
        steps = np.diff(np.log(np.where((q > 0) & (q < 1), q, np.nan)), axis=1)
        changes = np.abs(np.diff(steps, axis=0))
        roughness = np.nansum(changes) / max(np.isfinite(changes).sum(), 1)
        return cls(int((steps < -1e-9).sum()), -float(steps[steps < -1e-9].sum()), float(roughness))


def _layout_shown(grid: Floats, tables: dict[SelectLayout, MortalityTable]) -> SelectLayout | None:
    """None where the rates fit both layouts about as well."""
    # Past the last issue age, a table by attained age has only its later policy years left.
    if len(grid) > 1 and np.isnan(grid[-1, 0]) and not np.isnan(grid[:, 0]).all():
        return "attained_age"
    issue, attained = _Order.of(tables["issue_age"]), _Order.of(tables["attained_age"])
    if attained.fall_count >= _LEAST_FALLS and attained.fall_size > _ROUGHER * issue.fall_size:
        return "issue_age"
    if attained.roughness > _ROUGHER * issue.roughness and issue.fall_size <= attained.fall_size:
        return "issue_age" if len(grid) > 2 * _BAND else None
    orderly = attained.fall_size <= issue.fall_size / 20
    smooth = attained.roughness <= _ROUGHER * issue.roughness + 1e-3
    return "attained_age" if issue.fall_count >= _LEAST_FALLS and orderly and smooth else None


def _unclear(contents: Contents) -> Notice:
    said = "Neither the file nor its rates show whether the select rates stand against the issue "
    said += "age or the attained age."
    if (
        contents.ultimate_follows
        and contents.reading
        and "ultimate" not in contents.reading.columns
    ):
        raise InputError("ambiguous_layout", f"{said} Say which with `select_layout`.")
    later = f", with each ultimate rate {contents.select_period} years later"
    return notices.ISSUE_AGE_ASSUMED(
        f"{said} The issue age was taken{later if contents.ultimate_follows else ''}. Say which "
        "is right with `select_layout`.",
        _remedy("issue_age"),
    )


def _remedy(layout: SelectLayout | None) -> Remedy:
    return Remedy("POST /v1/tables", {"select_layout": layout})


def _with_ultimate_moved(table: MortalityTable) -> MortalityTable | None:
    """The table with its ultimate rates moved, if they are those that follow each select row.

    Nothing in such a file says so. Its ultimate ages are its issue ages, and as they stand the
    rates jump after the select period, whereas once moved they carry on.
    """
    if table.select_ages != range(table.first_age, table.last_age + 1):
        return None
    moved = replace(table, first_age=table.first_age + table.select_period)
    as_read, once_moved = _step_after_select(table), _step_after_select(moved)
    return moved if 1 <= once_moved < _USUAL_STEP[1] <= as_read else None


def _step_after_select(table: MortalityTable) -> float:
    """The median of the first ultimate rate over the last select rate; 1 if they never meet."""
    steps = [
        table.ultimate[age + table.select_period - table.first_age] / rates[-1]
        for age, rates in zip(table.select_ages, table.select, strict=True)
        if rates[-1] > 0 and table.first_age <= age + table.select_period < table.last_age
    ]
    return float(np.median(steps)) if steps else 1.0


def _attained_ages(table: MortalityTable) -> Floats:
    return np.array(table.select_ages, np.float64)[:, None] + np.arange(table.select_period)


def _without_padding(table: MortalityTable) -> MortalityTable:
    """Some files fill their rectangle with zeros beyond the end of life."""
    padding = (_attained_ages(table) > table.last_age) & (table.select == 0)
    return replace(table, select=np.where(padding, np.nan, table.select))


def _join_notices(table: MortalityTable) -> list[Notice]:
    """Ultimate rates set against the wrong age show as a jump at the end of the select period."""
    found, attained = [], _attained_ages(table)
    filled = np.isnan(table.select) & (attained >= table.first_age) & (attained <= table.last_age)
    if filled.any():
        message = f"The ultimate rate stands in {filled.sum()} empty select cells."
        found.append(notices.SELECT_CELLS_FILLED(message))
    if not _USUAL_STEP[0] < (step := _step_after_select(table)) < _USUAL_STEP[1]:
        message = (
            f"q is typically multiplied by {step:.2g} at the end of the select period. "
            "Check that the file gives ultimate rates by attained age, as they were read."
        )
        found.append(notices.JUMP_AFTER_SELECT_PERIOD(message))
    return found
