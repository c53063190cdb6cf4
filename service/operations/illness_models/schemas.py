"""What an illness model is asked for, and what it answers."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from service.actuarial.experience.dataset import Sex
from service.actuarial.illness import graduation
from service.actuarial.illness.counts import OtherDeathExposure
from service.actuarial.illness.curves import Criterion, Method, Order
from service.actuarial.illness.estimation import Specification
from service.operations.datasets import SpelledSex
from service.operations.projections.options import Simulations
from service.operations.schemas import AgeRange, Answer, Id, Name, Request, Seed, YearRange


def _identifiable(order: Order) -> Order:
    r, s = order
    if r == s == 0:
        raise ValueError("GM(0,0) has no terms. [1, 0] is a constant, and [0, 2] Gompertz's law")
    if r and s == 1:
        raise ValueError(f"GM({r},1) has two constants that no data can tell apart. Use [{r}, 0]")
    return order


CurveOrder = Annotated[
    tuple[Annotated[int, Field(ge=0, le=6)], Annotated[int, Field(ge=0, le=4)]],
    AfterValidator(_identifiable),
]


class IllnessModelRequest(Request):
    """Graduate the death rates of the ill and the healthy, and find incidence from prevalence."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"dataset_id": "dataset_0123456789abcdef", "sex": "male"}]}
    )

    dataset_id: Id
    """A dataset of population, patients, illness deaths and all deaths."""
    sex: SpelledSex
    name: Name | None = None
    ages: AgeRange | None = None
    """Whole age groups; by default every group that has an upper end."""
    years: YearRange | None = None
    """The years whose counts are pooled; by default all."""
    method: Method = "least_squares"
    """How the curves are fitted: to the rates, as published, or by Poisson likelihood."""
    ill_mortality_order: CurveOrder | None = None
    """`[r, s]` of the curve for deaths from the illness. By default the published rule chooses."""
    other_mortality_order: CurveOrder | None = None
    """Likewise, for deaths from other causes."""
    other_death_exposure: OtherDeathExposure = "population"
    """What other-cause deaths are divided by: everyone, as published, or healthy lives."""
    extra_mortality: float = Field(0, ge=0, le=20)
    """The ill die of other causes at 1 + this times the rate of the healthy."""
    incidence: Literal["chained", "restart", "given"] | None = None
    """`chained`, the default, follows one cohort through the age groups. `restart` begins each
    group with everybody healthy, which overstates incidence. `given` goes with
    `incidence_rates`."""
    incidence_rates: list[Annotated[float, Field(ge=0, le=1)]] | None = Field(None, max_length=150)
    """Known incidence: new cases a year per healthy life, for each age group in order."""
    projection_id: Id | None = None
    """Other-cause mortality then improves after the data's middle year as in this projection."""
    simulations: Simulations = 1000
    """Bootstrap replicates behind the bands. With 0 there is no band."""
    seed: Seed = 0

    @model_validator(mode="after")
    def _one_source_of_incidence(self) -> Self:
        if self.incidence == "given" and self.incidence_rates is None:
            raise ValueError("`incidence: given` needs `incidence_rates`, one for each age group")
        if self.incidence_rates is not None and self.incidence not in (None, "given"):
            raise ValueError("give `incidence_rates`, or solve for `incidence`, but not both")
        return self

    def specification(self) -> Specification:
        rates = self.incidence_rates
        solved: Literal["chained", "restart"]
        solved = "restart" if self.incidence == "restart" else "chained"
        return Specification(
            method=self.method,
            ill_mortality_order=self.ill_mortality_order,
            other_mortality_order=self.other_mortality_order,
            extra_mortality=self.extra_mortality,
            incidence=solved if rates is None else tuple(rates),
        )


class CurveCoefficient(Answer):
    name: str
    """`alpha1`, ... of the polynomial in age, and `beta1`, ... of the exponent."""
    value: float
    standard_error: float | None
    p_value: float | None
    """Two-sided, by Student's t. Null with as many coefficients as age groups."""


class CurveCandidate(Answer):
    order: tuple[int, int]
    status: graduation.Status
    """Only an `eligible` curve is chosen by the rule; a `not_significant` one may be asked for."""
    criterion: Criterion | None
    coefficients: list[CurveCoefficient]
    sum_of_squares: float | None
    """Of the errors in the rates."""
    deviance: float | None
    """Poisson. Null where the curve is not positive at every group's age."""

    @classmethod
    def of(cls, candidate: graduation.Candidate) -> Self:
        fit, p_values = candidate.fit, candidate.p_values
        coefficients = []
        if fit is not None:
            errors = fit.standard_errors
            coefficients = [
                CurveCoefficient(
                    name=name,
                    value=fit.curve.coefficients[0, place],
                    standard_error=None if errors is None else errors[place],
                    p_value=None if p_values is None else p_values[place],
                )
                for place, name in enumerate(fit.curve.names)
            ]
        return cls(
            order=candidate.order,
            status=candidate.status,
            criterion=fit.criterion if fit else None,
            coefficients=coefficients,
            sum_of_squares=candidate.sum_of_squares,
            deviance=candidate.deviance,
        )


class Graduation(Answer):
    order: tuple[int, int]
    """`[r, s]` of the candidate that the model uses."""
    candidates: list[CurveCandidate]

    @classmethod
    def of(cls, found: graduation.Graduation) -> Self:
        candidates = [CurveCandidate.of(candidate) for candidate in found.candidates]
        return cls(order=found.chosen.curve.order, candidates=candidates)


class IllnessModelResult(Answer):
    sex: Sex
    ages: tuple[int, int]
    """Cover must lie within these ages."""
    age_groups: list[str]
    incidence: list[float]
    """New cases a year per healthy life, in each age group."""
    ill_mortality: Graduation
    other_mortality: Graduation
    base_year: int | None
    """With a projection: the year in which other-cause mortality is that of the data."""
    path_count: int
