"""The choice of a model and of the cells to fit, as fits, comparisons and backtests take it."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import ConfigDict, Discriminator, Field, Tag

from service.actuarial.experience.believable import believable_ages, last_believable_age
from service.actuarial.experience.grid import Experience
from service.actuarial.models.catalogue import CATALOGUE, ModelName
from service.actuarial.models.specification import (
    CohortTrend,
    DistributionName,
    Method,
    RefitIndex,
    Specification,
)
from service.actuarial.problems import InputError, TooLargeError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.experience import refit
from service.notices.fits import (
    AGES_LEFT_OUT,
    AGES_NOT_BELIEVABLE,
    EXCLUSION_OUTSIDE_YEARS,
    YEARS_EXCLUDED,
    YEARS_LEFT_OUT,
)
from service.operations.core.context import Context
from service.operations.core.shapes import Age, AgeRange, Id, Name, Request, Year, YearRange
from service.operations.data.datasets import SpelledSex, load_dataset

CLIPPED_COHORTS = 3
LINEAR_SURVIVAL_YEARS = 10
FEWEST_AGES = 2
MOST_YEARS = 400

ClipCohorts = Annotated[int, Field(ge=0, le=100)]
YearOrRange = Annotated[
    Annotated[Year, Tag("year")] | Annotated[YearRange, Tag("range")],
    Discriminator(lambda value: "range" if isinstance(value, list | tuple) else "year"),
]

_NEUTRAL: dict[str, Any] = {
    "distribution": "poisson",
    "method": "likelihood",
    "clip_cohorts": 0,
    "cohort_trend": "none",
    "refit_index": "none",
    "cohort_pivot_age": None,
    "survival_years": None,
}
"""The values that any model accepts, because they ask for nothing special."""


class ModelOptions(Request):
    """A model and the way to fit it. Once resolved, an option that it does not take is null."""

    model: ModelName = "ensemble"
    """`GET /v1/models` gives each one's formula and options."""
    distribution: DistributionName | None = None
    """Of deaths; `poisson` by default. `binomial` models logit q in place of ln m."""
    method: Method | None = None
    """`likelihood` by default. `svd` and `wls` are least squares on ln m."""
    clip_cohorts: ClipCohorts | None = None
    """How many of the oldest and youngest cohorts to leave out: 3 with a cohort term, else 0."""
    cohort_trend: CohortTrend | None = None
    """Renshaw-Haberman: `none` (the default) allows the cohort index no linear trend."""
    cohort_pivot_age: Age | None = None
    """M8: the age at which the cohort effect has faded. By default the last fitted age."""
    refit_index: RefitIndex | None = None
    """Lee-Carter by `svd`: what each year's k is then made to reproduce. `none` by default."""
    survival_years: Annotated[int, Field(ge=1, le=100)] | None = None
    """Hazard transforms: fit survival over 1 to this many years. 1, or 10 for `linear_hazard`."""

    def resolved(self, ages: tuple[int, int] | None = None) -> Self:
        """With every default filled in, for these fitted ages. Refuses an impossible choice."""
        entry = CATALOGUE[self.model]
        self._refuse_impossible()
        linear_years = min(LINEAR_SURVIVAL_YEARS, ages[1] - ages[0] + 1 if ages else 100)
        defaults = _NEUTRAL | {
            "clip_cohorts": CLIPPED_COHORTS if entry.has_cohort else 0,
            "cohort_pivot_age": ages[1] if ages else None,
            "survival_years": linear_years if self.model == "linear_hazard" else 1,
        }
        given = {name: value for name, value in self if value is not None}
        chosen = {
            name: (defaults | given)[name] if entry.takes(name) else None for name in _NEUTRAL
        }
        return self.model_copy(update=chosen)

    def specification(self, sex: str, exclude_years: Iterable[int] = ()) -> Specification:
        """What to fit. An ensemble is built on a Poisson Lee-Carter fit."""
        options = {name: value for name, value in self.resolved() if name in _NEUTRAL}
        return Specification(
            model="lee_carter" if self.model == "ensemble" else self.model,
            exclude_years=tuple(exclude_years),
            sex=sex,
            **{name: value for name, value in options.items() if value is not None},
        )

    def _refuse_impossible(self) -> None:
        entry = CATALOGUE[self.model]
        asked = {
            name: value for name, value in self if value not in (None, _NEUTRAL.get(name, value))
        }
        for name, value in asked.items():
            if not entry.takes(name, value):
                others = _either(
                    model for model in CATALOGUE if CATALOGUE[model].takes(name, value)
                )
                own = _either(entry.choices.get(name) or [f"no `{name}`"])
                raise _impossible(
                    f"`{name}` {value} is for `model` {others}; {self.model} takes {own}."
                )
        if "method" in asked and "distribution" in asked:
            raise _impossible(
                f"`method` {self.method} goes with `distribution` poisson only. For "
                f"{self.distribution}, use `method` likelihood."
            )
        if "refit_index" in asked and self.method != "svd":
            raise _impossible("`refit_index` goes with `method` svd only.")
        if self.model == "linear_hazard" and self.survival_years == 1:
            raise _impossible(
                "One-year survival cannot identify the two parameters of linear_hazard. Set "
                "`survival_years` to 2 or more, or use `model` proportional_hazard."
            )


class Window(Request):
    """The part of a dataset to fit."""

    dataset_id: Id
    sex: SpelledSex
    name: Name | None = None
    ages: AgeRange | None = None
    """By default, from the first age to the last that is believable."""
    years: YearRange | None = None
    """By default, all."""
    exclude_years: list[YearOrRange] = Field(default=[], max_length=MOST_YEARS)
    """Years to give no weight, each a year or a range: `[1999, [2020, 2022]]`."""

    @property
    def excluded(self) -> list[int]:
        ranges = (item if isinstance(item, tuple) else (item, item) for item in self.exclude_years)
        return sorted({year for first, last in ranges for year in range(first, last + 1)})

    def on_data(self, context: Context) -> tuple[Self, Experience, list[Notice]]:
        """The sex's experience, and this window less any of the dataset's edges that are empty."""
        dataset = load_dataset(context, self.dataset_id)
        experience = dataset.experience(self.sex)
        axes = {
            "ages": (self.ages, dataset.first_ages, experience.ages),
            "years": (self.years, dataset.years, experience.years),
        }
        narrowed, notices = {}, []
        for field, (asked, stated, held) in axes.items():
            first, last = _inside(field, asked, stated.tolist())
            kept = max(first, int(held[0])), min(last, int(held[-1]))
            if asked and kept != asked and kept[0] <= kept[1]:
                empty = spans(np.setdiff1d(np.arange(first, last + 1), held))
                message = f"{field.capitalize()} {empty} have no exposure or no count of deaths."
                left_out = AGES_LEFT_OUT if field == "ages" else YEARS_LEFT_OUT
                notices.append(left_out(f"{message} They were left out."))
                narrowed[field] = kept
        return self.model_copy(update=narrowed), experience, notices

    def resolved_window(self, experience: Experience) -> tuple[Self, list[Notice]]:
        """With ages and years filled in and checked against the dataset's `experience`."""
        years = _inside("years", self.years, experience.years.tolist())
        if years[1] - years[0] >= MOST_YEARS:
            raise TooLargeError(
                "too_many_years", f"A fit takes at most {MOST_YEARS} years. Narrow `years`."
            )
        chosen_years = experience.window(years=years)
        believable, limited = believable_ages(chosen_years)
        ages = _inside("ages", self.ages or believable, experience.ages.tolist())
        if ages[1] - ages[0] + 1 < FEWEST_AGES:
            raise InputError("too_little_data", f"`ages` must span at least {FEWEST_AGES} ages.")
        notices = [limited] if limited and not self.ages else []
        if ages[1] > believable[1] and (stop := last_believable_age(chosen_years)):
            last, reason = stop
            message = f"`ages` runs to {ages[1]}, but the data is believable to {last}: {reason}."
            notices.append(
                AGES_NOT_BELIEVABLE(
                    message, refit(ages=[ages[0], last]) if last > ages[0] else None
                )
            )
        excluded = [year for year in self.excluded if years[0] <= year <= years[1]]
        window = {"ages": ages, "years": years, "exclude_years": excluded}
        return self.model_copy(update=window), [*notices, *self._exclusions(excluded)]

    def _exclusions(self, inside: list[int]) -> Iterable[Notice]:
        if inside:
            meant_range = len(self.exclude_years) == len(inside) == 2 < inside[1] - inside[0] + 1
            hint = f" For the years between as well, write [{inside}]." if meant_range else ""
            yield YEARS_EXCLUDED(f"Left out, as asked: {spans(inside)}.{hint}")
        if outside := set(self.excluded) - set(inside):
            message = f"`exclude_years` names {spans(outside)}, outside the years that are fitted."
            yield EXCLUSION_OUTSIDE_YEARS(message)


def _inside(field: str, asked: tuple[int, int] | None, held: list[int]) -> tuple[int, int]:
    if asked and (asked[0] < held[0] or asked[1] > held[-1]):
        raise InputError(
            f"{field}_not_covered",
            f"`{field}` is {list(asked)}, but the dataset holds {held[0]} to {held[-1]}.",
        )
    return asked or (held[0], held[-1])


def _impossible(detail: str) -> InputError:
    return InputError("impossible_combination", detail)


def _either(names: Iterable[str]) -> str:
    *rest, last = names
    return f"{', '.join(rest)} or {last}" if rest else last


class FitRequest(ModelOptions, Window):
    """Fit a mortality model to one sex of a dataset."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "dataset_id": "dataset_0123456789abcdef",
                    "sex": "female",
                    "model": "lee_carter",
                    "years": [1999, 2009],
                }
            ]
        }
    )
