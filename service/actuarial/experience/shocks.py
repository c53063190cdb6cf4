"""Years in which mortality as a whole leaves its trend: passing shocks, and lasting breaks."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.experience.grid import Experience
from service.notices import Notice, Remedy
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
    sexes: tuple[str, ...] = ()

    def __str__(self) -> str:
        first, moved = self.years[0], "rise" if self.jump > 0 else "fall"
        jump = f"Death rates {moved} {abs(np.expm1(self.jump)):.0%} against their trend in {first}"
        if self.lasting:
            return f"{jump} and stay there"
        return jump + (f", and are off it in {first}-{self.years[-1]}" if self.years[1:] else "")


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


def shared_shocks(sexes: Mapping[str, Experience]) -> list[Shock]:
    """The shocks of either sex or of both together, each once, with the sexes that show it.

    One sex can pass the threshold while the other falls just short of it. Leaving the years out
    for the one alone would part their forecasts for no reason.
    """
    found: list[Shock] = []
    pooled = [_pooled(list(sexes.values()))] if len(sexes) > 1 else []
    for shock in (one for each in [*pooled, *sexes.values()] for one in find_shocks(each)):
        met = next((known for known in found if set(known.years) & set(shock.years)), None)
        if met is None:
            found.append(shock)
        elif not (met.lasting or shock.lasting):
            found[found.index(met)] = replace(met, years=tuple(sorted({*met.years, *shock.years})))
    return [
        replace(shock, sexes=tuple(sex for sex, each in sexes.items() if _shows(each, shock)))
        for shock in sorted(found, key=lambda shock: shock.years)
    ]


def _pooled(experiences: list[Experience]) -> Experience:
    """Over the ages and years that all have. A cell is missing if it is for any."""
    ages = max(one.ages[0] for one in experiences), min(one.ages[-1] for one in experiences)
    years = max(one.years[0] for one in experiences), min(one.years[-1] for one in experiences)
    common = [one.window(ages, years) for one in experiences]
    return replace(
        common[0],
        deaths=np.sum([one.deaths for one in common], axis=0),
        exposure=np.sum([one.exposure for one in common], axis=0),
    )


def _shows(experience: Experience, shock: Shock) -> bool:
    change, _ = yearly_changes(experience)
    during = np.isin(experience.years, shock.years) & np.isfinite(change)
    if not during.any():
        return False
    return bool((np.cumsum(change[during] - np.nanmedian(change)) / shock.jump >= REMAINDER).any())


def sound_years(shocks: list[Shock], first: int) -> tuple[int, list[int]]:
    """The year of the last break, or else `first`; and the shock years from then on."""
    first = max([first, *(shock.years[0] for shock in shocks if shock.lasting)])
    passing = (year for shock in shocks if not shock.lasting for year in shock.years)
    return first, [year for year in passing if year >= first]


def shock_notices(
    experience: Experience,
    exclude_years: Collection[int] = (),
    sex: str = "total",
    other_sex: Experience | None = None,
) -> list[Notice]:
    """For one sex: a warning for each shock or break that excluding those years does not remove."""
    shocks = shared_shocks({sex: experience} | ({"other": other_sex} if other_sex else {}))
    used = [year for year in experience.years.tolist() if year not in exclude_years]
    without_any = sorted({*exclude_years, *sound_years([s for s in shocks if not s.lasting], 0)[1]})
    notices = []
    for shock in (shock for shock in shocks if sex in shock.sexes):
        if shock.lasting and used and used[0] < shock.years[0] <= used[-1]:
            years = [shock.years[0], int(experience.years[-1])]
            notices.append(_notice(shock, refit(sex=sex, years=years)))
        elif not shock.lasting and set(shock.years) & set(used):
            notices.append(_notice(shock, refit(sex=sex, exclude_years=without_any)))
    return notices


def dataset_shock_notices(sexes: Mapping[str, Experience]) -> list[Notice]:
    """One warning for each shock or break, with one remedy for them all and for every sex."""
    shocks, years = shared_shocks(sexes), np.concatenate([one.years for one in sexes.values()])
    if not shocks:
        return []
    first, excluded = sound_years(shocks, int(years.min()))
    fields = {"years": [first, int(years.max())]} if first > years.min() else {}
    remedy = Remedy(
        "POST /v1/forecasts", fields | ({"exclude_years": excluded} if excluded else {})
    )
    return [
        _notice(shock, remedy).framed(
            f"{shock.sexes[0].capitalize()}: " if 0 < len(shock.sexes) < len(sexes) else ""
        )
        for shock in shocks
    ]


def _notice(shock: Shock, remedy: Remedy) -> Notice:
    if shock.lasting:
        message = (
            f"{shock}, as when registration or definitions change. A model would read that as "
            f"trend: start `years` at {shock.years[0]}."
        )
        return LEVEL_BREAK(message, remedy)
    message = (
        f"{shock}. Such years distort the trend and the jump-off: unless you expect the shock to "
        f"last, set `exclude_years` to {list(shock.years)}."
    )
    return SHOCK_YEARS(message, remedy)
