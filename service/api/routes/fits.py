"""Fits, and their tables."""

from collections.abc import Callable

from fastapi import Response

from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.rows import RowsFormat, rows_of, rows_response
from service.formats.writing import Columns
from service.operations.core.shapes import Answer
from service.operations.mortality.fits import ensemble_rows, rows
from service.operations.mortality.fits.run import FIT, load_components, load_fit

router = resource("Fits")
add_run_routes(router, "/fits", FIT)


def _add_table(name: str, row: type[Answer], columns: Callable[..., Columns], about: str) -> None:
    """`columns` takes the fit, and under `ensemble/` its components too."""
    label = name.replace("/", "-")
    operation = f"get_fit_{label.replace('-', '_')}"

    @router.get(f"/fits/{{id}}/{name}", name=operation, description=about, responses=rows_of(row))
    def read(context: Caller, id: str, format: RowsFormat) -> Response:
        stored = load_fit(context, id)
        parts = [load_components(context, id)] if name.startswith("ensemble/") else []
        return rows_response(columns(stored.fit, *parts), format, f"{id}_{label}", stored.warnings)


_add_table("parameters", rows.ParameterRow, rows.parameter_table, "Every estimate.")
_add_table("rates", rows.FittedRateRow, rows.rate_table, "Observed and fitted rates.")
_add_table("residuals", rows.ResidualRow, rows.residual_table, "Deviance residuals.")
_add_table(
    "trend-tests",
    rows.TrendTestRow,
    rows.trend_test_table,
    "For a transform: whether each age's hazard or z-score follows a straight line.",
)
_add_table(
    "ensemble/levels",
    ensemble_rows.LevelRow,
    ensemble_rows.level_table,
    "An ensemble's own rates, split into level and cohort effect, with each year's trend.",
)
_add_table(
    "ensemble/trends",
    ensemble_rows.TrendRow,
    ensemble_rows.trend_table,
    "The improvement that each member proposes, and what the ensemble makes of them.",
)
_add_table(
    "ensemble/cohorts",
    ensemble_rows.CohortRow,
    ensemble_rows.cohort_table,
    "Each cohort's effect, and the part of it that a forecast keeps.",
)
_add_table(
    "ensemble/residuals",
    rows.ResidualRow,
    ensemble_rows.residual_table,
    "Deviance residuals about an ensemble's own rates.",
)
