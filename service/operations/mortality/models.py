"""The list of models."""

from service.actuarial.models.catalogue import CATALOGUE, ModelName
from service.actuarial.models.specification import DistributionName, Method
from service.operations.core.shapes import Answer
from service.operations.mortality.fits.request import ModelOptions


class ModelEntry(Answer):
    name: ModelName
    formula: str
    """x is age and t is year. With the `binomial` distribution, logit q takes the place of ln m."""
    description: str
    methods: list[Method]
    distributions: list[DistributionName]
    """Those of the `likelihood` method. The other methods take `poisson` alone."""
    options: dict[str, int | str | None]
    """Its further options, with their defaults. Null is the last fitted age."""


class Models(Answer):
    items: list[ModelEntry]


def list_models() -> Models:
    items = []
    for name, entry in CATALOGUE.items():
        defaults = dict(ModelOptions(model=name).resolved())
        items.append(
            ModelEntry(
                name=name,
                formula=entry.formula,
                description=entry.description,
                methods=list(entry.methods),
                distributions=list(entry.distributions),
                options={option: defaults[option] for option in entry.options},
            )
        )
    return Models(items=items)
