"""A projection's history."""

import numpy as np

from service.actuarial.experience.observed_table import observed_table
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
