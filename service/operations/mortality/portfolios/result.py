"""What is reported of a portfolio."""

from pydantic import Field

from service.actuarial.mortality.rates import AgeRule
from service.operations.core.shapes import Answer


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
    """At the base's rates."""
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


class PortfolioResult(Answer):
    """With fixed ratios, `prior` and `total` are null and `factors` is empty."""

    sex: str | None
    """Null where the inputs do not say."""
    age_basis: AgeRule | None = None
    ages: tuple[int, int]
    years: tuple[int, int] | None
    """Those that its tables list. Null where rates do not change with time."""
    path_count: int
    """The simulated paths behind the bands. With none, there is no band."""
    experience_ages: tuple[int, int] | None = None
    """The youngest and the oldest with data. Beyond them the factors are an assumption."""
    amount_per_death: float | None = None
    """If the deaths look like amounts, how much was counted as one death."""
    prior: PriorUsed | None = None
    total: ActualAndExpected | None = None
    factors: list[Factor] = Field(default_factory=list)
    """The groups that have exposure."""
    ratios: list[AppliedRatio]
    """What the base's central m is multiplied by at each age."""
