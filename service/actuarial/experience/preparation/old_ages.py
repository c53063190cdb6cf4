"""Replace the death rates of the oldest ages by a curve that continues the younger ones."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.ages import AgeGroup
from service.actuarial.experience.believable import believable_ages
from service.actuarial.experience.dataset import Dataset
from service.actuarial.experience.preparation.outcome import Estimate, Prepared, first_cell
from service.actuarial.mortality import closure
from service.actuarial.mortality.closure import COALE_KISKER_END, SLOPE_AGES, SLOPE_BOUNDS
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.experience import CURVE_IMPLAUSIBLE, OLD_AGES_REPLACED, SLOPE_BOUNDED

Start = Literal["two_point", "smoothed"]
Keep = Literal["deaths", "exposure"]

COALE_KISKER_FROM = 85
_KANNISTO_FROM_AT_LATEST = 96
"""The Human Mortality Database trusts no observed rate above 95."""
_CURVE_END = 150
_HIGHEST_RATE = 2


@dataclass(frozen=True, eq=False)
class Curves:
    """`rates` is `(sex, age, year)` from `from_age` to 150, and NaN in a year without data."""

    from_age: int
    rates: Floats
    parameters: dict[str, Floats]
    notices: list[Notice]


def default_kannisto_age(dataset: Dataset) -> int:
    """The first age that is not believable for every sex."""
    _require_single_ages(dataset)
    last = min(believable_ages(dataset.experience(sex))[0][1] for sex in dataset.sexes)
    return min(last + 1, _KANNISTO_FROM_AT_LATEST, dataset.groups[-1].first)


def kannisto_curves(dataset: Dataset, from_age: int) -> Curves:
    """Fit logit m as a line in age to the ten ages below `from_age`, by Poisson likelihood."""
    deaths, exposure, empty = _window(dataset, from_age, -SLOPE_AGES, -1)
    if (
        thin := ~empty & (((deaths > 0).sum(axis=1) < 2) | (deaths.sum(1) >= exposure.sum(1)))
    ).any():
        raise _too_thin(dataset, thin, f"deaths at two or more of the {SLOPE_AGES} ages below")
    deaths, exposure = (
        np.where(empty[:, None], fill, x) for x, fill in ((deaths, 1), (exposure, 2))
    )
    offsets = (np.arange(SLOPE_AGES) - SLOPE_AGES + 1.0)[:, None]
    level = -np.log(exposure.sum(axis=1) / deaths.sum(axis=1) - 1)
    slope = np.full(level.shape, 0.1)
    for _ in range(500):
        rates = 1 / (1 + np.exp(-np.clip(level[:, None] + slope[:, None] * offsets, -30, 30)))
        scores = (deaths - exposure * rates) * (1 - rates)
        weights = exposure * rates * (1 - rates) ** 2
        centre = (weights * offsets).sum(axis=1) / weights.sum(axis=1)
        centred = offsets - centre[:, None]
        free = (scores * centred).sum(axis=1) / (weights * centred**2).sum(axis=1)
        turn = np.clip(slope + free, *SLOPE_BOUNDS) - slope
        shift = np.clip(scores.sum(axis=1) / weights.sum(axis=1) - turn * centre, -1, 1)
        level, slope = level + shift, slope + turn
        if not (moving := np.abs(shift) + np.abs(turn) > 1e-11).any():
            break
    else:
        raise _too_thin(dataset, moving, f"death rates well below 1 at the {SLOPE_AGES} ages below")
    rate = np.where(empty, np.nan, 1 / (1 + np.exp(-level)))
    notices = []
    if (held := ~empty & np.isclose(slope[..., None], SLOPE_BOUNDS, rtol=1e-12).any(-1)).any():
        message = (
            f"In {spans(dataset.years[held.any(axis=0)])}, the slope below age {from_age} was "
            f"outside {SLOPE_BOUNDS[0]} to {SLOPE_BOUNDS[1]}, and was held at that bound. "
            "A lower `from_age` rests on sounder ages."
        )
        notices.append(SLOPE_BOUNDED(message))
    rates = closure.kannisto(rate[:, None], slope[:, None], _steps(from_age))
    return Curves(from_age, rates, {"rate_below": rate, "slope": slope}, notices)


def coale_kisker_curves(
    dataset: Dataset, from_age: int, start: Start, rate_at_110: float | None
) -> Curves:
    """The rise of ln m slows by a constant each age, so as to end on `rate_at_110`.

    `two_point` starts from the rates at 84 and 85, for a `from_age` of 85; `smoothed` from those
    at 81 to 84, as in Sangklai (2015) with its slip corrected.
    """
    window = (-1, 0) if start == "two_point" else (-4, -1)
    deaths, exposure, empty = _window(dataset, from_age, *window)
    if (thin := ~empty & (deaths == 0).any(axis=1)).any():
        raise _too_thin(dataset, thin, "deaths at each of the ages that start it, next to")
    observed = np.where(empty[:, None], np.nan, deaths / np.where(exposure > 0, exposure, 1))
    rises = np.diff(np.log(observed), axis=1)
    ends = [rate_at_110 or closure.RATE_AT_110.get(sex, 1.0) for sex in dataset.sexes]
    span = COALE_KISKER_END - from_age + 1
    rate, slope = observed[:, 0], rises[:, 0]
    if start == "smoothed":
        mean, total = observed[:, 1:].mean(axis=1), rises.sum(axis=1) + 2 * rises[:, -1]
        excess = np.log(mean / np.array(ends)[:, None])
        slowing = ((span + 1) * total / 5 + excess) / ((span + 1) * (span / 2 + 3 / 5))
        last_rise = (total - 3 * slowing) / 5
        rate, slope = mean * np.exp(last_rise), last_rise - slowing
    steps = np.minimum(_steps(from_age), span)
    rates = np.array(
        [
            closure.coale_kisker(rate[sex], slope[sex], steps, span, end)
            for sex, end in enumerate(ends)
        ]
    )
    if (wild := (rates > _HIGHEST_RATE * np.array(ends)[:, None, None]).any(axis=1)).any():
        raise _too_thin(dataset, wild, "rates that rise less steeply around")
    notices = []
    slowing = 2 * (span * slope + np.log(rate / np.array(ends)[:, None])) / (span * (span - 1))
    if (odd := (slowing < 0) | (np.diff(rates, axis=1) < -1e-12).any(axis=1)).any():
        message = (
            f"In {spans(dataset.years[odd.any(axis=0)])}, the curve speeds up or falls with age, "
            "against the method's premise. Method kannisto rests on more ages."
        )
        notices.append(CURVE_IMPLAUSIBLE(message))
    parameters = {"rate_below": rate, "slope": slope, "slowing": slowing}
    return Curves(from_age, rates, parameters, notices)


def _steps(from_age: int) -> Ints:
    return np.arange(1, _CURVE_END - from_age + 2)[:, None]


def _window(dataset: Dataset, from_age: int, low: int, high: int) -> tuple[Floats, Floats, Bools]:
    """Deaths and exposure at ages around `from_age`, zero if unobserved; and the empty years."""
    _require_single_ages(dataset)
    first, top = dataset.groups[0].first, dataset.groups[-1].first
    if from_age + low < first or from_age + max(high + dataset.open_ended, 0) > top:
        raise InputError(
            "ages_not_covered",
            f"from_age: {from_age} needs single ages {from_age + low} to {from_age + high} to "
            f"start from and an age to replace; the dataset has {first} to {dataset.groups[-1]}.",
        )
    deaths, exposure = dataset.counts["deaths"], dataset.counts["exposure"]
    observed = np.isfinite(deaths) & (exposure > 0)
    rows = slice(from_age + low - first, from_age + high - first + 1)
    empty: Bools = observed[:, rows.start :].sum(axis=1) == 0
    return np.where(observed, deaths, 0)[:, rows], np.where(observed, exposure, 0)[:, rows], empty


def _require_single_ages(dataset: Dataset) -> None:
    if dataset.grouped:
        raise InputError("grouped_ages", "it needs single ages. Put `split_groups` before it.")


def _too_thin(dataset: Dataset, cells: Bools, need: str) -> InputError:
    return InputError(
        "too_little_data",
        f"no curve can be drawn for {first_cell(dataset, cells)}: it needs {need} `from_age`. "
        "Lower `from_age`, or try the other method.",
    )


def replace_old_ages(dataset: Dataset, curves: Curves, keep: Keep, to_age: int | None) -> Prepared:
    """Keep one measure, and set the other so that their ratio is on the curve.

    An open group is taken to be as a life table has it, which gives its rate and, with `to_age`,
    the shares of its single ages.
    """
    top, start = dataset.groups[-1].first, curves.from_age - dataset.groups[0].first
    if to_age is not None and (not dataset.open_ended or to_age < top):
        raise InputError(
            "ages_not_covered",
            f"to_age: it splits an open group that starts below it, and the last age here is "
            f"{dataset.groups[-1]}. Leave it out.",
        )
    to_age, groups = to_age or top, dataset.groups
    old = {name: counts[:, start:] for name, counts in dataset.counts.items()}
    rates = curves.rates[:, : to_age - curves.from_age + 1].copy()
    if dataset.open_ended:
        shares = _life_table(curves.rates[:, top - curves.from_age :], to_age - top)
        rates[:, -1] = shares["deaths"][:, -1] / shares["exposure"][:, -1]
        for name, parts in shares.items():
            split = old[name][:, -1:] * parts / parts.sum(axis=1, keepdims=True)
            old[name] = np.concatenate([old[name][:, :-1], split], axis=1)
        singles = (AgeGroup(age, age) for age in range(top, to_age))
        groups = (*groups[:-1], *singles, AgeGroup(to_age, None))
    # No exposure gives a cell without deaths the curve's rate, so there the exposure is kept.
    by_deaths = (old["deaths"] > 0) & ((keep == "deaths") | ~(old["exposure"] > 0))
    new = {
        "deaths": np.where(by_deaths, old["deaths"], rates * old["exposure"]),
        "exposure": np.where(by_deaths, old["deaths"] / rates, old["exposure"]),
    }
    counts = {
        name: np.concatenate(
            [whole[:, :start], np.where(np.isnan(new[name]), old[name], new[name])], axis=1
        )
        for name, whole in dataset.counts.items()
    }
    estimates: list[Estimate] = [
        {"sex": dataset.sexes[sex], "year": int(dataset.years[year])}
        | {name: float(values[sex, year]) for name, values in curves.parameters.items()}
        for sex, year in np.argwhere(np.isfinite(rates[:, 0]))
    ]
    message = (
        f"Rates from age {curves.from_age} are a curve, not observations; `{keep}` was kept and "
        "the other measure adjusted. Bands from a fit understate the doubt at those ages."
    )
    notices = [OLD_AGES_REPLACED(message), *curves.notices]
    return Prepared(replace(dataset, groups=groups, counts=counts), notices, estimates)


def _life_table(rates: Floats, singles: int) -> dict[str, Floats]:
    """Deaths and years lived under these rates: the first `singles` ages, then all the rest."""
    rates = np.nan_to_num(rates, nan=1.0)
    alive = np.exp(rates - np.cumsum(rates, axis=1))
    deaths = -alive * np.expm1(-rates)
    starts = np.arange(singles + 1)
    return {
        "deaths": np.add.reduceat(deaths, starts, axis=1),
        "exposure": np.add.reduceat(deaths / rates, starts, axis=1),
    }
