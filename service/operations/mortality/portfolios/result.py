"""What is reported of a portfolio."""

from pydantic import Field

from service.operations.core.shapes import Answer
from service.operations.mortality.projections.loading import ProjectionSummary


class PredictedDeaths(Answer):
    """Deaths in the year after the experience, on its last year's exposure: negative binomial."""

    year: int
    mean: float
    lower: float
    upper: float


class ActualAndExpected(Answer):
    exposure: float
    deaths: float
    expected_deaths: float
    """At the population's rates."""
    actual_over_expected: float | None
    predicted_deaths: PredictedDeaths


class Factor(ActualAndExpected):
    """One group's posterior, Gamma(prior shape + deaths, prior rate + expected deaths)."""

    ages: tuple[int, int]
    credibility: float
    """The weight of actual over expected in the factor. The prior's mean has the rest."""
    factor: float
    factor_lower: float
    factor_upper: float
    shape: float
    rate: float


class PriorUsed(Answer):
    shape: float
    rate: float
    estimated: bool


class AppliedRatio(Answer):
    age: int
    ratio: float


class PortfolioResult(ProjectionSummary):
    """With fixed ratios, `prior` and `total` are null and `factors` is empty."""

    prior: PriorUsed | None = None
    total: ActualAndExpected | None = None
    factors: list[Factor] = Field(default_factory=list)
    """The groups that have exposure."""
    ratios: list[AppliedRatio]
    """What the population's central m is multiplied by at each age."""
