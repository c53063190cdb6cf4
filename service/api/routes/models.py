"""The list of models."""

from service.api.routing import resource
from service.operations.mortality import models

router = resource("Fits")


@router.get("/models")
def list_models() -> models.Models:
    """Every model that a fit can ask for, with its formula and options."""
    return models.list_models()
