"""A graduation's crude and graduated rates, side by side."""

import numpy as np

from service.actuarial.arrays import unnest
from service.actuarial.mortality.bands import tails
from service.actuarial.mortality.graduated_table import GraduatedTable
from service.formats.writing import Columns
from service.notices import Notice
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Answer
from service.operations.mortality.graduations.run import GRADUATION


class GraduationRow(Answer):
    """One cell that has exposure. Rates are central: deaths over years lived."""

    age: int
    policy_year: int | None
    """Null for all policy years after the select period."""
    exposure: float
    deaths: float
    crude_rate: float
    graduated_rate: float
    graduated_rate_lower: float | None
    graduated_rate_upper: float | None
    fitted_deaths: float
    z: float
    """Deaths less fitted deaths, over the root of the fitted deaths."""


def graduation_rows(
    context: Context, graduation_id: str, level: float
) -> tuple[Columns, list[Notice]]:
    record = records.load(context, graduation_id, GRADUATION.name)
    arrays = records.load_arrays(context, graduation_id)
    table, counts = GraduatedTable.from_arrays(unnest("table", arrays)), unnest("counts", arrays)
    cells = rows, columns = np.nonzero(counts["exposure"])
    ages, ultimate = counts["ages"][rows], counts["exposure"].shape[1] - 1
    exposure, deaths = counts["exposure"][cells], counts["deaths"][cells]
    fitted = arrays["fitted_deaths"][cells]
    errors = table.errors[:, ages - table.first_age, columns].astype(float)
    ends = np.quantile(errors, tails(level), axis=0) if len(errors) else np.full((2, 1), np.nan)
    lower, upper = fitted / exposure * np.exp(ends)
    return {
        "age": ages,
        "policy_year": [None if each == ultimate else each + 1 for each in columns.tolist()],
        "exposure": exposure,
        "deaths": deaths,
        "crude_rate": deaths / exposure,
        "graduated_rate": fitted / exposure,
        "graduated_rate_lower": lower,
        "graduated_rate_upper": upper,
        "fitted_deaths": fitted,
        "z": (deaths - fitted) / np.sqrt(fitted),
    }, records.warnings_of(record)
