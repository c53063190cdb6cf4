"""Years in which mortality as a whole leaves its trend: passing shocks, and lasting breaks."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.grid import Experience
from service.notices import Notice
from service.notices.experience import LEVEL_BREAK, SHOCK_YEARS, refit

THRESHOLD = 4.0
"""A jump is a yearly change this many standard deviations from the usual one."""

CALMEST = 0.02
"""The least standard deviation assumed of a yearly change: winters differ by this much."""

NEIGHBOURS = 30
"""The usual change and its spread come from this many of the nearest changes."""

REMAINDER = 1 / 3
"""A shock lasts while this share of its jump remains."""

LONGEST_SHOCK = 5
"""A jump that remains for more years than this is a break."""

FEWEST_CHANGES = 4
NO_DEATHS = 0.25
"""Stands in for a weighted count of zero, so that a year without deaths is a jump too."""


@dataclass(frozen=True)
class Shock:
    """`jump` is in ln m, against the trend. A lasting one has only its first year in `years`."""

    years: tuple[int, ...]
    jump: float
    lasting: bool


def yearly_changes(
    experience: Experience, rows: Ints | slice = slice(None)
) -> tuple[Floats, Floats]:
    """`(year,)` twice: the change of ln m since the last year with data, and its Poisson variance.

    The change is the Mantel-Haenszel rate ratio over the ages in `rows`, so a population that
    grows older does not move it. It is NaN for the first year and for years without data.
    """
    observed = experience.observed[rows]
    deaths = np.where(observed, experience.deaths[rows], 0.0)
    exposure = np.where(observed, experience.exposure[rows], 0.0)
    columns = np.flatnonzero(observed.any(axis=0))
    before, after = columns[:-1], columns[1:]
    both = np.maximum(exposure[:, before] + exposure[:, after], np.finfo(float).tiny)
    now = (deaths[:, after] * (exposure[:, before] / both)).sum(axis=0)
    then = (deaths[:, before] * (exposure[:, after] / both)).sum(axis=0)
    known = now + then > 0
    now, then = np.maximum(now, NO_DEATHS), np.maximum(then, NO_DEATHS)
    change, variance = np.full((2, len(experience.years)), np.nan)
    change[after[known]] = np.log(now[known] / then[known])
    variance[after[known]] = 2 / (now + then)[known]
    return change, variance


def find_shocks(experience: Experience) -> list[Shock]:
    change, variance = yearly_changes(experience)
    known = np.isfinite(change)
    if known.sum() < FEWEST_CHANGES:
        return []
    with_data = experience.years[experience.observed.any(axis=0)]
    years, change, variance = experience.years[known], change[known], variance[known]
    gaps = years - with_data[np.searchsorted(with_data, years) - 1]
    shocks, position = [], 0
    while position < len(years):
        near = np.argsort(np.abs(years - years[position]), kind="stable")[:NEIGHBOURS]
        surprise = change - gaps * np.median(change[near] / gaps[near])
        spread = 1.4826 * np.median(np.abs(surprise[near]) / np.sqrt(gaps[near]))
        expected = max(spread**2, CALMEST**2 + variance[position]) * gaps[position]
        if surprise[position] ** 2 <= THRESHOLD**2 * expected:
            position += 1
            continue
        shock = _followed(years[position:], surprise[position:])
        shocks.append(shock)
        # The year after a shock falls back, which is no new jump.
        position += 1 if shock.lasting else len(shock.years) + 1
    return shocks


def _followed(years: Ints, surprise: Floats) -> Shock:
    """The jump in the first of `years`, for as long as it remains."""
    jump = float(surprise[0])
    gone = np.cumsum(surprise) / jump < REMAINDER
    length = int(gone.argmax()) if gone.any() else len(years)
    lasting = length > LONGEST_SHOCK
    return Shock(tuple(years[: 1 if lasting else length].tolist()), jump, lasting)


def shock_notices(
    experience: Experience, exclude_years: Collection[int] = (), sex: str = "total"
) -> list[Notice]:
    """A warning for each shock or break that excluding those years does not remove."""
    used = [year for year in experience.years.tolist() if year not in exclude_years]
    notices, shocks = [], find_shocks(experience)
    passing = (year for shock in shocks if not shock.lasting for year in shock.years)
    without_any = sorted({*exclude_years, *passing})
    for shock in shocks:
        first = shock.years[0]
        moved = "rise" if shock.jump > 0 else "fall"
        jump = f"Death rates {moved} {abs(np.expm1(shock.jump)):.0%} against their trend in {first}"
        if shock.lasting and used and used[0] < first <= used[-1]:
            message = (
                f"{jump} and stay there, as when registration or definitions change. A model "
                f"would read that as trend: start `years` at {first}."
            )
            notices.append(
                LEVEL_BREAK(message, refit(sex=sex, years=[first, int(experience.years[-1])]))
            )
        elif not shock.lasting and set(shock.years) & set(used):
            span = "" if len(shock.years) == 1 else f", and are off it in {first}-{shock.years[-1]}"
            message = (
                f"{jump}{span}. Such years distort the trend and the jump-off: unless you expect "
                f"the shock to last, set `exclude_years` to {list(shock.years)}."
            )
            notices.append(SHOCK_YEARS(message, refit(sex=sex, exclude_years=without_any)))
    return notices
