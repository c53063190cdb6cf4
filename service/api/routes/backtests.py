"""Backtests, and their table of scores."""

from fastapi import Response

from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.rows import RowsFormat, rows_of, rows_response
from service.operations.mortality.backtests.result import ScoreRow
from service.operations.mortality.backtests.run import BACKTEST, backtest_table

router = resource("Backtests")
add_run_routes(router, "/backtests", BACKTEST)


@router.get("/backtests/{id}/table", responses=rows_of(ScoreRow))
def get_backtest_table(context: Caller, id: str, format: RowsFormat) -> Response:
    """Scores by model, measure, age band and horizon."""
    columns, warnings = backtest_table(context, id)
    return rows_response(columns, format, id, warnings)
