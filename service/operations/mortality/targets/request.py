"""What is asked of a projection to a target life expectancy."""

from collections import Counter
from typing import Annotated, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator
from pydantic.config import JsonDict

from service.operations.core.shapes import Id, Name, Request, Year, YearRange

LONGEST_SPAN = 300
WEIGHT_TOLERANCE = 0.002
"""Weights are often printed to three or four places, so their sum may miss 1 by rounding."""

_EXAMPLE: JsonDict = {
    "years": [2010, 2040],
    "standard_id": "projection_0123456789abcdef",
    "expert": {"values": [{"year": 2010, "e": 70.4}, {"year": 2040, "e": 75.3}]},
}

Expectancy = Annotated[float, Field(gt=0, lt=120)]


class YearValue(Request):
    year: Year
    e: Expectancy
    """Life expectancy at birth."""


class RegionValue(YearValue):
    region: Name


def _by_year(values: list[YearValue]) -> list[YearValue]:
    year, count = Counter(value.year for value in values).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{year} is given {count} times. Give each year once")
    return sorted(values, key=lambda value: value.year)


class Weighted(Request):
    weight: float = Field(1, gt=0, le=1)
    """Its share of the blend. The weights must add up to 1."""


class LogisticInput(Weighted):
    """A logistic curve between two bounds, fitted to past life expectancies."""

    history: Annotated[
        list[YearValue], Field(min_length=2, max_length=1000), AfterValidator(_by_year)
    ]
    lower: float = Field(ge=0, lt=120)
    upper: float = Field(gt=0, le=120)


class ExpertInput(Weighted):
    """Stated life expectancies, joined by straight lines. They must span `years`."""

    values: Annotated[
        list[YearValue], Field(min_length=1, max_length=1000), AfterValidator(_by_year)
    ]


class ModelInput(Weighted):
    """A projection's period life expectancies at birth. Its paths give the result a band."""

    projection_id: Id


class TargetProjectionRequest(Request):
    """Blend series of life expectancy at birth, and give each year a full table that hits it."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    name: Name | None = None
    years: YearRange
    standard_id: Id
    """The projection or table, from age 0, whose age pattern the Brass logit shifts."""
    standard_year: Year | None = None
    """Which period table of a projection is the standard; by default its first."""
    logistic: LogisticInput | None = None
    expert: ExpertInput | None = None
    model: ModelInput | None = None
    differential: float | None = Field(None, ge=-0.5, le=0.5)
    """The blend is multiplied by 1 + this: 0.02 is a region 2% above the nation."""
    region: Name | None = None
    """Instead of `differential`: the region of `regional_history` to take it from."""
    regional_history: list[RegionValue] | None = Field(None, min_length=2, max_length=20_000)
    """Each region's life expectancy in the same years. A region's differential is its mean over
    the unweighted mean of all the regions, less 1."""

    @property
    def weights(self) -> dict[str, float]:
        series = {"logistic": self.logistic, "expert": self.expert, "model": self.model}
        return {name: each.weight for name, each in series.items() if each}

    @model_validator(mode="after")
    def _makes_a_blend(self) -> Self:
        if self.years[1] - self.years[0] >= LONGEST_SPAN:
            raise ValueError(f"`years` may span at most {LONGEST_SPAN} years")
        if not self.weights:
            raise ValueError("give at least one of `logistic`, `expert` and `model`")
        total = sum(self.weights.values())
        if abs(total - 1) > WEIGHT_TOLERANCE:
            raise ValueError(
                f"the weights of {' and '.join(self.weights)} add up to {total:g}. Give each a "
                "`weight`, so that they add up to 1"
            )
        return self

    @model_validator(mode="after")
    def _names_one_differential(self) -> Self:
        if (self.region is None) != (self.regional_history is None):
            raise ValueError("`region` and `regional_history` go together")
        if self.regional_history is None:
            return self
        if self.differential is not None:
            raise ValueError("give `differential` or `region`, not both")
        years: dict[str, list[int]] = {}
        for row in self.regional_history:
            years.setdefault(row.region, []).append(row.year)
        if self.region not in years:
            raise ValueError(f"`region` must be one of {', '.join([*years][:30])}")
        wanted = sorted(set(years[self.region]))
        for region, given in years.items():
            if sorted(given) != wanted:
                raise ValueError(
                    f"`regional_history` needs each region once in each of the same years, "
                    f"and {region} differs"
                )
        return self
