"""Portfolios."""

from service.api.life_tables import add_life_table_routes
from service.api.resources import add_run_routes
from service.api.routing import resource
from service.operations.mortality.portfolios.run import PORTFOLIO

router = resource("Portfolios")

add_run_routes(router, "/portfolios", PORTFOLIO)
add_life_table_routes(router, "/portfolios", PORTFOLIO.name)
