"""Portfolios. Their tables are read as those of any projection."""

from service.api.resources import add_run_routes
from service.api.routing import resource
from service.operations.mortality.portfolios.run import PORTFOLIO

router = resource("Portfolios")

add_run_routes(router, "/portfolios", PORTFOLIO)
