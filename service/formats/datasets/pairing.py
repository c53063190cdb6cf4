"""Keep the sexes, years and ages that the measures share, and say what was left out."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from service.actuarial.arrays import Bools
from service.actuarial.experience.ages import AgeGroup
from service.actuarial.problems import InputError
from service.formats.datasets.ages import on_shared_groups
from service.formats.datasets.assembly import Grid, Placed, age_error, end_of
from service.formats.datasets.entries import SEXES
from service.formats.datasets.values import Period
from service.notices import Notice
from service.notices.dataset_files import (
    CELLS_UNPAIRED,
    OTHER_SEXES_DROPPED,
    PERIODS_CENTRED,
    POPULATION_NOT_MID_YEAR,
    SEXES_ADDED,
    UNSHARED_LEFT_OUT,
)
from service.notices.experience import preparation

Measures = dict[str, Placed]

_SEX, _AGE, _YEAR = range(3)


def paired(placed: Measures, sex: str | None, allow_gaps: bool, notices: list[Notice]) -> Measures:
    """The measures on one grid whose groups adjoin. A sex that is not kept has nothing written."""
    placed = _of_shared_sexes(placed, sex, notices)
    placed = _over_periods(placed, notices)
    placed, spare = _of_shared_years(placed, notices)
    placed = on_shared_groups(placed, notices)
    ages = _shared(placed, _AGE, notices)
    placed = {name: _only(one, _AGE, ages) for name, one in placed.items()}
    _warn_of_holes(placed, spare, notices)
    return _adjoining(placed, allow_gaps)


def _present(one: Placed, axis: int) -> Bools:
    return np.asarray(one.written.any(axis=tuple({_SEX, _AGE, _YEAR} - {axis})))


def _only(one: Placed, axis: int, kept: Bools) -> Placed:
    if not (_present(one, axis) & ~kept).any():
        return one
    kept = np.expand_dims(kept, tuple({_SEX, _AGE, _YEAR} - {axis}))
    return replace(one, values=np.where(kept, one.values, np.nan), written=one.written & kept)


def _described(grid: Grid, axis: int, kept: Bools) -> str:
    at = np.flatnonzero(kept[: len(grid.groups)] if axis == _AGE else kept)
    if axis == _SEX or not len(at):
        return " and ".join(SEXES[code] for code in at) or "none"
    labels = grid.groups if axis == _AGE else grid.years.tolist()
    return " to ".join(dict.fromkeys([str(labels[at[0]]), str(labels[at[-1]])]))


def _shared(
    placed: Measures, axis: int, notices: list[Notice], spare: Bools | None = None
) -> Bools:
    """What every measure has along an axis, or for ages, from the first such to the last."""
    grid, what = next(iter(placed.values())).grid, ("sexes", "ages", "years")[axis]
    each = {name: _present(one, axis) for name, one in placed.items()}
    kept: Bools = np.all(list(each.values()), axis=0)
    listed = ", and ".join(
        f"{name} for {_described(grid, axis, has)}" for name, has in each.items()
    )
    if not (kept[:-1] if axis == _AGE else kept).any():
        raise InputError(
            "mismatched_files",
            f"The files share no {what}: they have {listed}. Send files that overlap.",
        )
    if axis == _AGE:
        first, last = np.flatnonzero(kept[:-1])[[0, -1]]
        kept[first:last] = kept[-1] = True
    if any((has & ~(kept if spare is None else kept | spare)).any() for has in each.values()):
        message = (
            f"The files differ in their {what}: they have {listed}. Only those that they share "
            f"were kept: {_described(grid, axis, kept)}."
        )
        notices.append(UNSHARED_LEFT_OUT(message))
    return kept


def _of_shared_sexes(placed: Measures, sex: str | None, notices: list[Notice]) -> Measures:
    """A total beside both sexes only repeats them, unless it is all that a partner has."""
    has = {name: _present(one, _SEX) for name, one in placed.items()}
    apart, together = np.array([True, True, False]), np.array([False, False, True])
    if all(each[:2].all() for each in has.values()):
        totals = sex == "total" and all(each[2] for each in has.values())
        kept = together if totals else apart
        found = np.any(list(has.values()), axis=0)
    elif all(each[:2].all() or (each == together).all() for each in has.values()):
        placed = {name: one if has[name][2] else _added(one) for name, one in placed.items()}
        found = kept = together
        for name in (name for name, each in has.items() if each[:2].all()):
            message = f"Only some files are by sex, so the {name} of both sexes together were used."
            notices.append(SEXES_ADDED(message))
    else:
        found = kept = _shared(placed, _SEX, notices)
    names = _described(next(iter(placed.values())).grid, _SEX, found)
    if sex is not None and not (sex == "total" and kept is apart):
        wanted = np.array(SEXES) == sex
        if not (kept & wanted).any():
            raise InputError(
                "sex_not_covered",
                f"`sex` is {sex}, but the data, its title or its file's name says {names}. "
                "Leave `sex` out, or correct the file.",
            )
        if (wanted != found).any():
            message = f"The data is for {names}; only {sex} was kept, as `sex` asks."
            notices.append(OTHER_SEXES_DROPPED(message))
        kept = wanted
    return {name: _only(one, _SEX, kept) for name, one in placed.items()}


def _added(one: Placed) -> Placed:
    if one.are_rates:
        detail = "these rates are by sex, and their partner is not. Send both by sex, or neither."
        raise one.parts[0].error(0, "mismatched_files", detail)
    values, written = one.values.copy(), one.written.copy()
    values[2], written[2] = values[:2].sum(axis=0), written[:2].any(axis=0)
    values[2, -1] = np.nansum(values[:2, -1], axis=0)
    return replace(one, values=values, written=written)


def _over_periods(placed: Measures, notices: list[Notice]) -> Measures:
    """Beside counts for several years together, yearly ones are added up over the same years."""
    each = {name: {p for part in one.parts for p in part.periods} for name, one in placed.items()}
    periods = sorted(set().union(*each.values()), key=lambda period: (period.first, period.last))
    if not periods:
        return placed
    # 1950-1955 runs from mid-year to mid-year if 1955-1960 follows it.
    chained = any(one.last == next_one.first for one, next_one in pairwise(periods))
    chained = chained or (periods[0].last - periods[0].first) % 5 == 0
    for name, one in placed.items():
        if not each[name]:
            placed = placed | {name: _summed(one, periods, chained)}
        elif {own.middle for own in each[name]} & {p.middle for p in set(periods) - each[name]}:
            detail = "its periods are not those of its partner. Send both for the same periods."
            raise one.parts[0].error(0, "mismatched_files", detail)
    first = periods[0]
    message = (
        f"The counts are for periods such as {first.first}-{first.last}. Each stands at its middle "
        f"year, here {first.middle}, and the years between are missing. Deaths and exposures were "
        "both taken as totals over the period, and a partner by single years was added up over it."
    )
    notices.append(PERIODS_CENTRED(message))
    return placed


def _summed(one: Placed, periods: list[Period], chained: bool) -> Placed:
    if one.are_rates:
        detail = "these rates are by year, and their partner by period. Send both alike."
        raise one.parts[0].error(0, "mismatched_files", detail)
    values, written = np.full(one.grid.shape, np.nan), np.zeros(one.grid.shape, dtype=bool)
    years, has = one.grid.years, _present(one, _YEAR)
    for period in periods:
        inside = np.flatnonzero(has & (years >= period.first) & (years <= period.last))
        if not {period.first, period.last} <= set(years[inside].tolist()):
            continue
        whole = len(inside) == period.last - period.first + 1
        if whole or (chained and one.parts[0].measure == "exposure"):
            at, counts = period.middle - years[0], one.values[..., inside]
            values[..., at] = (
                np.trapezoid(counts, years[inside]) if chained else counts.sum(axis=-1)
            )
            written[..., at] = one.written[..., inside].any(axis=-1)
    return replace(one, values=values, written=written)


def _of_shared_years(placed: Measures, notices: list[Notice]) -> tuple[Measures, Bools]:
    """Populations counted at one end of the year also keep the years that open or close others."""
    has = {name: _present(one, _YEAR) for name, one in placed.items()}
    shared = np.all(list(has.values()), axis=0)
    spare = np.zeros(len(shared), dtype=bool)
    yearly = not any(part.periods for one in placed.values() for part in one.parts)
    if "exposure" in placed and yearly:
        moment, extra = placed["exposure"].parts[0].counted_at, has["exposure"] & ~shared
        if moment is None and extra[0] and extra.sum() == 1 and shared[1:2].any():
            moment = "year_end"
        other_ends = {"year_end": [*shared[1:], False], "year_start": [False, *shared[:-1]]}
        if moment in other_ends:
            needed = has["exposure"] & other_ends[moment]
            spare = needed & ~shared
            notices.append(_not_mid_year(moment, mendable=bool(needed.any())))
    kept = _shared(placed, _YEAR, notices, spare) | spare
    return {name: _only(one, _YEAR, kept) for name, one in placed.items()}, spare


def _not_mid_year(moment: str, mendable: bool) -> Notice:
    message = (
        f"The exposures look like populations at {moment.replace('_', ' ')}, by their heading or "
        "by having one more year than the deaths. "
    )
    if not mendable:
        message += "They stand in for exposure, since no year has its population at both ends."
        return POPULATION_NOT_MID_YEAR(message)
    message += (
        f"If so, the step `mid_year_population` with `counted_at: {moment}` turns them into "
        "exposures."
    )
    return POPULATION_NOT_MID_YEAR(message, preparation("mid_year_population", counted_at=moment))


def _warn_of_holes(placed: Measures, spare: Bools, notices: list[Notice]) -> None:
    for name, one in placed.items():
        for other, partner in placed.items():
            alone = one.written & ~partner.written & ~spare
            alone[:, -1] = False
            if alone.any():
                detail = (
                    f"{name} for {{cell}} has no {other} to go with it, so the cell is missing, as "
                    f"are {alone.sum():,} in all. If an absent row means none, add it with a 0, or "
                    "the rates will be too high."
                )
                notices.append(CELLS_UNPAIRED(one.error(alone, "", detail).detail))
                return


def _adjoining(placed: Measures, allow_gaps: bool) -> Measures:
    """Without the years and ages that nothing has at the edges, and with those between."""
    first = next(iter(placed.values()))
    ages, years = (
        np.flatnonzero(np.any([_present(one, axis) for one in placed.values()], axis=0))
        for axis in (_AGE, _YEAR)
    )
    slots = {first.grid.groups[at]: int(at) for at in ages if at < len(first.grid.groups)}
    groups = list(slots)[:1]
    for below, group in pairwise(slots):
        gap = AgeGroup(end_of(below), group.first - 1)
        if gap.width and not allow_gaps:
            detail = f"ages {gap} are missing below this group. Add their rows."
            raise age_error(first.parts, group, "age_gap", detail)
        singles = [AgeGroup(age, age) for age in range(gap.first, group.first)]
        groups += [*(singles if below.single or not gap.width else [gap]), group]
    kept = slice(years[0], years[-1] + 1)
    grid = Grid(tuple(groups), first.grid.years[kept])
    source, target = [*slots.values(), -1], [*(at for at, g in enumerate(groups) if g in slots), -1]

    def moved(one: Placed) -> Placed:
        values, written = np.full(grid.shape, np.nan), np.zeros(grid.shape, dtype=bool)
        values[:, target] = one.values[:, source, kept]
        written[:, target] = one.written[:, source, kept]
        return Placed(values, written, one.parts, grid)

    return {name: moved(one) for name, one in placed.items()}
