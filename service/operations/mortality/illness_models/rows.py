"""An illness model's intensities and states by age, and its fit by age group."""

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.illness.counts import fit_ages, group_labels
from service.actuarial.mortality.bands import band
from service.actuarial.pricing.illness_cover import Cover, cover_notices
from service.actuarial.problems import InputError
from service.notices import Notice
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Answer
from service.operations.mortality.illness_models.loading import (
    load_illness_model,
    load_illness_record,
)
from service.operations.mortality.life_tables.rows import Columns


class IllnessStateRow(Answer):
    """At an exact age, for a life healthy in the first row. Bands are null without paths.

    The last row is the end of the data, and has no intensities.
    """

    age: int
    incidence: float | None
    """From healthy to ill, a year."""
    ill_mortality: float | None
    """From ill to dead of the illness."""
    other_mortality: float | None
    """From healthy to dead."""
    ill_other_mortality: float | None
    """From ill to dead of another cause."""
    healthy: float
    ill: float
    dead_from_illness: float
    dead_from_other: float
    prevalence: float
    """The share of the living who are ill."""
    incidence_lower: float | None
    incidence_upper: float | None
    ill_mortality_lower: float | None
    ill_mortality_upper: float | None
    other_mortality_lower: float | None
    other_mortality_upper: float | None
    healthy_lower: float | None
    healthy_upper: float | None
    ill_lower: float | None
    ill_upper: float | None
    prevalence_lower: float | None
    prevalence_upper: float | None


class PrevalenceRow(Answer):
    """The model beside the data, in one age group. Bands are null without paths."""

    age_group: str
    observed_prevalence: float
    implied_prevalence: float
    """At the end of the group, in a cohort that was healthy at the first age."""
    incidence: float
    observed_ill_mortality: float
    fitted_ill_mortality: float
    observed_other_mortality: float
    fitted_other_mortality: float
    implied_prevalence_lower: float | None
    implied_prevalence_upper: float | None
    incidence_lower: float | None
    incidence_upper: float | None


def state_table(
    context: Context, model_id: str, age: int | None, issue_year: int | None, level: float
) -> tuple[Columns, list[Notice]]:
    model = load_illness_model(context, model_id)
    if issue_year is not None and model.improvement is None:
        raise InputError(
            "invalid_request",
            "issue_year: this illness model is the same in every year. Make one with "
            "`projection_id` for mortality that improves.",
        )
    age = model.first_age if age is None else age
    states = model.states(age, issue_year)
    term = model.end_age - age
    forces = model.cohort(age, issue_year).intensities(np.arange(float(term))[:, None])
    intensities = {
        "incidence": forces.incidence,
        "ill_mortality": forces.illness_death,
        "other_mortality": forces.healthy_death,
        "ill_other_mortality": forces.ill_other_death,
    }
    scenarios = {
        name: np.pad(values[..., 0], ((0, 0), (0, 1)), constant_values=np.nan)
        for name, values in intensities.items()
    }
    scenarios |= {**vars(states), "prevalence": states.prevalence}
    columns = _columns(IllnessStateRow, {"age": age + np.arange(term + 1)}, scenarios, level)
    notices = cover_notices(model, Cover(age, term, issue_year=issue_year))
    return columns, records.warnings_of(load_illness_record(context, model_id)) + notices


def prevalence_table(context: Context, model_id: str, level: float) -> tuple[Columns, list[Notice]]:
    model = load_illness_model(context, model_id)
    ages = fit_ages(model.boundaries)
    observed = records.load_arrays(context, model_id)
    observed["age_group"] = np.array(group_labels(model.boundaries))
    scenarios = {
        "implied_prevalence": model.implied_prevalence(),
        "incidence": model.incidence,
        "fitted_ill_mortality": model.ill_mortality(ages),
        "fitted_other_mortality": model.other_mortality(ages),
    }
    columns = _columns(PrevalenceRow, observed, scenarios, level)
    return columns, records.warnings_of(load_illness_record(context, model_id))


def _columns(
    row: type[Answer], fixed: Columns, scenarios: dict[str, Floats], level: float
) -> Columns:
    """The row's fields in order: central values, and the bands that it has fields for."""
    columns = fixed | {name: values[0] for name, values in scenarios.items()}
    for name, values in scenarios.items():
        if f"{name}_lower" in row.model_fields:
            columns[f"{name}_lower"], columns[f"{name}_upper"] = band(values, level)
    return {name: columns[name] for name in row.model_fields}
