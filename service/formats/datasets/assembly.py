"""Put the numbers of all files on one grid, refusing those that collide."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.ages import OLDEST_AGE, AgeGroup
from service.actuarial.problems import InputError
from service.formats.datasets.entries import SEXES, Entries, last_of

_KEYS = OLDEST_AGE + 3
_MOST_GROUPS = 400


@dataclass(frozen=True, eq=False)
class Grid:
    """Axes `(sex, group, year)`, with all of `SEXES`, and one more group last for unknown ages.

    Until the measures are paired, the groups may overlap.
    """

    groups: tuple[AgeGroup, ...]
    years: Ints

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(SEXES), len(self.groups) + 1, len(self.years)

    @cached_property
    def _slots(self) -> Ints:
        slots = np.full(_KEYS**2, len(self.groups))
        for slot, group in enumerate(self.groups):
            slots[_key(group.first, last_of(group))] = slot
        return slots

    def cells(self, entries: Entries) -> Ints:
        """Each number's position in the flattened grid."""
        groups = self._slots[_key(entries.first_ages, entries.last_ages)]
        years = entries.years - self.years[0]
        return np.ravel_multi_index((entries.sexes, groups, years), self.shape)

    def describe(self, sex: int, group: int, year: int) -> str:
        age = self.groups[group] if group < len(self.groups) else "unknown"
        return f"{SEXES[sex]}, age {age}, {self.years[year]}"


@dataclass(frozen=True, eq=False)
class Placed:
    """One measure on the grid. `written` also marks the cells that were there but empty."""

    values: Floats
    written: Bools
    parts: Sequence[Entries]
    grid: Grid

    @property
    def are_rates(self) -> bool:
        return self.parts[0].measure == "rate"

    def error(self, faulty: Bools, code: str, detail: str) -> InputError:
        """A refusal at the first faulty cell's place. `{cell}` in `detail` describes the cell."""
        sex, group, year = np.argwhere(faulty)[0].tolist()
        detail = detail.replace("{cell}", self.grid.describe(sex, group, year))
        for entries in self.parts:
            here = (entries.first_ages == self.grid.groups[group].first) & (entries.sexes == sex)
            for at in np.flatnonzero(here & (entries.years == self.grid.years[year]))[:1]:
                return entries.error(at, code, detail)
        return InputError(code, f"{self.parts[0].name}: {detail}")


def _key(first: Ints | int, last: Ints | int) -> Ints | int:
    return (first + 1) * _KEYS + last + 1


def groups_in(parts: Sequence[Entries]) -> list[AgeGroup]:
    """The known age groups, by their first age and then their last."""
    keys = np.concatenate(
        [_key(entries.first_ages, entries.last_ages) for entries in parts], axis=None
    )
    bounds = (divmod(key, _KEYS) for key in np.flatnonzero(np.bincount(keys)).tolist())
    groups = [AgeGroup(first - 1, last - 1 if last else None) for first, last in bounds if first]
    return sorted(groups, key=lambda group: (group.first, end_of(group)))


def end_of(group: AgeGroup) -> int:
    """The first age above the group."""
    return OLDEST_AGE + 2 if group.last is None else group.last + 1


def age_error(parts: Sequence[Entries], group: AgeGroup, code: str, detail: str) -> InputError:
    """A refusal at the first label of this group."""
    for entries in parts:
        for at in np.flatnonzero(entries.aged(group))[:1]:
            if "age" in entries.table:
                return entries.table.error(int(entries.indices[at]), "age", detail, code)
            return entries.error(at, code, detail)
    return InputError(code, f"{parts[0].name}: {detail}")


def make_grid(parts: Sequence[Entries]) -> Grid:
    groups = groups_in(parts)
    if not groups:
        raise parts[0].error(0, "no_data", "no row has a known age. Add the rows by age.")
    if len(groups) > _MOST_GROUPS:
        detail = f"there are {len(groups)} age groups, which overlap. Keep one set of them."
        raise age_error(parts, groups[-1], "overlapping_ages", detail)
    first, last = min(each.years.min() for each in parts), max(each.years.max() for each in parts)
    return Grid(tuple(groups), np.arange(first, last + 1))


def place(parts: Sequence[Entries], grid: Grid) -> Placed:
    cells = np.concatenate([grid.cells(entries) for entries in parts])
    uses = np.bincount(cells, minlength=int(np.prod(grid.shape)))
    if (uses > 1).any():
        raise _duplicate(parts, cells, grid)
    values = np.full(len(uses), np.nan)
    values[cells] = np.concatenate([entries.values for entries in parts])
    return Placed(values.reshape(grid.shape), (uses > 0).reshape(grid.shape), parts, grid)


class DuplicateError(InputError):
    """`parts` are the earlier and the later of the entries that collide.

    `position` is the later cell's column.
    """

    parts: tuple[Entries, Entries]
    position: int
    in_one_row: bool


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
    first = earlier.place(at)
    remedy = "Keep one; or if a column tells them apart, mark it as a `group` in `layout`"
    if earlier.table is not later.table:
        remedy = "Take one of the two tables out of `layout`, or give each its own `sex` there"
    elif earlier.indices[at] == later.indices[again]:
        remedy = "Take one of the two columns out of `layout`, or choose with `columns`"
    cell = grid.describe(*map(int, np.unravel_index(cells[second], grid.shape)))
    error = DuplicateError(
        "duplicate_cell",
        f"{later.place(again)}: a duplicate of {earlier.measure} for {cell}, already given at "
        f"{first[0].lower()}{first[1:]}. {remedy}.",
    )
    error.parts, error.position = (earlier, later), int(later.positions[again])
    error.in_one_row = bool(earlier.indices[at] == later.indices[again])
    return error
