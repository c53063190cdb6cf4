"""What a backtest is asked, with its defaults and refusals."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import ConfigDict, Field

from service.actuarial.experience.believable import believable_ages
from service.actuarial.experience.grid import Experience
from service.actuarial.forecast.backtest import schedule
from service.actuarial.forecast.backtest.trial import Protocol
from service.actuarial.models.catalogue import ModelName
from service.actuarial.models.fit import FEWEST_YEARS
from service.actuarial.mortality.life_table import LAST_AGE
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.forecasts import HORIZON_BEYOND_DATA
from service.operations.core.shapes import AgeRange, Name, Seed, Year
from service.operations.mortality.fits.request import MOST_YEARS, ModelOptions, Window
from service.operations.mortality.projections.request import ProjectionOptions, Simulations

NAIVE = "naive"
"""The label of the forecast of unchanged rates, which every backtest includes."""

PRICED_AGES = {"annuity_ages": (65, 89), "term_ages": (45, 64)}


class BacktestModel(ModelOptions, ProjectionOptions):
    """A model with the options of a fit and of a projection.

    `trend_years` is given for the last origin, and moves back with each earlier one.
    """

    label: Name | None = None
    """What the results call it. By default, the model and the options that were given."""

    def resolved_for(self, ages: tuple[int, int], sex: str) -> Self:
        given = self.model_dump(exclude_defaults=True, exclude={"model", "label"})
        label = " ".join([self.model, *(f"{name}={value}" for name, value in given.items())])
        fitted = self.resolved(ages)
        whole = fitted.resolved_for_fit(fitted.specification(sex), self.model == "ensemble")
        return whole.model_copy(update={"label": self.label or label[:200]})


class BacktestRequest(Window):
    """Forecast from earlier years with no sight of later data, and score what followed."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "dataset_id": "dataset_0123456789abcdef",
                    "sex": "male",
                    "years": [1999, 2009],
                    "models": ["ensemble", {"model": "lee_carter", "uncertainty": "index"}],
                    "simulations": 200,
                }
            ]
        }
    )

    models: list[ModelName | BacktestModel] = Field(
        default=["ensemble", "lee_carter"], min_length=1, max_length=20
    )
    """Each a model's name, or a model with options. Unchanged rates are always scored too."""
    origins: Annotated[list[Year], Field(min_length=1, max_length=50)] | None = None
    """The last year of each fit. By default up to five, the last leaving `horizon` years."""
    horizon: Annotated[int, Field(ge=1, le=100)] | None = None
    """How many years to forecast: by default a third of `years`, and at most 15."""
    fit_length: Annotated[int, Field(ge=FEWEST_YEARS, le=MOST_YEARS)] | None = None
    """How many years each fit takes, up to its origin. By default, all from the first."""
    age_bands: Annotated[list[AgeRange], Field(min_length=1, max_length=121)] | None = None
    """The ages to score, in order. By default `ages`, divided at 30, 50, 65 and 80."""
    interest: float = Field(0.03, gt=-0.5, le=1)
    """For the annuities and the term cover."""
    annuity_ages: AgeRange | None = None
    """The ages at which a cohort's annuity pays, from the year after each origin. By default 65
    to 89, cut to `ages` and `horizon`."""
    term_ages: AgeRange | None = None
    """Likewise for its term cover: by default 45 to 64."""
    simulations: Simulations = 1000
    seed: Seed = 0

    @property
    def choices(self) -> list[BacktestModel]:
        return [BacktestModel(model=one) if isinstance(one, str) else one for one in self.models]

    @property
    def protocol(self) -> Protocol:
        """Of a resolved request."""
        assert self.horizon
        assert self.age_bands
        bands = tuple(self.age_bands)
        priced = self.annuity_ages, self.term_ages
        return Protocol(self.horizon, self.fit_length, bands, self.interest, self.excluded, priced)

    def resolved(self, experience: Experience) -> tuple[Self, list[Notice]]:
        """With every default filled in and checked against the dataset's `experience`."""
        window = experience.window(years=self.resolved_window(experience)[0].years)
        with_data = window.years[window.observed.any(axis=0)].tolist()
        used = [year for year in with_data if year not in set(self.excluded)]
        horizon = self.horizon or schedule.usual_horizon(len(used))
        origins = sorted(
            set(self.origins or schedule.usual_origins(used, horizon, self.fit_length))
        )
        _check_origins(origins, used, self.fit_length)
        # Even the default ages are chosen with no sight of the years that will be scored.
        ages, limited = self._ages(window.window(years=(used[0], origins[0])))
        request, notices = self.model_copy(update={"ages": ages}).resolved_window(experience)
        update = {
            "horizon": horizon,
            "origins": origins,
            "age_bands": _checked_bands(self.age_bands or schedule.usual_age_bands(*ages), ages),
            "models": self._resolved_models(ages, origins[-1]),
            **{field: self._priced_ages(field, ages, horizon) for field in PRICED_AGES},
        }
        if cut := [origin for origin in origins if origin + horizon > used[-1]]:
            message = (
                f"The data ends in {used[-1]}, before the horizon of the forecasts from "
                f"{spans(cut)}. The longer horizons rest on fewer origins, or none."
            )
            notices.append(HORIZON_BEYOND_DATA(message))
        return request.model_copy(update=update), [*limited, *notices]

    def _ages(self, earliest: Experience) -> tuple[tuple[int, int], list[Notice]]:
        oldest = min(int(earliest.ages[-1]) - earliest.open_ended, LAST_AGE - 1)
        if self.ages and oldest < self.ages[1] <= earliest.ages[-1]:
            raise InputError(
                "ages_not_covered",
                f"`ages` must end by {oldest}: an open age group, or an age from {LAST_AGE}, has "
                "no forecast of its own to score.",
            )
        if self.ages:
            return self.ages, []
        (first, last), limited = believable_ages(earliest)
        return (first, min(last, oldest)), [limited] if limited else []

    def _priced_ages(self, field: str, ages: tuple[int, int], horizon: int) -> AgeRange | None:
        first, last = (given := getattr(self, field)) or PRICED_AGES[field]
        cut = min(last, ages[1], first + horizon - 1)
        if given and (first < ages[0] or cut < last):
            raise InputError(
                "ages_not_covered",
                f"`{field}` must lie within `ages`, {ages[0]} to {ages[1]}, and span no more "
                f"than `horizon`, {horizon} years.",
            )
        return (first, cut) if given or ages[0] <= first < cut else None

    def _resolved_models(self, ages: tuple[int, int], last_origin: int) -> list[BacktestModel]:
        models: list[BacktestModel] = []
        for number, choice in enumerate(self.choices):
            try:
                model = choice.resolved_for(ages, self.sex)
                if model.label in (NAIVE, *(earlier.label for earlier in models)):
                    detail = f"The label {model.label!r} is taken. Give another `label`."
                    raise InputError("label_repeated", detail)
                if model.trend_years and model.trend_years[1] > last_origin:
                    detail = f"`trend_years` must end by the last origin, {last_origin}."
                    raise InputError("years_not_covered", detail)
            except InputError as error:
                raise InputError(error.code, f"`models[{number}]`: {error.detail}") from None
            models.append(model)
        return models


def _check_origins(origins: list[int], used: list[int], fit_length: int | None) -> None:
    shortest = fit_length or FEWEST_YEARS
    if len(used) <= FEWEST_YEARS or used[0] + shortest > used[-1] or not origins:
        raise InputError(
            "too_little_data",
            f"A backtest needs {shortest} years to fit and one more to score, and `years` has "
            f"{len(used)} in use. Widen `years`, or shorten `fit_length`.",
        )
    first, last = max(used[0] + shortest - 1, used[FEWEST_YEARS - 1]), used[-1] - 1
    if outside := [origin for origin in origins if not first <= origin <= last]:
        raise InputError(
            "years_not_covered",
            f"`origins` names {spans(outside)}. An origin needs {shortest} years to fit and one to "
            f"score, so it must be from {first} to {last}.",
        )


def _checked_bands(bands: list[tuple[int, int]], ages: tuple[int, int]) -> list[tuple[int, int]]:
    if any(later[0] <= earlier[1] for earlier, later in pairwise(bands)):
        raise InputError("age_bands_overlap", "`age_bands` must be in order and not overlap.")
    if bands[0][0] < ages[0] or bands[-1][1] > ages[1]:
        raise InputError(
            "ages_not_covered", f"`age_bands` must lie within `ages`, {ages[0]} to {ages[1]}."
        )
    return bands
