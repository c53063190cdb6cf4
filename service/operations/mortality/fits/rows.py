"""A fit's parameters, rates, residuals and tests, as columns."""

from collections.abc import Iterator

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.grid import Experience
from service.actuarial.models.fit import Fit
from service.actuarial.models.resampling import deviance_residuals
from service.actuarial.models.transforms import estimate_transform
from service.actuarial.models.trend_tests import transform_trend_tests
from service.actuarial.mortality.life_table import death_probabilities
from service.actuarial.problems import InputError
from service.formats.writing import Columns
from service.operations.core.shapes import Answer

Series = tuple[str, str, Ints, Floats]
"""A parameter's name, what it varies by, and those ages, years or cohorts with its values."""


class ParameterRow(Answer):
    parameter: str
    """As in the model's formula. `phi` is a negative binomial's dispersion."""
    age: int | None
    year: int | None
    cohort: int | None
    """The year of birth."""
    value: float


class FittedRateRow(Answer):
    year: int
    age: int
    observed_m: float | None
    m: float | None
    """Null in a year or cohort that was left out."""
    q: float | None


class ResidualRow(Answer):
    year: int
    age: int
    cohort: int
    deaths: float
    expected_deaths: float
    residual: float
    """The signed root of the cell's deviance, not scaled."""


class TrendTestRow(Answer):
    age: int
    runs: int
    """Runs of residuals of one sign about the least-squares line."""
    runs_p_value: float | None
    """The exact chance of so few runs."""
    linearity_p_value: float | None
    """The F test of the line against a parabola. Small means curved."""
    slope_p_value: float | None
    """The t test of the line against no trend."""


def parameter_table(fit: Fit) -> Columns:
    series = _transform_series(fit) if fit.specification.is_transform else _family_series(fit)
    rows = [
        {"parameter": name, axis: label, "value": value}
        for name, axis, labels, values in series
        for label, value in zip(labels.tolist(), values.tolist(), strict=True)
        if not np.isnan(value)
    ]
    return {column: [row.get(column) for row in rows] for column in ParameterRow.model_fields}


def rate_table(fit: Fit) -> Columns:
    """A model of q has m = q / (1 - q/2) at every age. For a model of m, q is the life table's."""
    m, data = fit.rates, fit.experience
    q = death_probabilities(m.T, fit.ages).T if fit.link == "log" else m / (1 + m / 2)
    return by_cell(data, np.ones_like(fit.cells), observed_m=data.rates, m=m, q=q)


def residual_table(fit: Fit) -> Columns:
    return by_cell(
        fit.experience,
        fit.cells,
        cohort=fit.years - fit.ages[:, None],
        deaths=fit.experience.deaths,
        expected_deaths=fit.expected_deaths,
        residual=deviance_residuals(fit.distribution, fit.expected_deaths),
    )


def trend_test_table(fit: Fit) -> Columns:
    if not fit.specification.is_transform:
        raise InputError(
            "not_a_transform",
            "Trend tests are for `model` proportional_hazard, linear_hazard or wang. "
            "For this fit, see its residuals.",
        )
    return {"age": fit.ages, **vars(transform_trend_tests(fit))}


def by_cell(data: Experience, cells: Bools, **grids: Floats | Ints) -> Columns:
    columns, rows = np.nonzero(cells.T)
    values = {name: grid[rows, columns] for name, grid in grids.items()}
    return {"year": data.years[columns], "age": data.ages[rows], **values}


def _family_series(fit: Fit) -> Iterator[Series]:
    model, parameters = fit.model, fit.parameters
    if model.static_age:
        yield "a", "age", fit.ages, parameters.static_age[0]
    for term, loading in enumerate(model.period_loadings):
        number = term + 1 if len(model.period_loadings) > 1 else ""
        if loading is None:
            yield f"b{number}", "age", fit.ages, parameters.period_loadings[0, term]
        yield f"k{number}", "year", fit.years, parameters.period_indices[0, term]
    if model.cohort and model.cohort.loading is None and parameters.cohort_loading is not None:
        yield "b0", "age", fit.ages, parameters.cohort_loading[0]
    if parameters.cohort_index is not None:
        yield "g", "cohort", fit.cohorts, parameters.cohort_index[0]
    if fit.specification.distribution.startswith("negative_binomial"):
        yield "phi", "age", fit.ages, np.where(fit.cells.any(axis=1), fit.dispersion, np.nan)


def _transform_series(fit: Fit) -> Iterator[Series]:
    experience = fit.experience
    transform = estimate_transform(experience, fit.specification, fit.cells, experience.deaths)
    for name, values in transform.coefficients.items():
        yield name, "age", fit.ages, values
