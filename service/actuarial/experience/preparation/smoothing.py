"""Smooth five-year age groups, as the US Census Bureau's Population Analysis System does.

Each formula takes `(group, ...)` counts and leaves the groups that it cannot reach as they are.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.dataset import Dataset
from service.actuarial.experience.preparation.outcome import Prepared, first_cell, refuse_negative
from service.actuarial.experience.preparation.splitting import monotone
from service.actuarial.problems import InputError
from service.notices.experience import AGES_SMOOTHED

SmoothingMethod = Literal["carrier_farrag", "arriaga", "united_nations", "strong"]


def carrier_farrag(fives: Floats) -> Floats:
    """Split each inner decade by the fourth root of the ratio of its neighbours."""
    decades = _decades(fives)
    upper = fives[1::2].copy()
    younger, older = decades[:-2] ** 0.25, decades[2:] ** 0.25
    np.divide(decades[1:-1] * older, younger + older, out=upper[1:-1], where=younger + older != 0)
    return _halves(decades, upper)


def arriaga(fives: Floats) -> Floats:
    """Split each decade by a parabola through three."""
    return _parabolic_halves(_decades(fives))


def united_nations(fives: Floats) -> Floats:
    """A five-term moving average, which keeps no total."""
    smoothed = fives.copy()
    near, far = fives[1:-3] + fives[3:-1], fives[:-4] + fives[4:]
    smoothed[2:-2] = (10 * fives[2:-2] + 4 * near - far) / 16
    return smoothed


def strong(fives: Floats) -> Floats:
    """Average the inner decades with their neighbours, restore their sum, and split as Arriaga."""
    decades = _decades(fives)
    inner = (decades[:-2] + 2 * decades[1:-1] + decades[2:]) / 4
    sums = inner.sum(axis=0)
    decades[1:-1] = inner * decades[1:-1].sum(axis=0) / np.where(sums == 0, 1, sums)
    return _parabolic_halves(decades)


def _decades(fives: Floats) -> Floats:
    return fives[::2] + fives[1::2]


def _parabolic_halves(decades: Floats) -> Floats:
    upper = np.empty_like(decades)
    upper[1:-1] = (11 * decades[1:-1] + 2 * decades[2:] - decades[:-2]) / 24
    upper[0] = (8 * decades[0] + 5 * decades[1] - decades[2]) / 24
    upper[-1] = decades[-1] - (8 * decades[-1] + 5 * decades[-2] - decades[-3]) / 24
    return _halves(decades, upper)


def _halves(decades: Floats, upper: Floats) -> Floats:
    return np.stack([decades - upper, upper], axis=1).reshape(-1, *decades.shape[1:])


_FORMULAS: dict[SmoothingMethod, Callable[[Floats], Floats]] = {
    "carrier_farrag": carrier_farrag,
    "arriaga": arriaga,
    "united_nations": united_nations,
    "strong": strong,
}


def smooth_groups(
    dataset: Dataset,
    method: SmoothingMethod,
    measures: Sequence[str],
    ages: tuple[int, int] | None = None,
) -> Prepared:
    """Narrower groups and single ages are pooled to five years, smoothed, and split again."""
    edges = _five_year_edges(dataset, method, ages)
    starts = np.searchsorted(dataset.first_ages, edges)
    rows = slice(starts[0], starts[-1])
    counts = dict(dataset.counts)
    for name in measures:
        missing = np.zeros(counts[name].shape, dtype=bool)
        missing[:, rows] = np.isnan(counts[name][:, rows])
        if (holes := missing & ~missing[:, rows].all(axis=1, keepdims=True)).any():
            raise InputError(
                "missing_cells",
                f"{name} is missing for {first_cell(dataset, holes)}, and smoothing needs every "
                "age. Fill it in, or leave it out with `ages`.",
            )
        fives = np.add.reduceat(counts[name][:, rows], starts[:-1] - starts[0], axis=1)
        smoothed = _FORMULAS[method](fives.swapaxes(0, 1)).swapaxes(0, 1)
        counts[name] = counts[name].copy()
        for sex, year in np.argwhere(np.isfinite(fives[:, 0])):
            column = counts[name][sex, rows, year]
            column[:] = _unpooled(smoothed[sex, :, year], edges, dataset.first_ages[rows], column)
    prepared = replace(dataset, counts=counts)
    refuse_negative(
        prepared, f"The counts are too steep for {method}. Narrow `ages`, or use carrier_farrag."
    )
    unreached = 10 if method in ("carrier_farrag", "united_nations") else 0
    message = (
        f"{method} smoothed the five-year totals of ages {edges[0] + unreached}-"
        f"{edges[-1] - 1 - unreached}, and the other groups keep theirs."
    )
    return Prepared(prepared, [AGES_SMOOTHED(message)])


def _five_year_edges(
    dataset: Dataset, method: SmoothingMethod, ages: tuple[int, int] | None
) -> Ints:
    """The exact ages that bound whole decades; for the United Nations formula, whole fives."""
    top = dataset.groups[-1]
    bounds = [*dataset.first_ages.tolist(), *([] if top.last is None else [top.last + 1])]
    first, last = ages or (bounds[0], bounds[-1] - 1)
    unit, fewest = (5, 5) if method == "united_nations" else (10, 6)
    start = -(-max(first, bounds[0]) // unit) * unit
    edges = np.arange(start, min(last + 1, bounds[-1]) // unit * unit + 1, 5)
    if len(edges) <= fewest or not np.isin(edges, bounds).all():
        raise InputError(
            "unsuitable_age_groups",
            f"{method} needs at least {fewest} five-year groups in a row, starting at a multiple "
            f"of {unit}, and ages {first}-{last} do not have them. Set `ages` to a range that "
            "does, or split wider groups first with `split_groups`.",
        )
    return edges


def _unpooled(fives: Floats, edges: Ints, first_ages: Ints, original: Floats) -> Floats:
    """Five-year totals back on the dataset's rows. Children under five keep their own shares."""
    if len(first_ages) == len(fives):
        return fives
    if (fives < 0).any():
        # Left negative, for the caller to refuse.
        return np.repeat(fives, np.diff(np.searchsorted(first_ages, edges)))
    rows: Floats = np.add.reduceat(monotone(edges, fives), first_ages - edges[0])
    children = first_ages < 5
    if total := original[children].sum():
        rows[children] = original[children] * fives[0] / total
    return rows
