"""What is asked of a forecast."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, StringConstraints, model_validator
from pydantic.config import JsonDict

from service.operations.core.shapes import AgeRange, Id, Name, YearRange
from service.operations.data.datasets import SpelledSex
from service.operations.mortality.fits.request import MOST_YEARS, ModelOptions, YearOrRange
from service.operations.mortality.projections.request import ProjectionSettings

_EXAMPLE: JsonDict = {"dataset_id": "dataset_0123456789abcdef", "simulations": 200}


class ForecastRequest(ProjectionSettings, ModelOptions):
    """Fit and project each sex of a dataset in one job, or repeat a basis's chain on new data."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    dataset_id: Id | None = None
    """With `like` it is the new data, and without it the chain is repeated on its own."""
    like: Annotated[str, StringConstraints(min_length=1, max_length=120)] | None = None
    """A basis, as `name`, `name@version` or id. All that it rests on is made again from
    `dataset_id`, with the options that it had, less any given here. No basis is published."""
    replaces: Id | None = None
    """With `like`: the dataset that `dataset_id` stands in for. By default the fits' upload."""
    name: Name | None = None
    """By default the dataset's, with the model and years. What is made is named after it."""
    sex: SpelledSex | None = None
    """Only this one. By default, each that the dataset has."""
    ages: AgeRange | None = None
    """By default, those that are believable for every sex."""
    years: YearRange | None = None
    """By default, from the last break in the data's level, or else all."""
    exclude_years: Annotated[list[YearOrRange], Field(max_length=MOST_YEARS)] | None = None
    """By default, the shocks that either sex shows. `[]` keeps every year."""

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.dataset_id is None and self.like is None:
            raise ValueError("give `dataset_id`; with `like`, a basis, to repeat its chain")
        if self.replaces and not (self.like and self.dataset_id):
            raise ValueError("`replaces` goes with `like` and `dataset_id`")
        if self.like and self.sex:
            raise ValueError("`like` repeats every sex of the basis. Leave `sex` out")
        return self
