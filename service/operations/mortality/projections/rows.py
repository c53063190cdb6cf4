"""A projection's period and cohort life tables, its survival ratios, and its history."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Ints
from service.actuarial.experience.observed_table import observed_table
from service.actuarial.mortality import projected_tables
from service.actuarial.mortality.life_table import LAST_AGE
from service.actuarial.mortality.projection import Projection
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.forecasts import COHORT_STARTS_LATE
from service.notices.pricing import PAST_HORIZON
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Answer
from service.operations.mortality.fits.run import load_fit
from service.operations.mortality.projections.loading import load_projection, load_projection_record

Columns = dict[str, NDArray[Any]]


class LifeTableRow(Answer):
    """The ends of the bands are null where the projection has no paths."""

    year: int
    age: int
    m: float
    """The central death rate."""
    q: float
    """The probability of dying within the year: m / (1 + (1 - a) m), with a = 0.1 at age 0 and
    0.5 elsewhere. It is 1 at the table's last age."""
    l: float  # noqa: E741
    """Survivors of 100,000 at the table's first age."""
    e: float
    """Complete life expectancy."""
    m_lower: float | None
    m_upper: float | None
    q_lower: float | None
    q_upper: float | None
    e_lower: float | None
    e_upper: float | None


class SurvivalRatioRow(Answer):
    year: int
    age: int
    survival_ratio: float
    """L(age) / L(age - 1): the share of those a year younger who reach this age. At the first
    age it is L / l, which at age 0 is the survival of the year's births."""


class HistoryRow(Answer):
    year: int
    age: int
    m: float | None
    """Deaths over exposure. Null above the fitted ages and in a missing cell."""
    e: float | None
    """From the year's observed rates, closed as the projection's are. Null if any is missing."""


def life_table(
    context: Context,
    projection_id: str,
    year: int | None,
    cohort: int | None,
    level: float,
    last_age: int = LAST_AGE,
    age: int | None = None,
) -> tuple[Columns, list[Notice]]:
    if year is not None and cohort is not None:
        raise InputError(
            "invalid_request",
            "Give `year` for a period table or `cohort` for a cohort table, not both.",
        )
    projection = load_projection(context, projection_id)
    warnings = records.warnings_of(load_projection_record(context, projection_id))
    if cohort is not None:
        ages = _up_to(last_age, _cohort_ages(projection, cohort))
        columns = _rows(projection, ages, cohort + ages, level)
        return at_age(columns, age), _cohort_notices(projection, cohort, ages) + warnings
    years, ages = _period_years(projection, year), _up_to(last_age, projection.ages)
    if age is not None:
        _check_age(age, ages)
        rows = context.cache.get(
            ("life table at an age", projection_id, year, age, last_age),
            lambda: projected_tables.rows_at_age(projection, ages, age, years),
        )
        return {"year": years, "age": rows.ages, **rows.columns(level)}, warnings
    columns = context.cache.get(
        ("life table", projection_id, year, level, last_age),
        lambda: _stacked([_rows(projection, ages, each, level) for each in years[:, None]]),
    )
    return columns, warnings


def survival_ratios(
    context: Context, projection_id: str, year: int | None
) -> tuple[Columns, list[Notice]]:
    projection = load_projection(context, projection_id)
    years = _period_years(projection, year)
    ratios = np.concatenate([projected_tables.survival_ratios(projection, each) for each in years])
    columns = {**_cells(years, projection.ages), "survival_ratio": ratios}
    return columns, records.warnings_of(load_projection_record(context, projection_id))


def history(context: Context, projection_id: str) -> Columns:
    """The fit's years as observed. A portfolio or a target projection has no fit, so no rows."""
    projection = load_projection(context, projection_id)
    fit_id = load_projection_record(context, projection_id).request.get("fit_id")
    if fit_id is None:
        return {name: np.empty(0) for name in HistoryRow.model_fields}
    experience = load_fit(context, fit_id).fit.experience
    rates, expectancies = observed_table(projection, experience)
    cells = _cells(experience.years, projection.ages)
    return {**cells, "m": rates.ravel(), "e": expectancies.ravel()}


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


def _cells(years: Ints, ages: Ints) -> Columns:
    return {"year": years.repeat(len(ages)), "age": np.tile(ages, len(years))}


def _rows(projection: Projection, ages: Ints, years: Ints, level: float) -> Columns:
    cells = {"year": np.broadcast_to(years, ages.shape), "age": ages}
    return {**cells, **projected_tables.table(projection, ages, years, level)}


def _stacked(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _up_to(last_age: int, ages: Ints) -> Ints:
    if last_age < ages[0]:
        raise InputError("age_not_covered", f"last_age: this table starts at age {ages[0]}.")
    return ages[: last_age - ages[0] + 1]


def _period_years(projection: Projection, year: int | None) -> Ints:
    if year is None:
        return projection.years
    if year not in projection.years:
        raise InputError(
            "year_not_covered",
            f"year: {year} is outside the projection's years, {spans(projection.years)}.",
        )
    return np.array([year])


def _cohort_ages(projection: Projection, cohort: int) -> Ints:
    first, last = (
        projection.years[0] - projection.ages[-1],
        projection.years[-1] - projection.ages[0],
    )
    if not first <= cohort <= last:
        raise InputError(
            "cohort_not_covered",
            f"cohort: the projection covers those born in {first}-{last}, and not in {cohort}. "
            "A cohort is a year of birth.",
        )
    return projection.ages[max(projection.years[0] - cohort - projection.ages[0], 0) :]


def _cohort_notices(projection: Projection, cohort: int, ages: Ints) -> list[Notice]:
    notices, last_year = [], projection.years[-1]
    if ages[0] > projection.ages[0]:
        message = (
            f"Those born in {cohort} are {ages[0]} in {projection.years[0]}, the first projected "
            "year, so their table starts at that age."
        )
        notices.append(COHORT_STARTS_LATE(message))
    if cohort + ages[-1] > last_year:
        message = (
            f"The projection ends in {last_year}. That year's rates hold above age "
            f"{last_year - cohort}."
        )
        notices.append(PAST_HORIZON(message))
    return notices
