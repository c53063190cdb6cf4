"""The force of mortality that a standard expects in each cell. It is NaN where there is none."""

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.experience.dataset import Dataset
from service.actuarial.experience.studies.calendar import DAYS_A_YEAR
from service.actuarial.experience.studies.cells import Cells, numbered
from service.actuarial.experience.studies.ratios import quotient
from service.actuarial.mortality.tracks import Line, Track, TrackedRates
from service.actuarial.problems import InputError
from service.notices import Notice

_NOT_COVERED = ("age_not_covered", "year_not_covered")


def of_rates(
    cells: Cells, rates: TrackedRates, changes_with_time: bool
) -> tuple[Floats, list[Notice]]:
    """In the select period, the rate of the age at issue and the policy year; then that of the age.

    The year is the calendar year of the exposure.
    """
    duration = np.minimum(cells["policy_year"] - 1, rates.select_period)
    select = duration < rates.select_period
    age = np.where(select, cells["issue_age"] + duration, cells["age"])
    year = cells["year"] * changes_with_time
    track = np.where(select, cells["issue_age"], -1)
    codes, rows = numbered([year, track, age], len(cells))
    force, notices = np.full(len(rows), np.nan), dict[str, Notice]()
    tracks, _ = numbered([year[rows], track[rows]], len(rows))
    for places in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(tracks)) + 1):
        while len(places):
            row = rows[places[0]]
            start = Track(int(age[row]), int(year[row]) or None, int(duration[row]), held=True)
            try:
                line = rates.along(start, paths=False)
            except InputError as refusal:
                if refusal.code not in _NOT_COVERED:
                    raise
                places = places[1:]
                continue
            steps = age[rows[places]] - start.age
            steps = steps[steps < line.length]
            force[places[: len(steps)]] = _force(line)[steps]
            for notice in line.notices_within(int(steps[-1]) + 1):
                notices.setdefault(notice.code, notice)
            places = places[len(steps) :]
    return force[codes], list(notices.values())


def _force(line: Line) -> Floats:
    """m where the mortality has one, and otherwise -ln(1 - q), which a q of 1 does not give."""
    force: Floats = -np.log1p(-np.where(line.q < 1, line.q, np.nan)) if line.m is None else line.m
    return force[0, :]


def of_dataset(cells: Cells, dataset: Dataset, sex: str) -> Floats:
    """Deaths over exposure in the cell's year, and at its age or in its group of ages."""
    counts, last_age = dataset.counts_of(sex), dataset.groups[-1].last
    row = np.searchsorted(dataset.first_ages, cells["age"], side="right") - 1
    column = cells["year"] - dataset.years[0]
    inside = (row >= 0) & (column >= 0) & (column < len(dataset.years))
    if last_age is not None:
        inside &= cells["age"] <= last_age
    force = np.full(len(cells), np.nan)
    force[inside] = quotient(counts["deaths"], counts["exposure"])[row[inside], column[inside]]
    return force


def with_expected(cells: Cells, force: Floats) -> Cells:
    """Adds the expected deaths, and what lies in cells without a rate and so cannot be compared."""
    daily, unrated = np.nan_to_num(force) / DAYS_A_YEAR, np.isnan(force)
    added = {
        "expected": cells["days"] * daily,
        "expected_amount": cells["amount_days"] * daily,
        "expected_amount_squared": cells["amount_squared_days"] * daily,
        **{f"unrated_{name}": cells[name] * unrated for name in ("days", "deaths", "death_amount")},
    }
    return Cells(cells.keys, cells.sums | added)
