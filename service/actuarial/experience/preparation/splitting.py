"""Split age groups into single ages, keeping each group's total."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.ages import AgeGroup
from service.actuarial.experience.dataset import Dataset
from service.actuarial.experience.preparation.old_groups import STEEP_FROM, split_old_groups
from service.actuarial.experience.preparation.outcome import Prepared, first_cell, refuse_negative
from service.actuarial.problems import InputError
from service.notices.experience import GROUPS_SPLIT, INFANT_DEATHS_SPREAD, NOTHING_CHANGED

SplitMethod = Literal["monotone", "karup_king", "reference"]

_Split = Callable[[Ints, Floats], Floats]
"""From the exact ages that bound consecutive groups, and their totals, to single ages."""

_CHILDHOOD_ENDS = 10
_MEASURES = ("deaths", "exposure")

_NOTHING_TO_SPLIT = NOTHING_CHANGED("The ages are single already.")
_SMOOTHER_THAN_LIFE = GROUPS_SPLIT(
    "Single ages were estimated from groups. They are smoother than observed counts, so a fit's "
    "deviance and cohort effects say less than they seem to.",
)


def monotone(edges: Ints, totals: Floats) -> Floats:
    """Difference a cubic spline through the cumulative counts, limited by Hyman's (1983) filter.

    Infants are left off the curve when they are counted apart: they die too fast for a cubic.
    Children's deaths would still make a spline swing, so their slopes are Fritsch and Butland's.
    """
    from scipy.interpolate import CubicHermiteSpline, CubicSpline, PchipInterpolator

    widths = np.diff(edges)
    if edges[1] == 1 and len(totals) > 1:
        return np.concatenate([totals[:1], monotone(edges[1:], totals[1:])])
    cumulative = np.concatenate([[0], np.cumsum(totals)])
    densities = np.pad(totals / widths, 1, mode="edge")
    steepest = 3 * np.minimum(densities[:-1], densities[1:])
    slopes = np.clip(CubicSpline(edges, cumulative)(edges, 1), 0, steepest)
    children = edges <= _CHILDHOOD_ENDS
    slopes[children] = PchipInterpolator(edges, cumulative)(edges[children], 1)
    curve = CubicHermiteSpline(edges, cumulative, slopes)
    # Rounding in the cumulative counts can leave an empty age a hair below zero.
    return _scaled(np.maximum(np.diff(curve(np.arange(edges[0], edges[-1] + 1))), 0), edges, totals)


def karup_king(edges: Ints, totals: Floats) -> Floats:
    """Karup and King's osculatory split of five-year groups. Narrower groups are pooled to five.

    Their multipliers are a cubic Hermite curve through the cumulative counts, with central
    differences for slopes and one group more at each end, extrapolated by a parabola.
    """
    from scipy.interpolate import CubicHermiteSpline

    widths = np.diff(edges)
    if (widths == 1).all():
        return totals
    anchor = edges[int(np.argmax(widths == 5))]
    fives = edges[(edges - anchor) % 5 == 0]
    outside = (edges[:-1] < fives[0]) | (edges[:-1] >= fives[-1])
    if len(fives) < 4 or (np.diff(fives) != 5).any() or (widths[outside] > 1).any():
        raise InputError(
            "unsuitable_age_groups",
            "karup_king needs three or more five-year groups in a row, with no cell missing and no "
            f"wider group, and ages {edges[0]}-{edges[-1] - 1} are not that. Use method monotone.",
        )
    inside = totals[~outside]
    pooled = np.add.reduceat(inside, np.searchsorted(edges[:-1][~outside], fives[:-1]))
    below, above = (3 * (end[0] - end[1]) + end[2] for end in (pooled, pooled[::-1]))
    extended = np.concatenate([[below], pooled, [above]])
    slopes = (extended[:-1] + extended[1:]) / 10
    curve = CubicHermiteSpline(fives, np.concatenate([[0], np.cumsum(pooled)]), slopes)
    singles = np.ones(edges[-1] - edges[0])
    span = slice(fives[0] - edges[0], fives[-1] - edges[0])
    singles[span] = np.diff(curve(np.arange(fives[0], fives[-1] + 1)))
    singles[np.abs(singles) < 1e-12 * totals.sum()] = 0
    # A group that is pooled with others, such as 1-4, takes the curve's shape and its own total.
    rescaled = _scaled(singles, edges, totals)
    return np.where(np.repeat(widths == 5, widths) & (singles < 0), singles, rescaled)


def _scaled(shape: Floats, edges: Ints, totals: Floats) -> Floats:
    """`shape` by single age, scaled to each group's total; level where the shape is empty."""
    widths = np.diff(edges)
    sums = np.repeat(np.add.reduceat(shape, edges[:-1] - edges[0]), widths)
    shares: Floats = np.divide(shape, sums, out=np.repeat(1 / widths, widths), where=sums != 0)
    return shares * np.repeat(totals, widths)


def split_groups(dataset: Dataset, method: Literal["monotone", "karup_king"]) -> Prepared:
    """The open group is left as it is."""
    if not dataset.grouped:
        return Prepared(dataset, [_NOTHING_TO_SPLIT])
    split = monotone if method == "monotone" else karup_king
    closed = [group for group in dataset.groups if group.last is not None]
    edges = np.array([closed[0].first, *(group.first + group.width for group in closed)])
    counts = {}
    for name, grouped in dataset.counts.items():
        singles = np.apply_along_axis(_split_runs, 1, grouped[:, : len(closed)], edges, split)
        counts[name] = np.concatenate([singles, grouped[:, len(closed) :]], axis=1)
    notices = [_SMOOTHER_THAN_LIFE]
    redone = _resplit_old_groups(dataset, edges, counts, always=method == "monotone")
    if redone and method == "karup_king":
        message = (
            f"From age {STEEP_FROM}, karup_king's rates fell with age, so in {redone} of the sexes "
            "and years those groups were split as method monotone splits them."
        )
        notices.append(GROUPS_SPLIT(message))
    groups = (
        *(AgeGroup(age, age) for age in range(edges[0], edges[-1])),
        *dataset.groups[len(closed) :],
    )
    prepared = replace(dataset, groups=groups, counts=counts)
    refuse_negative(prepared, "The counts are too steep for karup_king. Use method monotone.")
    if closed[0].first == 0 and not closed[0].single:
        message = (
            f"Most deaths at {closed[0]} are infants', and no curve through the groups can show "
            "that. Fit from a later age, or split by method reference."
        )
        notices.append(INFANT_DEATHS_SPREAD(message))
    return Prepared(prepared, notices)


def _resplit_old_groups(
    dataset: Dataset, edges: Ints, singles: dict[str, Floats], always: bool
) -> int:
    """Mend `singles` in each sex and year, or only where rates fail to rise. Counts the mended."""
    steep, redone = np.repeat(edges[:-1] >= STEEP_FROM, np.diff(edges)), 0
    steep &= np.repeat(np.diff(edges) > 1, np.diff(edges))
    for sex, year in np.ndindex(len(dataset.sexes), len(dataset.years)) if steep.any() else ():
        deaths, exposure = (singles[name][sex, np.flatnonzero(steep), year] for name in _MEASURES)
        falls = (deaths[1:] * exposure[:-1] < deaths[:-1] * exposure[1:]) | (exposure[1:] < 0)
        if always or falls.any():
            totals = (dataset.counts[name][sex, : len(edges) - 1, year] for name in _MEASURES)
            split = split_old_groups(edges, *totals)
            ages = np.flatnonzero(steep & np.isfinite(split).all(axis=0))
            for name, counts in zip(_MEASURES, split, strict=True):
                singles[name][sex, ages, year] = counts[ages]
            redone += bool(len(ages))
    return redone


def _split_runs(totals: Floats, edges: Ints, split: _Split) -> Floats:
    singles = np.full(edges[-1] - edges[0], np.nan)
    for start, stop in _runs(np.isfinite(totals).tolist()):
        ages = slice(edges[start] - edges[0], edges[stop] - edges[0])
        singles[ages] = split(edges[start : stop + 1], totals[start:stop])
    return singles


def _runs(flags: Sequence[bool]) -> Iterator[tuple[int, int]]:
    changes = np.flatnonzero(np.diff([0, *flags, 0])).tolist()
    return zip(changes[::2], changes[1::2], strict=True)


def split_by_reference(
    dataset: Dataset, reference: Dataset, years: tuple[int, int] | None
) -> Prepared:
    """Give each age the share that it has in `reference`, pooled over `years`.

    An open group is split too, if the reference has a higher one.
    """
    if reference.kind != "mortality" or reference.grouped:
        raise InputError(
            "unsuitable_reference",
            "reference_dataset_id: the reference needs deaths and exposures by single age.",
        )
    parts = [_parts(group, reference) for group in dataset.groups]
    groups = tuple(part for inside in parts for part in inside)
    if groups == dataset.groups:
        return Prepared(dataset, [_NOTHING_TO_SPLIT])
    counts = {}
    for name, grouped in dataset.counts.items():
        pieces = []
        for row, inside in enumerate(parts):
            shares = np.ones((len(dataset.sexes), 1))
            if len(inside) > 1:
                shares = np.array(
                    [_shares(reference, name, sex, inside, years) for sex in dataset.sexes]
                )
            lost = np.zeros(grouped.shape, dtype=bool)
            lost[:, row] = (grouped[:, row] > 0) & (shares.sum(axis=1, keepdims=True) == 0)
            if lost.any():
                raise InputError(
                    "unsuitable_reference",
                    f"the reference gives no shares for the {name} of {first_cell(dataset, lost)}: "
                    "it has none at those ages in any year that has them all. Widen "
                    "`reference_years`, or use method monotone.",
                )
            pieces.append(shares[:, :, None] * grouped[:, row : row + 1])
        counts[name] = np.concatenate(pieces, axis=1)
    return Prepared(replace(dataset, groups=groups, counts=counts), [_SMOOTHER_THAN_LIFE])


def _parts(group: AgeGroup, reference: Dataset) -> list[AgeGroup]:
    inside = [part for part in reference.groups if group.covers(part)]
    whole = inside and (inside[0].first, inside[-1].last) == (group.first, group.last)
    if not whole and group.width > 1:
        raise InputError(
            "unsuitable_reference",
            f"reference_dataset_id: the reference does not have every age of {group}. "
            "Use one that does, or method monotone.",
        )
    return inside if whole else [group]


def _shares(
    reference: Dataset, name: str, sex: str, parts: list[AgeGroup], years: tuple[int, int] | None
) -> Floats:
    if sex not in reference.sexes:
        raise InputError("unsuitable_reference", f"reference_dataset_id: it has no {sex} data.")
    rows = [reference.groups.index(part) for part in parts]
    counts = reference.counts[name][reference.sexes.index(sex), rows]
    used = np.isfinite(counts.sum(axis=0))
    if years is not None:
        used &= (reference.years >= years[0]) & (reference.years <= years[1])
    pooled: Floats = counts[:, used].sum(axis=1)
    return pooled / (pooled.sum() or 1)
