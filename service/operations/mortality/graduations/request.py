"""What is asked of a graduation."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from service.actuarial.models.graduation.graduate import Method
from service.operations.core.shapes import AgeRange, Id, Name, Request, Seed, YearRange
from service.operations.data.datasets import SpelledSex

Lambda = Annotated[float, Field(ge=1e-3, le=1e10)]


class GraduationRequest(Request):
    """Smooth one sex's deaths and exposures into a table, with paths for its estimation error."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"dataset_id": "dataset_0123456789abcdef", "sex": "female", "years": [2007, 2009]}
            ]
        }
    )

    name: Name | None = None
    study_id: Id | None = None
    """Give this or `dataset_id`."""
    dataset_id: Id | None = None
    sex: SpelledSex
    method: Method | Literal["best"] | None = None
    """`ratio` smooths the ratio to a standard table, and `best` is the candidate of lowest AIC.
    The default is `ratio` where there is a standard, and otherwise `whittaker_henderson`."""
    standard_id: Id | None = None
    """The mortality that `ratio` rests on. A study with few deaths lends its `expected`."""
    ages: AgeRange | None = None
    """The ages whose data is used; by default all that are believable."""
    years: YearRange | None = None
    """The years to pool; by default all of a study's, and a dataset's last ten."""
    select_period: int = Field(0, ge=0, le=25)
    """For a study: each of this many policy years gets its own rates, and later ones share one."""
    order: int = Field(2, ge=1, le=3)
    """Of the differences that Whittaker-Henderson keeps small."""
    smoothing: Lambda | None = None
    """Its lambda along age; by default that of the greatest marginal likelihood."""
    select_smoothing: Lambda | None = None
    """Its lambda along policy years, to go with `smoothing`."""
    simulations: int = Field(1000, ge=0, le=5000)
    seed: Seed = 0

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.study_id is None) == (self.dataset_id is None):
            raise ValueError("give either `study_id` or `dataset_id`")
        return self

    @model_validator(mode="after")
    def _has_no_idle_option(self) -> Self:
        if self.standard_id and self.method not in (None, "ratio"):
            raise ValueError(f"`standard_id` goes with `method: ratio`, not with {self.method}")
        if self.shapes_the_smoothing and (
            self.standard_id or self.method not in (None, "whittaker_henderson")
        ):
            raise ValueError(
                "`select_period`, `order` and `smoothing` go with `method: whittaker_henderson`. "
                "A ratio to a select standard is select already"
            )
        if bool(self.smoothing and self.select_period) != bool(self.select_smoothing):
            raise ValueError("with a `select_period`, give both `smoothing` and `select_smoothing`")
        return self

    @property
    def shapes_the_smoothing(self) -> bool:
        return bool(self.select_period or self.order != 2 or self.smoothing)

    @property
    def source_id(self) -> str:
        return self.study_id or self.dataset_id or ""

    @property
    def lambdas(self) -> tuple[float, ...]:
        return tuple(filter(None, (self.smoothing, self.select_smoothing)))
