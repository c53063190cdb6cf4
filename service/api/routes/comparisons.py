"""Comparisons of models."""

from service.api.resources import add_run_routes
from service.api.routing import resource
from service.operations.mortality.comparisons import COMPARISON

router = resource("Comparisons")
add_run_routes(router, "/comparisons", COMPARISON)
