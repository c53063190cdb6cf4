"""Forecasts. What they make is read by the routes of fits and projections."""

from service.api.resources import add_run_routes
from service.api.routing import resource
from service.operations.mortality.forecasts.run import FORECAST

router = resource("Forecasts")
add_run_routes(router, "/forecasts", FORECAST)
