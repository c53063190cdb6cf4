"""What is asked of an illness model."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from service.actuarial.illness.counts import OtherDeathExposure
from service.actuarial.illness.estimation import Specification
from service.actuarial.models.gompertz_makeham import Method, Order
from service.operations.core.shapes import AgeRange, Id, Name, Request, Seed, YearRange
from service.operations.data.datasets import SpelledSex
from service.operations.mortality.projections.request import Simulations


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
    incidence_shape: Literal["steps", "smooth"] = "steps"
    """`steps` is level within each age group. `smooth` changes a little at each birthday."""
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
