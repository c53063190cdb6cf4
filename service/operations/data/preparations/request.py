"""The preparation steps, as a request spells them."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from service.actuarial.experience.ages import AgeGroup
from service.actuarial.experience.dataset import Dataset
from service.actuarial.experience.preparation import (
    completeness,
    mid_year,
    old_ages,
    smoothing,
    splitting,
    unknown_ages,
)
from service.actuarial.experience.preparation.outcome import Prepared
from service.actuarial.mortality.closure import COALE_KISKER_LATEST_START, ClosureMethod
from service.formats.reading.labels import CellError, read_age, read_year
from service.operations.core.shapes import AgeRange, Id, Name, Request, YearRange
from service.operations.data.datasets import (
    SpelledSex,
)

Load = Callable[[str], Dataset]


class Step(Request):
    def resolved(self, dataset: Dataset) -> Self:
        """This step with the defaults that depend on the data or on its method."""
        return self

    def _only_for(self, method: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None and vars(self)["method"] != method:
                raise ValueError(f"{name} applies only to method {method}")

    def _defaults(self, **values: object) -> Self:
        unset = {name: value for name, value in values.items() if getattr(self, name) is None}
        return self.model_copy(update=unset)


class SpreadUnknownAges(Step):
    """Share out the counts of unknown age, keeping each year's total."""

    step: Literal["spread_unknown_ages"]
    method: unknown_ages.SpreadMethod = "pro_rata"
    """`progressive` gives deaths to infants and the elderly only, most to the oldest."""
    elderly_from: int | None = Field(None, ge=1, le=120)
    """For `progressive`: where the five-year bands start. 60 by default."""
    bands: int | None = Field(None, ge=1, le=20)
    """For `progressive`: how many bands, the last one open. 8 by default."""
    whole_numbers: bool = False
    """Round the shares by largest remainders."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._only_for("progressive", "elderly_from", "bands")
        return self

    def resolved(self, dataset: Dataset) -> Self:
        if self.method == "pro_rata":
            return self
        return self._defaults(elderly_from=unknown_ages.ELDERLY_FROM, bands=unknown_ages.BANDS)

    def apply(self, dataset: Dataset, load: Load) -> Prepared:
        options = self.model_dump(exclude={"step"}, exclude_none=True)
        return unknown_ages.spread_unknown_ages(dataset, **options)


class MidYearPopulation(Step):
    """Average the populations that open and close each year."""

    step: Literal["mid_year_population"]
    counted_at: mid_year.CountedAt = "year_end"
    """When in its year each population was counted: 31 December or 1 January."""

    def apply(self, dataset: Dataset, load: Load) -> Prepared:
        return mid_year.mid_year_population(dataset, self.counted_at)


class CensusToMidYear(Step):
    """Move the population of a census year to 1 July by exponential growth."""

    step: Literal["census_to_mid_year"]
    census_date: date
    growth_rate: float | None = Field(None, ge=-mid_year.FASTEST_GROWTH, le=mid_year.FASTEST_GROWTH)
    """Continuous, a year. Or give `earlier_date` and `earlier_population`."""
    earlier_date: date | None = None
    earlier_population: float | None = Field(None, gt=0, le=1e12)
    """An earlier total of the sexes and ages that the dataset has."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        earlier = [self.earlier_date is not None, self.earlier_population is not None]
        if earlier != [self.growth_rate is None] * 2:
            raise ValueError("give either growth_rate, or earlier_date and earlier_population")
        if self.earlier_date and self.earlier_date >= self.census_date:
            raise ValueError("earlier_date must be before census_date")
        return self

    def apply(self, dataset: Dataset, load: Load) -> Prepared:
        rate = self.growth_rate or 0.0
        if self.earlier_date and self.earlier_population:
            earlier = self.earlier_date, self.earlier_population
            rate = mid_year.growth_since(dataset, self.census_date, *earlier)
        return mid_year.census_to_mid_year(dataset, self.census_date, rate)


class SplitGroups(Step):
    """Split age groups into single ages, keeping each group's total."""

    step: Literal["split_groups"]
    method: splitting.SplitMethod = "monotone"
    reference_dataset_id: Id | None = None
    """For `reference`: the dataset by single age whose shares are used."""
    reference_years: YearRange | None = None
    """For `reference`: the years whose shares are pooled. All by default."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._only_for("reference", "reference_dataset_id", "reference_years")
        if self.method == "reference" and self.reference_dataset_id is None:
            raise ValueError("method reference needs reference_dataset_id")
        return self

    def apply(self, dataset: Dataset, load: Load) -> Prepared:
        if self.method != "reference":
            return splitting.split_groups(dataset, self.method)
        reference = load(self.reference_dataset_id or "")
        return splitting.split_by_reference(dataset, reference, self.reference_years)


class SmoothGroups(Step):
    """Even out five-year totals that are heaped by people rounding their age."""

    step: Literal["smooth_groups"]
    method: smoothing.SmoothingMethod = "arriaga"
    measures: list[Literal["deaths", "exposure"]] = Field(["exposure"], min_length=1, max_length=2)
    """When smoothing deaths, start `ages` at 10: the peak in infancy is real."""
    ages: AgeRange | None = None
    """All but the open group by default."""

    def apply(self, dataset: Dataset, load: Load) -> Prepared:
        return smoothing.smooth_groups(dataset, self.method, sorted(set(self.measures)), self.ages)


def _age_group(text: str | int) -> AgeGroup:
    try:
        group = read_age(text)
    except CellError as error:
        raise ValueError(error.detail) from None
    if group is None:
        raise ValueError("a survey needs known ages")
    return group


def _gregorian(year: int) -> int:
    try:
        return read_year(year)
    except CellError as error:
        raise ValueError(error.detail) from None


class CompletenessSurvey(Request):
    """The share of deaths that a survey found to be registered."""

    year: Annotated[int, Field(ge=1600, le=2743), AfterValidator(_gregorian)]
    """Gregorian or Buddhist-era."""
    completeness: float = Field(gt=0, le=1)
    """A fraction: 0.86 for 86%."""
    age_group: Annotated[
        Annotated[str, Field(max_length=40)] | Annotated[int, Field(ge=0, le=130)],
        AfterValidator(lambda text: str(_age_group(text))),
    ] = "0+"
    """Such as `0`, `15-59` or `75+`."""
    sex: SpelledSex | None = None
    """Every sex by default."""


class CorrectCompleteness(Step):
    """Raise registered deaths by a logistic curve through completeness surveys."""

    step: Literal["correct_completeness"]
    surveys: list[CompletenessSurvey] = Field(min_length=1, max_length=5000)
    years: YearRange | None = None
    """The years to correct. All by default."""

    def apply(self, dataset: Dataset, load: Load) -> Prepared:
        surveys = [
            completeness.Survey(one.year, one.completeness, _age_group(one.age_group), one.sex)
            for one in self.surveys
        ]
        return completeness.correct_completeness(dataset, surveys, self.years)


class ReplaceOldAges(Step):
    """Replace the oldest ages' death rates by a curve that continues the younger ones."""

    step: Literal["replace_old_ages"]
    method: ClosureMethod = "kannisto"
    from_age: int | None = Field(None, ge=60, le=COALE_KISKER_LATEST_START)
    """The first age replaced. By default 85 for `coale_kisker`, else the first not believable."""
    to_age: int | None = Field(None, ge=60, le=120)
    """Split the open group along the curve, leaving a new one that starts at this age."""
    keep: old_ages.Keep = "deaths"
    """The measure to trust. The other is adjusted to give the curve's rate."""
    start: old_ages.Start | None = None
    """For `coale_kisker`: how its first slope is taken. `two_point` by default."""
    rate_at_110: float | None = Field(None, ge=0.3, le=2)
    """For `coale_kisker`. By default 0.8 for women, and otherwise 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._only_for("coale_kisker", "start", "rate_at_110")
        return self

    def resolved(self, dataset: Dataset) -> Self:
        if self.method == "coale_kisker":
            return self._defaults(from_age=old_ages.COALE_KISKER_FROM, start="two_point")
        return self._defaults(from_age=old_ages.default_kannisto_age(dataset))

    def apply(self, dataset: Dataset, load: Load) -> Prepared:
        assert self.from_age is not None
        if self.start is None:
            curves = old_ages.kannisto_curves(dataset, self.from_age)
        else:
            curves = old_ages.coale_kisker_curves(
                dataset, self.from_age, self.start, self.rate_at_110
            )
        return old_ages.replace_old_ages(dataset, curves, self.keep, self.to_age)


AnyStep = Annotated[
    SpreadUnknownAges
    | MidYearPopulation
    | CensusToMidYear
    | SplitGroups
    | SmoothGroups
    | CorrectCompleteness
    | ReplaceOldAges,
    Field(discriminator="step"),
]


class PreparationRequest(Request):
    """Steps to apply in order. If one is refused, nothing is stored."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"steps": [{"step": "replace_old_ages", "from_age": 90}]}]}
    )

    name: Name | None = None
    """By default the parent's, followed by "(prepared)"."""
    steps: list[AnyStep] = Field(min_length=1, max_length=20)
