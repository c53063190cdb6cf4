"""Fits, and their tables."""

from collections.abc import Callable

from fastapi import Response

from service.actuarial.models.fit import Fit
from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.tables import TableFormat, table_of, table_response
from service.formats.writing import Columns
from service.operations.fits import tables
from service.operations.fits.run import FIT, load_fit
from service.operations.schemas import Answer

router = resource("Fits")
add_run_routes(router, "/fits", FIT)


def _add_table(name: str, row: type[Answer], columns: Callable[[Fit], Columns], about: str) -> None:
    operation = f"get_fit_{name.replace('-', '_')}"

    @router.get(f"/fits/{{id}}/{name}", name=operation, description=about, responses=table_of(row))
    def read(context: Caller, id: str, format: TableFormat) -> Response:
        stored = load_fit(context, id)
        return table_response(columns(stored.fit), format, f"{id}_{name}", stored.warnings)


_add_table("parameters", tables.ParameterRow, tables.parameter_table, "Every estimate.")
_add_table("rates", tables.FittedRateRow, tables.rate_table, "Observed and fitted rates.")
_add_table("residuals", tables.ResidualRow, tables.residual_table, "Deviance residuals.")
_add_table(
    "trend-tests",
    tables.TrendTestRow,
    tables.trend_test_table,
    "For a transform: whether each age's hazard or z-score follows a straight line.",
)
