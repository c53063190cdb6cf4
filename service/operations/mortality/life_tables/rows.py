"""Period and cohort life tables, and survival ratios."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Ints
from service.actuarial.mortality import projected_tables
from service.actuarial.mortality.projected_tables import Rows
from service.actuarial.mortality.tracks import Track
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.adjustments import EXPECTANCY_UNKNOWN
from service.operations.core.context import Context
from service.operations.core.shapes import Answer
from service.operations.mortality.life_tables.view import Choice, View

Columns = dict[str, NDArray[Any]]


class LifeTableRow(Answer):
    """The ends of the bands are null where the mortality has no paths."""

    year: int | None
    """Null where rates do not change with time, unless a year was asked for."""
    age: int
    m: float
    """The central death rate."""
    q: float
    """The probability of dying within the year: m / (1 + (1 - a) m), with a = 0.1 at age 0 and
    0.5 elsewhere. It is 1 at `last_age`."""
    l: float  # noqa: E741
    """Survivors of 100,000 at the table's first age."""
    e: float | None
    """Complete life expectancy. Null where the rates end with survivors."""
    m_lower: float | None
    m_upper: float | None
    q_lower: float | None
    q_upper: float | None
    e_lower: float | None
    e_upper: float | None


class SurvivalRatioRow(Answer):
    year: int | None
    """Null where rates do not change with time, unless a year was asked for."""
    age: int
    survival_ratio: float
    """L(age) / L(age - 1): the share of those a year younger who reach this age. At the first
    age it is L / l, which at age 0 is the survival of the year's births."""


def life_table(
    context: Context,
    mortality_id: str,
    choice: Choice,
    level: float,
    last_age: int | None = None,
    age: int | None = None,
) -> tuple[Columns, list[Notice]]:
    view = View.of(context, mortality_id, choice)
    rates, tracks = view.rates, view.tracks
    if last_age is not None and last_age < tracks[0].age:
        raise InputError("age_not_covered", f"last_age: this table starts at age {tracks[0].age}.")
    central = Rows.along(rates, tracks[0], False, last_age)
    notices = view.notices(len(central.ages))
    if np.isnan(central.expectancies).all():
        message = (
            f"The rates end at age {central.ages[-1]} with q = {central.probabilities[-1]:g}, so e "
            f"is unknown. With last_age={central.ages[-1]}, nobody survives that age."
        )
        notices.append(EXPECTANCY_UNKNOWN(message))
    if age is not None and choice.cohort is None:
        _check_age(age, central.ages)
        rows = context.cache.get(
            ("life table at an age", mortality_id, choice, age, last_age),
            lambda: Rows.at_age(rates, tracks, age, last_age),
        )
        years = np.array([track.year for track in tracks])
        return {"year": years, "age": rows.ages, **rows.columns(level)}, notices

    def table(track: Track) -> Columns:
        rows = Rows.along(rates, track, True, last_age)
        return _cells(track, len(rows.ages)) | rows.columns(level)

    columns = context.cache.get(
        ("life table", mortality_id, choice, level, last_age),
        lambda: _stacked([table(track) for track in tracks]),
    )
    return at_age(columns, age), notices


def survival_ratios(
    context: Context, mortality_id: str, year: int | None
) -> tuple[Columns, list[Notice]]:
    view, parts = View.of(context, mortality_id, Choice(year)), []
    for track in view.tracks:
        q = view.rates.along(track, paths=False).q[0]
        ratios = projected_tables.survival_ratios(q, track.ages(len(q)))
        parts.append(_cells(track, len(q)) | {"survival_ratio": ratios})
    return _stacked(parts), view.notices()


def at_age(columns: Columns, age: int | None) -> Columns:
    """One age's rows, or all."""
    ages = columns["age"]
    if age is None or not len(ages):
        return columns
    _check_age(age, ages)
    return {name: column[ages == age] for name, column in columns.items()}


def _check_age(age: int, ages: Ints) -> None:
    if age not in ages:
        raise InputError("age_not_covered", f"age: {age} is outside this table's {spans(ages)}.")


def _cells(track: Track, count: int) -> Columns:
    years = None if track.year is None else track.years(count)
    return {"year": np.full(count, years), "age": track.ages(count)}


def _stacked(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
