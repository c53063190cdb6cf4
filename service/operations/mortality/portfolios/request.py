"""What is asked of a portfolio."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator
from pydantic.config import JsonDict

from service.operations.core.shapes import Age, AgeRange, Id, Name, Request, Seed, YearRange
from service.operations.data.datasets import SpelledSex

_EXAMPLE: JsonDict = {
    "mortality_id": "projection_0123456789abcdef",
    "dataset_id": "dataset_0123456789abcdef",
    "by": "age_band",
}


class GammaPrior(Request):
    """The factor's prior has mean shape / rate, and weighs as much as `rate` expected deaths."""

    shape: float = Field(ge=1e-3, le=1e12)
    rate: float = Field(ge=1e-3, le=1e12)


class AgeRatio(Request):
    age: Age
    ratio: float = Field(gt=0, le=20)
    """The portfolio's m over the base's, as a fraction: 0.8 for 80%."""


class PortfolioRequest(Request):
    """Adjust any mortality by a portfolio's own deaths and exposures, or by fixed ratios."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    mortality_id: Id | None = None
    """The base: a table, projection, adjustment, graduation or another portfolio."""
    projection_id: Id | None = None
    """Another name for `mortality_id`. Give one of the two."""
    name: Name | None = None
    dataset_id: Id | None = None
    """The portfolio's deaths and exposures. Give this or `ratios`."""
    sex: SpelledSex | None = None
    """Which of the dataset's sexes; by default the base's."""
    years: YearRange | None = None
    """Which of the dataset's years; by default all."""
    by: Literal["overall", "age_band", "age"] | None = None
    """One factor, one for each band, or one for each age. The default is `overall`, or
    `age_band` when `age_bands` is given."""
    age_bands: list[AgeRange] | None = Field(None, min_length=1, max_length=121)
    """In rising order; by default 0-9, 10-19 and so on."""
    beyond_experience: Literal["fade", "hold"] | None = None
    """At ages below and above the data, factors `fade` towards 1 with a widening band, which is
    the default, or `hold` their group's value."""
    prior: GammaPrior | None = None
    """By default it is estimated from the experience."""
    level: float = Field(0.95, gt=0, lt=1)
    """Of the intervals in the result."""
    seed: Seed = 0
    ratios: list[AgeRatio] | None = Field(None, min_length=1, max_length=151)
    """Fixed ratios, which add no uncertainty. Give this or `dataset_id`."""
    smoothing_ages: int = Field(1, ge=1, le=51)
    """Smooth `ratios` by a centred mean over this odd number of ages."""

    @property
    def base_id(self) -> str:
        return self.mortality_id or self.projection_id or ""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.mortality_id is None) == (self.projection_id is None):
            raise ValueError("give the base once, as `mortality_id` or as `projection_id`")
        if (self.dataset_id is None) == (self.ratios is None):
            raise ValueError("give either `dataset_id`, the portfolio's experience, or `ratios`")
        if self.ratios is None:
            if self.smoothing_ages != 1:
                raise ValueError("`smoothing_ages` goes with `ratios`. With experience, use `by`")
            return self
        for name in ("sex", "years", "by", "age_bands", "beyond_experience", "prior"):
            if getattr(self, name) is not None:
                raise ValueError(f"`{name}` goes with `dataset_id`, not with `ratios`")
        if len({each.age for each in self.ratios}) < len(self.ratios):
            raise ValueError("`ratios` gives an age twice")
        if self.smoothing_ages % 2 == 0:
            raise ValueError("`smoothing_ages` must be odd, so that the mean is centred")
        return self

    @model_validator(mode="after")
    def _has_separate_bands(self) -> Self:
        if self.age_bands and self.by not in (None, "age_band"):
            raise ValueError("`age_bands` goes with `by: age_band`")
        for before, after in pairwise(self.age_bands or []):
            if after[0] <= before[1]:
                raise ValueError(f"`age_bands`: {list(after)} must start above {list(before)}")
        return self
