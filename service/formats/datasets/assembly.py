"""Put the numbers of all files on one grid, refusing those that collide or have no partner."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.ages import AgeGroup
from service.actuarial.problems import InputError
from service.formats.datasets.entries import SEXES, UNKNOWN, Entries
from service.formats.reading.labels import label
from service.notices import Notice
from service.notices.dataset_files import AGE_GROUPS_ASSUMED

_OPEN_FROM = 80


@dataclass(frozen=True, eq=False)
class Grid:
    """Axes `(sex, group, year)`, with one more group at the end for unknown ages.

    `slots` gives the position of each group as it was written, by `first * 1000 + last`.
    """

    sexes: tuple[str, ...]
    groups: tuple[AgeGroup, ...]
    years: Ints
    slots: dict[int, int]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.sexes), len(self.groups) + 1, len(self.years)

    def cells(self, entries: Entries) -> Ints:
        """Each number's position in the flattened grid."""
        keys, codes = np.unique(_age_keys(entries), return_inverse=True)
        groups = np.array([self.slots[key] for key in keys.tolist()])[codes]
        sexes = np.searchsorted([SEXES.index(sex) for sex in self.sexes], entries.sexes)
        return np.ravel_multi_index((sexes, groups, entries.years - self.years[0]), self.shape)

    def describe(self, cell: int) -> str:
        sex, group, year = np.unravel_index(cell, self.shape)
        age = self.groups[group] if group < len(self.groups) else "unknown"
        return f"{self.sexes[sex]}, age {age}, {self.years[year]}"


@dataclass(frozen=True, eq=False)
class Placed:
    """One measure on the grid. `written` also marks the cells that were there but empty."""

    values: Floats
    written: Bools
    parts: Sequence[Entries]
    grid: Grid

    def error(self, faulty: Bools, code: str, detail: str) -> InputError:
        """A refusal at the first faulty cell in the files. `{cell}` in `detail` describes it."""
        for entries in self.parts:
            cells = self.grid.cells(entries)
            for at in np.flatnonzero(faulty.ravel()[cells])[:1].tolist():
                return entries.error(
                    at, code, detail.replace("{cell}", self.grid.describe(cells[at]))
                )
        raise ValueError("No written cell is faulty.")


def place(parts: Sequence[Entries], grid: Grid) -> Placed:
    cells = np.concatenate([grid.cells(entries) for entries in parts])
    uses = np.bincount(cells, minlength=int(np.prod(grid.shape)))
    if (uses > 1).any():
        raise _duplicate(parts, cells, grid)
    values = np.full(len(uses), np.nan)
    values[cells] = np.concatenate([entries.values for entries in parts])
    return Placed(values.reshape(grid.shape), (uses > 0).reshape(grid.shape), parts, grid)


def _duplicate(parts: Sequence[Entries], cells: Ints, grid: Grid) -> InputError:
    repeated = np.ones(len(cells), dtype=bool)
    repeated[np.unique(cells, return_index=True)[1]] = False
    second = int(np.argmax(repeated))
    starts = np.cumsum([0, *(len(entries.values) for entries in parts)])

    def locate(number: int) -> tuple[Entries, int]:
        part = int(np.searchsorted(starts, number, side="right")) - 1
        return parts[part], number - int(starts[part])

    earlier, at = locate(int(np.argmax(cells == cells[second])))
    later, again = locate(second)
    table = earlier.table
    first = table.source.place(
        int(table.rows[earlier.indices[at]]), table.header[earlier.positions[at]]
    )
    remedy = "Keep one; a dataset holds one population, with each sex, age and year once"
    if earlier.table is not later.table:
        remedy += ". If these are two sexes, say male or female in each one's title or name"
        remedy += "; `sheet` reads a single sheet" if later.table.source.sheet else ""
    elif earlier.indices[at] == later.indices[again]:
        remedy = "Delete one of the two columns, or choose with `columns`"
    detail = (
        f"a duplicate of {earlier.measure} for {grid.describe(cells[second])}, already given at "
        f"{first[0].lower()}{first[1:]}. {remedy}."
    )
    return later.error(again, "duplicate_cell", detail)


def make_grid(parts: Sequence[Entries], allow_gaps: bool) -> tuple[Grid, list[Notice]]:
    written: dict[AgeGroup, tuple[Entries, int]] = {}
    for entries in parts:
        for at in np.unique(_age_keys(entries), return_index=True)[1].tolist():
            first, last = int(entries.first_ages[at]), int(entries.last_ages[at])
            if first != UNKNOWN:
                written.setdefault(
                    AgeGroup(first, None if last == UNKNOWN else last), (entries, at)
                )
    if not written:
        raise parts[0].error(0, "no_data", "no row has a known age. Add the rows by age.")
    ordered = sorted(written, key=lambda group: (group.first, group.width, group.last is None))
    _refuse_overlaps(ordered, written)
    meant, notices = _as_meant(ordered, written)
    groups = meant[:1]
    for (below, group), original in zip(pairwise(meant), ordered[1:], strict=True):
        gap = AgeGroup(below.first + below.width, group.first - 1)
        if gap.width and not allow_gaps:
            detail = f"ages {gap} are missing below this group. Add their rows."
            raise _age_error(written[original], "age_gap", detail)
        singles = [AgeGroup(age, age) for age in range(gap.first, group.first)]
        groups += [*(singles if below.single or not gap.width else [gap]), group]
    slots = {_age_key(UNKNOWN, UNKNOWN): len(groups)} | {
        _age_key(group.first, UNKNOWN if group.last is None else group.last): groups.index(real)
        for group, real in zip(ordered, meant, strict=True)
    }
    years = np.concatenate([entries.years for entries in parts])
    codes = np.unique(np.concatenate([entries.sexes for entries in parts]))
    sexes = tuple(SEXES[code] for code in codes.tolist())
    return Grid(sexes, tuple(groups), np.arange(years.min(), years.max() + 1), slots), notices


def _age_key(first: int, last: int) -> int:
    return first * 1000 + last


def _age_keys(entries: Entries) -> Ints:
    return entries.first_ages * 1000 + entries.last_ages


def _age_error(origin: tuple[Entries, int], code: str, detail: str) -> InputError:
    entries, at = origin
    return entries.table.error(int(entries.indices[at]), "age", detail, code)


def _refuse_overlaps(ordered: list[AgeGroup], written: dict[AgeGroup, tuple[Entries, int]]) -> None:
    for below, group in pairwise(ordered):
        if below.last is None or below.last >= group.first:
            other, at = written[below]
            place = other.table.source.place(int(other.table.rows[other.indices[at]]))
            same = other.table is written[group][0].table
            raise _age_error(
                written[group],
                "overlapping_ages" if same else "mismatched_files",
                f"age {group} overlaps age {below} at {place[0].lower()}{place[1:]}. Use the same "
                "groups throughout, with both ends included, as in 0-4, 5-9; delete subtotals.",
            )


def _as_meant(
    ordered: list[AgeGroup], written: dict[AgeGroup, tuple[Entries, int]]
) -> tuple[list[AgeGroup], list[Notice]]:
    """See through groups named by their first age alone, and "over 85" that follows 80-84."""
    meant, top = list(ordered), ordered[-1]
    steps = np.diff([group.first for group in ordered])
    if all(group.width == 1 for group in ordered) and _skip_like_groups(ordered):
        meant[:-1] = [AgeGroup(below.first, above.first - 1) for below, above in pairwise(ordered)]
        if top.single:
            last = None if top.first >= _OPEN_FROM else top.first + int(steps[-1]) - 1
            meant[-1] = AgeGroup(top.first, last)
        message = (
            f"The ages skip, so each was read as the start of a group, up to {meant[-2]} and "
            f"{meant[-1]}. Write the groups out if that is wrong."
        )
        return meant, [AGE_GROUPS_ASSUMED(message)]
    if len(steps) and top.last is None and steps[-1] == ordered[-2].width + 1:
        entries, at = written[top]
        text = label(entries.table.cells[entries.indices[at], entries.table.positions["age"]])
        if str(top.first - 1) in text:
            meant[-1] = AgeGroup(top.first - 1, None)
            message = f'"{text}" follows {ordered[-2]}, so it was read as {meant[-1]}.'
            return meant, [AGE_GROUPS_ASSUMED(message)]
    return meant, []


def _skip_like_groups(ordered: list[AgeGroup]) -> bool:
    """Ages that never adjoin, or that end by going from one multiple of five to the next."""
    ages = np.array([group.first for group in ordered])
    skips = np.diff(ages) > 1
    if skips.sum() < 2:
        return False
    after = ages[int(np.argmax(skips)) + 1 :]
    return bool(skips.all() or (after % 5 == 0).all())
