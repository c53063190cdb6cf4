"""A projection's history, and any mortality's rates of improvement."""

import numpy as np

from service.actuarial.experience.observed_table import observed_table
from service.actuarial.mortality.tracks import Track
from service.actuarial.problems import InputError
from service.notices import Notice
from service.operations.core.context import Context
from service.operations.core.shapes import Answer
from service.operations.mortality.interface import load_mortality
from service.operations.mortality.life_tables.rows import Columns
from service.operations.mortality.projections.loading import load_projection


class HistoryRow(Answer):
    year: int
    age: int
    m: float | None
    """Deaths over exposure. Null above the fitted ages and in a missing cell."""
    e: float | None
    """From the year's observed rates, closed as the projection's are. Null if any is missing."""


class ImprovementRow(Answer):
    year: int
    age: int
    improvement: float
    """1 - q(year) / q(year - 1) at this age. With a `span`, the steady yearly rate that gives the
    fall over that many years to this one."""
    projected: bool
    """Whether the year is after the data's last."""


def improvement(context: Context, mortality_id: str, span: int) -> tuple[Columns, list[Notice]]:
    """Of the central ultimate rates, in the fitted years and the forecast, wherever 0 < q < 1."""
    mortality = load_mortality(context, mortality_id)
    if (timeline := mortality.timeline) is None:
        detail = f"The rates of {mortality_id} do not change with time, so it has no improvement."
        raise InputError("wrong_mortality", detail)
    years = np.arange(timeline.first_year, timeline.last_year + 1)
    if span >= len(years):
        detail = f"span: the mortality has rates for {len(years)} years, so it must be less."
        raise InputError("year_not_covered", detail)
    rates, ages = mortality.tracked(context), np.arange(mortality.ages[0], mortality.ages[1] + 1)
    q = np.ones((len(years), len(ages)))
    for row, year in zip(q, years.tolist(), strict=True):
        line = rates.along(Track.ultimate(rates, int(ages[0]), year, held=True), paths=False)
        row[: line.length] = line.q[0, : len(ages)]
    inside = (q > 0) & (q < 1)
    starts, rows = np.nonzero(inside[span:] & inside[:-span])
    ends = years[starts + span]
    columns = {
        "year": ends,
        "age": ages[rows],
        "improvement": 1 - (q[starts + span, rows] / q[starts, rows]) ** (1 / span),
        "projected": ends > (mortality.data_end or timeline.first_year),
    }
    return columns, list(mortality.notices)


def history(context: Context, mortality_id: str) -> Columns:
    """The fit's years as observed. A mortality without a fit of its own has no rows."""
    mortality = load_mortality(context, mortality_id)
    experience = None if mortality.parts(context) else mortality.observed(context)
    if experience is None:
        return {name: np.empty(0) for name in HistoryRow.model_fields}
    projection = load_projection(context, mortality_id)
    rates, expectancies = observed_table(projection, experience)
    years, ages = experience.years, projection.ages
    cells = {"year": years.repeat(len(ages)), "age": np.tile(ages, len(years))}
    return {**cells, "m": rates.ravel(), "e": expectancies.ravel()}
