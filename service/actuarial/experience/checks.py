"""What is wrong with a dataset, and the preparation step that would mend it."""

from collections.abc import Iterator

import numpy as np

from service.actuarial.arrays import Bools, Floats
from service.actuarial.experience.believable import falling_rates, placeholder_exposures
from service.actuarial.experience.dataset import Dataset
from service.actuarial.experience.grid import Experience
from service.actuarial.experience.shocks import dataset_shock_notices
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.experience import (
    AGE_HEAPING,
    DEATHS_WITHOUT_EXPOSURE,
    GROUPED_AGES,
    IMPLAUSIBLE_RATES,
    LEVEL_BREAK,
    MISSING_CELLS,
    PLACEHOLDER_EXPOSURE,
    RATES_FALL_WITH_AGE,
    UNKNOWN_AGES,
    preparation,
)

_HEAPING_AGES = (23, 72)
_HEAPING_INDEX = 1.1
"""The United Nations calls data "approximate" from a Whipple index of 110."""
_ZIGZAG = 0.05
_RATES_BELOW_ONE_UNTIL = 90
_FEWEST_DEATHS = 10
_LEVEL_AGES = (40, 89)
_USUAL_RATE_AT_65, _USUAL_SLOPE, _WIDEST_LEVEL = 0.015, 0.09, 10
"""National rates at 65 lie within about a factor of four of this one."""
_UNDER_REGISTRATION = " If deaths were under-registered, the step `correct_completeness` mends it."


def check(dataset: Dataset) -> list[Notice]:
    """A finding that holds for every sex is given once."""
    notices = list(_unknown_ages(dataset))
    if dataset.kind == "mortality" and dataset.grouped:
        group = next(group for group in dataset.groups if group.width > 1)
        message = (
            f"Ages are in groups, such as {group}, and a fit needs single ages. "
            "The step `split_groups` splits them."
        )
        notices.append(GROUPED_AGES(message, preparation("split_groups")))
    sexes_of: dict[Notice, list[str]] = {}
    for index, sex in enumerate(dataset.sexes):
        for notice in _findings(dataset, index):
            sexes_of.setdefault(notice, []).append(sex)
    for notice, sexes in sexes_of.items():
        prefix = "" if len(sexes) == len(dataset.sexes) else f"{' and '.join(sexes).capitalize()}: "
        notices.append(notice.framed(prefix))
    return [*notices, *_shocks(dataset)] if dataset.kind == "mortality" else notices


def _rows(dataset: Dataset, index: int) -> Experience:
    """For the checks that compare rows, which hold for groups as they do for single ages."""
    deaths, exposure = (dataset.counts[name][index] for name in ("deaths", "exposure"))
    return Experience(dataset.first_ages, dataset.years, deaths, exposure, dataset.open_ended)


def _shocks(dataset: Dataset) -> Iterator[Notice]:
    every = ((sex, _rows(dataset, index)) for index, sex in enumerate(dataset.sexes))
    sexes: dict[str, Experience] = {sex: rows for sex, rows in every if rows.observed.any()}
    if len(sexes) > 1:
        sexes.pop("total", None)
    for notice in dataset_shock_notices(sexes) if sexes else ():
        yield notice.framed(after=_UNDER_REGISTRATION * (notice.code == LEVEL_BREAK.code))


def _unknown_ages(dataset: Dataset) -> Iterator[Notice]:
    for name, unknown in dataset.unknown_age.items():
        if total := unknown.sum():
            share = total / (total + np.nansum(dataset.counts[name]))
            message = (
                f"{name.capitalize()}: {total:,.10g} of unknown age ({share:.2%}) are stored but "
                "not used. The step `spread_unknown_ages` shares them out."
            )
            yield UNKNOWN_AGES(message, preparation("spread_unknown_ages"))


def _findings(dataset: Dataset, index: int) -> Iterator[Notice]:
    counts = {name: values[index] for name, values in dataset.counts.items()}

    def where(cells: Bools) -> str:
        ages, years = dataset.first_ages[cells.any(axis=1)], dataset.years[cells.any(axis=0)]
        return f"{cells.sum():,} of the cells (ages {spans(ages)}; years {spans(years)})"

    missing = np.isnan(np.sum(list(counts.values()), axis=0))
    if missing.any():
        message = f"A count is missing in {where(missing)}. They are left out, not taken as zero."
        yield MISSING_CELLS(message)
    if dataset.kind == "illness":
        return
    deaths, exposure = counts["deaths"], counts["exposure"]
    if (unexposed := (deaths > 0) & (exposure == 0)).any():
        message = f"There are deaths but no exposure in {where(unexposed)}. They are left out."
        yield DEATHS_WITHOUT_EXPOSURE(message)
    young = dataset.first_ages[:, None] < _RATES_BELOW_ONE_UNTIL
    if (excess := young & (deaths > exposure) & (exposure > 0) & (deaths >= _FEWEST_DEATHS)).any():
        message = f"Deaths exceed exposure in {where(excess)}. Check those cells and their units."
        yield IMPLAUSIBLE_RATES(message)
    yield from _heaping(dataset, counts)
    rows = _rows(dataset, index)
    if rows.observed.any():
        yield from _unlikely_level(rows)
        yield from _old_ages(dataset, rows)


def _unlikely_level(rows: Experience) -> Iterator[Notice]:
    """A wrong unit that no header states shows only in the level of the rates."""
    low, high = _LEVEL_AGES
    cells = rows.observed & ((rows.ages >= low) & (rows.ages <= high))[:, None]
    usual = _USUAL_RATE_AT_65 * np.exp(_USUAL_SLOPE * (rows.ages[:, None] - 65))
    deaths, expected = rows.deaths[cells].sum(), (rows.exposure * usual)[cells].sum()
    fewer, more = sorted((deaths, expected))
    if more > _WIDEST_LEVEL * (fewer + _FEWEST_DEATHS):
        message = (
            f"There are {deaths:,.0f} deaths at ages {low}-{high}, where a usual population would "
            f"have about {expected:,.0f}. Check that deaths are from all causes, and that exposure "
            "is in person-years, not in thousands or months."
        )
        yield IMPLAUSIBLE_RATES(message)


def _old_ages(dataset: Dataset, rows: Experience) -> Iterator[Notice]:
    if (placeholders := placeholder_exposures(rows)).any():
        ages = ", ".join(str(dataset.groups[row]) for row in np.flatnonzero(placeholders)[:12])
        message = (
            f"Exposure at ages {ages} is the same in every year, so it looks like a placeholder. "
            "Do not fit those ages. At the oldest ages, the step `replace_old_ages` replaces "
            "their rates."
        )
        yield PLACEHOLDER_EXPOSURE(message)
    if fall := falling_rates(rows):
        message = (
            f"Death rates fall with age after {fall.peak_age}, as when ages are overstated or the "
            f"dead stay on a register. They are believable to age {fall.sound_to}, where a fit "
            "stops by default; the step `replace_old_ages` replaces those above."
        )
        yield RATES_FALL_WITH_AGE(
            message, None if dataset.grouped else preparation("replace_old_ages")
        )


def _heaping(dataset: Dataset, counts: dict[str, Floats]) -> Iterator[Notice]:
    low, high = _HEAPING_AGES
    rows = [row for row, group in enumerate(dataset.groups) if low <= group.first <= high]
    widths = {dataset.groups[row].width for row in rows if dataset.groups[row].last is not None}
    rows = [row for row in rows if dataset.groups[row].last is not None]
    if widths not in ({1}, {5}) or len(rows) < 6:
        return
    (width,) = widths
    round_age = dataset.first_ages[rows][1:-1] % (5 if width == 1 else 10) == 0
    for name, values in counts.items():
        totals = np.nansum(values[rows], axis=1)
        if totals.min() < 100 or round_age.all() or not round_age.any():
            continue
        # Each count against its neighbours. The median ignores one unusually large cohort.
        bumps = np.log(totals[1:-1]) - np.log(totals[:-2] * totals[2:]) / 2
        lift = np.median(bumps[round_age]) - (width == 5) * np.median(bumps[~round_age])
        noise = 3 / np.sqrt(totals.min())
        if abs(lift) > noise + (np.log(_HEAPING_INDEX) if width == 1 else 4 * _ZIGZAG):
            pattern = "heap on ages ending in 0 and 5" if width == 1 else "zigzag between groups"
            message = (
                f"The counts of {name} {pattern}, as when people round their age. The step "
                f"`smooth_groups`, with {name} among its `measures`, evens them out."
            )
            yield AGE_HEAPING(message, preparation("smooth_groups", measures=[name]))
