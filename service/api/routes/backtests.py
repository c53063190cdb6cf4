"""Backtests, and their table of scores."""

from fastapi import Response

from service.api.resources import add_run_routes
from service.api.routing import Caller, resource
from service.api.tables import TableFormat, table_of, table_response
from service.operations.backtests.results import ScoreRow
from service.operations.backtests.run import BACKTEST, backtest_table

router = resource("Backtests")
add_run_routes(router, "/backtests", BACKTEST)


@router.get("/backtests/{id}/table", responses=table_of(ScoreRow))
def get_backtest_table(context: Caller, id: str, format: TableFormat) -> Response:
    """Scores by model, measure, age band and horizon."""
    columns, warnings = backtest_table(context, id)
    return table_response(columns, format, id, warnings)
