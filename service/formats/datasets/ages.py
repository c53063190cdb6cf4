"""From the age groups that files write to the one set of groups that all their counts share."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from service.actuarial.arrays import Bools, Floats
from service.actuarial.experience.ages import AgeGroup
from service.formats.datasets.assembly import Grid, Placed, age_error, end_of, groups_in
from service.formats.datasets.entries import Entries, last_of
from service.notices import Notice
from service.notices.dataset_files import (
    AGE_GROUPS_ASSUMED,
    AGES_POOLED,
    CELLS_UNPAIRED,
    SUBTOTALS_SKIPPED,
    TOTAL_MISMATCH,
)

_OPEN_FROM = 80
_NOBODY_ABOVE = 105


def as_meant(parts: list[Entries], notices: list[Notice]) -> list[Entries]:
    """See through groups named by their first age alone, and open groups that do not say so."""
    measures = dict.fromkeys(entries.measure for entries in parts)
    everyone, found = groups_in(parts), []
    for measure in measures:
        own = [entries for entries in parts if entries.measure == measure]
        groups = groups_in(own)
        meant, message = _starts(groups, everyone) or _top(own, groups, everyone) or ({}, "")
        if message and AGE_GROUPS_ASSUMED(message) not in notices:
            notices.append(AGE_GROUPS_ASSUMED(message))
        found += [_renamed(entries, meant) for entries in own]
    return found


Meant = tuple[dict[AgeGroup, AgeGroup], str]


def _starts(groups: list[AgeGroup], everyone: list[AgeGroup]) -> Meant | None:
    """Ages that never adjoin, or that end by going from one multiple of five to the next."""
    ages = sorted({group.first for group in groups})
    skips = np.diff(ages) > 1
    if skips.sum() < 2 or any(group.width > 1 for group in groups):
        return None
    by_fives = all(age % 5 == 0 for age in ages[int(np.argmax(skips)) + 1 :])
    # Beside a partner with more ages, those that skip at random are only the ones with deaths.
    if not (by_fives or (skips.all() and groups == everyone)):
        return None
    last = None if ages[-1] >= _OPEN_FROM else 2 * ages[-1] - ages[-2] - 1
    ends = dict(zip(ages, [*(age - 1 for age in ages[1:]), last], strict=True))
    meant = {group: AgeGroup(group.first, ends[group.first]) for group in groups if group.single}
    message = (
        f"The ages skip, so each was read as the start of a group, up to {ages[-2]}-{ages[-1] - 1} "
        f"and {meant.get(groups[-1], groups[-1])}. Write the groups out if that is wrong."
    )
    return meant, message


def _top(parts: list[Entries], groups: list[AgeGroup], everyone: list[AgeGroup]) -> Meant | None:
    if len(groups) < 2:
        return None
    below, top = groups[-2:]
    if top.last is None and top.first == end_of(below) + 1:
        labels = (entries.frame.labels("age") for entries in parts)
        texts = (
            each.texts[each.values.index(top)] for each in labels if each and top in each.values
        )
        if str(top.first - 1) in (text := next(texts, "")):
            meant = AgeGroup(top.first - 1, None)
            return {top: meant}, f'"{text}" follows {below}, so it was read as {meant}.'
    opens = [group for group in everyone if group.last is None]
    if top.last is None or not opens or set(opens) & set(groups):
        return None

    def total(group: AgeGroup) -> float:
        return sum(np.nansum(each.values[each.first_ages == group.first]) for each in parts)

    heaped = top.first >= _OPEN_FROM and top.width <= below.width and total(top) > total(below)
    if not (heaped or top.last >= _NOBODY_ABOVE):
        return None
    meant = AgeGroup(top.first, None)
    if top.first >= _NOBODY_ABOVE > opens[0].first:
        return {top: meant}, ""
    message = (
        f"{parts[0].name} ends at age {top}, and its partner in an open group, so "
        f"{top} was read as {meant}."
    )
    return {top: meant}, message


def _renamed(entries: Entries, meant: dict[AgeGroup, AgeGroup]) -> Entries:
    if not meant:
        return entries
    firsts, lasts = entries.first_ages.copy(), entries.last_ages.copy()
    for written, group in meant.items():
        here = entries.aged(written)
        firsts[here], lasts[here] = group.first, last_of(group)
    return replace(entries, first_ages=firsts, last_ages=lasts)


def on_shared_groups(placed: dict[str, Placed], notices: list[Notice]) -> dict[str, Placed]:
    """Drop subtotals, and add up the ages that some measure or year gives only together."""
    grid = next(iter(placed.values())).grid
    if not any(end_of(below) > above.first for below, above in pairwise(grid.groups)):
        return placed
    placed = {name: _finest(one, notices) for name, one in placed.items()}
    counted = _groups(grid, np.any([np.isfinite(one.values) for one in placed.values()], axis=0))
    empty = _groups(grid, np.any([one.written for one in placed.values()], axis=0))
    groups = _merged(counted)
    for group in sorted(empty, key=lambda each: end_of(each) - each.first):
        if not any(_overlap(group, other) for other in groups):
            groups.append(group)
    shared = Grid(tuple(sorted(groups, key=lambda group: group.first)), grid.years)
    if pooled := [group for group in shared.groups if sum(map(group.covers, counted)) > 1]:
        rates = placed.get("rate")
        if rates and not set(_groups(grid, np.isfinite(rates.values))) <= set(groups):
            detail = (
                f"the rates are by finer ages than {pooled[0]}, and rates cannot be added up. "
                "Send both files by the same age groups."
            )
            raise age_error(rates.parts, pooled[0], "mismatched_files", detail)
        few = pooled if len(pooled) < 5 else [*pooled[:2], "...", pooled[-1]]
        message = (
            "The files, or their years, differ in their age groups. Finer ages were added up to "
            f"the groups that all of them share: {', '.join(map(str, few))}."
        )
        notices.append(AGES_POOLED(message))
    return {name: _pooled(one, shared, notices) for name, one in placed.items()}


def _groups(grid: Grid, cells: Bools) -> list[AgeGroup]:
    return [grid.groups[at] for at in np.flatnonzero(cells[:, :-1].any(axis=(0, 2)))]


def _overlap(one: AgeGroup, other: AgeGroup) -> bool:
    return one.first < end_of(other) and other.first < end_of(one)


def _merged(groups: Iterable[AgeGroup]) -> list[AgeGroup]:
    merged: list[AgeGroup] = []
    for group in groups:
        if merged and _overlap(merged[-1], group):
            merged[-1] = AgeGroup(merged[-1].first, max(merged[-1], group, key=end_of).last)
        else:
            merged.append(group)
    return merged


def _tiled(group: AgeGroup, parts: Sequence[AgeGroup]) -> bool:
    reached = {group.first}
    for part in parts:
        if part.first in reached:
            reached.add(end_of(part))
    return end_of(group) in reached


def _finest(one: Placed, notices: list[Notice]) -> Placed:
    """In each sex and year, a group gives way to its parts, or else they give way to it."""
    grid, values, written = one.grid, one.values.copy(), one.written.copy()
    own = {group: grid.groups.index(group) for group in _groups(grid, written)}
    subtotals = []
    for group in sorted(own, key=lambda each: end_of(each) - each.first):
        parts = [part for part in own if part != group and group.covers(part)]
        slots, slot = [own[part] for part in parts], own[group]
        both = np.isfinite(values[:, slot]) & np.isfinite(values[:, slots]).any(axis=1)
        if not both.any():
            continue
        if _tiled(group, parts):
            subtotals.append(group)
            notices += _mismatch(one, slot, _sum(values, grid, group, slots))
            slots = [slot]
        elif parts == [AgeGroup(group.first, group.first)] and group.last is None:
            detail = (
                f"age {group} overlaps age {parts[0]}. Leave one out, with `means` in `layout`."
            )
            raise age_error(one.parts, group, "overlapping_ages", detail)
        else:
            message = (
                f"{one.parts[0].name} gives {group} and only some of the ages in "
                f"it, such as {parts[0]}. The whole group was used."
            )
            notices.append(AGES_POOLED(message))
        values[:, slots] = np.where(both[:, None], np.nan, values[:, slots])
        written[:, slots] &= ~both[:, None]
    for (below, low), (above, high) in combinations(own.items(), 2):
        if _overlap(below, above) and np.isfinite(values[:, low] + values[:, high]).any():
            detail = (
                f"age {above} overlaps age {below}. Groups include both their ends, as in 0-4, "
                "5-9. Say what each stands for, with `means` in `layout`."
            )
            raise age_error(one.parts, above, "overlapping_ages", detail)
    if subtotals:
        listed = ", ".join(map(str, subtotals[:3])) + ", ..." * (len(subtotals) > 3)
        message = f"{one.parts[0].name}: ages {listed} were left out as subtotals."
        notices.append(SUBTOTALS_SKIPPED(message))
    return replace(one, values=values, written=written)


def _mismatch(one: Placed, slot: int, sums: Floats) -> list[Notice]:
    faulty = np.zeros(one.grid.shape, dtype=bool)
    stated = one.values[:, slot]
    faulty[:, slot] = np.abs(sums - stated) > 0.01 * stated + 10
    if one.are_rates or not faulty.any():
        return []
    detail = "the subtotal for {cell} is not the sum of its ages, which were used."
    return [TOTAL_MISMATCH(one.error(faulty, "", detail).detail)]


def _sum(values: Floats, grid: Grid, group: AgeGroup, slots: list[int]) -> Floats:
    """`(sex, year)`, with NaN where the counts in `slots` do not make up the whole group."""
    widths = np.array([end_of(grid.groups[slot]) - grid.groups[slot].first for slot in slots])
    covered = (np.isfinite(values[:, slots]) * widths[:, None]).sum(axis=1)
    return np.where(
        covered == end_of(group) - group.first, np.nansum(values[:, slots], axis=1), np.nan
    )


def _pooled(one: Placed, shared: Grid, notices: list[Notice]) -> Placed:
    values, written = np.full(shared.shape, np.nan), np.zeros(shared.shape, dtype=bool)
    values[:, -1], written[:, -1] = one.values[:, -1], one.written[:, -1]
    for at, group in enumerate(shared.groups):
        slots = [slot for slot, part in enumerate(one.grid.groups) if group.covers(part)]
        values[:, at] = _sum(one.values, one.grid, group, slots)
        written[:, at] = one.written[:, slots].any(axis=1)
        if (np.isnan(values[:, at]) & np.isfinite(one.values[:, slots]).any(axis=1)).any():
            place = one.parts[0].name
            message = f"{place} lacks some of the ages in {group}, and there the group is missing."
            notices.append(CELLS_UNPAIRED(message))
    return Placed(values, written, one.parts, shared)
