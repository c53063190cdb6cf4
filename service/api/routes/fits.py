"""Fits, and their tables."""

from collections.abc import Callable

from fastapi import Response

from service.actuarial.models.fit import Fit
from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.rows import RowsFormat, rows_of, rows_response
from service.formats.writing import Columns
from service.operations.core.shapes import Answer
from service.operations.mortality.fits import rows
from service.operations.mortality.fits.run import FIT, load_fit

router = resource("Fits")
add_run_routes(router, "/fits", FIT)


def _add_table(name: str, row: type[Answer], columns: Callable[[Fit], Columns], about: str) -> None:
    operation = f"get_fit_{name.replace('-', '_')}"

    @router.get(f"/fits/{{id}}/{name}", name=operation, description=about, responses=rows_of(row))
    def read(context: Caller, id: str, format: RowsFormat) -> Response:
        stored = load_fit(context, id)
        return rows_response(columns(stored.fit), format, f"{id}_{name}", stored.warnings)


_add_table("parameters", rows.ParameterRow, rows.parameter_table, "Every estimate.")
_add_table("rates", rows.FittedRateRow, rows.rate_table, "Observed and fitted rates.")
_add_table("residuals", rows.ResidualRow, rows.residual_table, "Deviance residuals.")
_add_table(
    "trend-tests",
    rows.TrendTestRow,
    rows.trend_test_table,
    "For a transform: whether each age's hazard or z-score follows a straight line.",
)
