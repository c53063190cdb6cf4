"""Comparisons: many models fitted to the same cells as one job, and ranked."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import BeforeValidator, ConfigDict, Field

from service.actuarial.arrays import Arrays, Bools
from service.actuarial.experience.grid import Experience
from service.actuarial.experience.shocks import shock_notices
from service.actuarial.models.catalogue import CATALOGUE, ModelName
from service.actuarial.models.cells import chosen_cells, set_aside
from service.actuarial.models.comparison import (
    CohortEffect,
    Criterion,
    LikelihoodGroup,
    cohort_effect,
    common_cells,
    likelihood_group,
)
from service.actuarial.models.fit import fit
from service.actuarial.models.notices import clipping_notices, model_notices, places
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.fits import CELLS_LEFT_OUT, LIKELIHOODS_NOT_COMPARABLE, MODELS_NOT_RANKED
from service.operations.core.context import Context
from service.operations.core.runs import Outcome, Plan, RunKind, Work
from service.operations.core.shapes import Answer, Failure
from service.operations.data.datasets import load_experience
from service.operations.mortality.fits.request import (
    CLIPPED_COHORTS,
    ClipCohorts,
    ModelOptions,
    Window,
)
from service.operations.mortality.fits.result import Statistics, statistics_of

MOST_MODELS = 50
USUAL_MODELS = ("lee_carter", "renshaw_haberman", "apc", "cbd", "m6", "m7", "m8", "plat")

NameOrOptions = Annotated[
    ModelOptions,
    BeforeValidator(
        lambda value: {"model": value} if isinstance(value, str) else value,
        json_schema_input_type=ModelName | ModelOptions,
    ),
]


class ComparisonRequest(Window):
    """Fit many models to the same cells and rank them."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "dataset_id": "dataset_0123456789abcdef",
                    "sex": "female",
                    "ages": [55, 89],
                    "years": [1999, 2009],
                    "models": ["lee_carter", "apc", {"model": "m7", "distribution": "binomial"}],
                }
            ]
        }
    )

    models: list[NameOrOptions] = Field(
        default=USUAL_MODELS, validate_default=True, min_length=1, max_length=MOST_MODELS
    )
    """Each a model's name, or a model with options as a fit takes them."""
    clip_cohorts: ClipCohorts | None = None
    """For all the models alike: 3 if any has a cohort term, else 0."""
    criterion: Criterion = "bic"


class Candidate(Answer):
    """One model's showing. It has `statistics`, or else the `error` that stopped its fit."""

    options: ModelOptions
    likelihood_group: LikelihoodGroup | None
    """Likelihoods compare only within a group, and not at all where this is null."""
    rank: int | None = None
    """By the criterion, among the converged fits of its group. 1 is best."""
    behind_best: float | None = None
    """How far the criterion is above the best of its group."""
    mape_rank: int | None = None
    """By MAPE, among all converged fits. It takes no account of the number of parameters."""
    statistics: Statistics | None = None
    cohort_effect: CohortEffect | None = None
    error: Failure | None = None
    warnings: list[Notice] = Field(default_factory=list)


class ComparisonResult(Answer):
    ranking: list[Candidate]
    """Group by group, best first; then those without a rank."""


def _plan(context: Context, request: ComparisonRequest) -> Plan[ComparisonRequest]:
    request, experience, empty = request.on_data(context)
    request, notices = request.resolved_window(experience)
    notices += empty
    clip = _shared_clip(request)
    models = []
    for number, choice in enumerate(request.models):
        try:
            resolved = choice.model_copy(update={"clip_cohorts": None}).resolved(request.ages)
            if choice.model == "ensemble":
                detail = "An ensemble has no likelihood of its own: judge it by a backtest."
                raise InputError("impossible_combination", detail)
        except InputError as error:
            raise InputError(error.code, f"`models[{number}]`: {error.detail}") from None
        own_clip = None if resolved.clip_cohorts is None else clip
        models.append(resolved.model_copy(update={"clip_cohorts": own_clip}))
    request = request.model_copy(update={"models": models, "clip_cohorts": clip})
    return Plan(request, [request.dataset_id], warnings=notices)


def _shared_clip(request: ComparisonRequest) -> int:
    asked = {request.clip_cohorts, *(choice.clip_cohorts for choice in request.models)}
    clips = sorted(clip for clip in asked if clip is not None)
    if len(clips) > 1:
        raise InputError(
            "impossible_combination",
            f"`clip_cohorts` is given as {clips}, but all the models must be fitted to the same "
            "cells. Give it once, beside `models`.",
        )
    any_cohort = any(CATALOGUE[choice.model].has_cohort for choice in request.models)
    return clips[0] if clips else CLIPPED_COHORTS * any_cohort


def _finish(
    context: Context, work: Work[ComparisonRequest], _: list[Arrays]
) -> Outcome[ComparisonResult]:
    request = work.request
    whole = load_experience(context, request.dataset_id, request.sex)
    experience = whole.window(request.ages, request.years)
    chosen = chosen_cells(experience, tuple(request.excluded), request.clip_cohorts or 0)
    specifications = [choice.specification(request.sex) for choice in request.models]
    cells = common_cells(experience, specifications, chosen)
    candidates = [_candidate(request, choice, experience, cells) for choice in request.models]
    if not any(candidate.statistics for candidate in candidates) and (error := candidates[0].error):
        raise InputError(error.code, error.detail)
    notices = [
        *_notices(request, experience, cells, candidates),
        *clipping_notices(request.clip_cohorts or 0),
        *shock_notices(experience, request.excluded),
    ]
    return Outcome(ComparisonResult(ranking=_ranked(candidates, request.criterion)), {}, notices)


def _candidate(
    request: ComparisonRequest, choice: ModelOptions, experience: Experience, cells: Bools
) -> Candidate:
    specification = choice.specification(request.sex)
    candidate = Candidate(options=choice, likelihood_group=likelihood_group(specification))
    try:
        fitted = fit(experience, specification, cells)
    except InputError as error:
        candidate.error = Failure(code=error.code, detail=error.detail)
        return candidate
    candidate.statistics = Statistics(**statistics_of(fitted))
    candidate.cohort_effect = cohort_effect(fitted, request.criterion)
    candidate.warnings = list(model_notices(fitted))
    return candidate


def _ranked(candidates: list[Candidate], criterion: Criterion) -> list[Candidate]:
    sound = [
        (one, one.statistics) for one in candidates if one.statistics and one.statistics.converged
    ]
    for candidate, statistics in sound:
        candidate.mape_rank = 1 + sum(other.mape < statistics.mape for _, other in sound)
        if group := candidate.likelihood_group:
            score = getattr(statistics, criterion)
            rivals = [
                getattr(other, criterion) for one, other in sound if one.likelihood_group == group
            ]
            candidate.rank = 1 + sum(rival < score for rival in rivals)
            candidate.behind_best = score - min(rivals)

    def place(one: Candidate) -> tuple[bool, bool, int]:
        if one.rank:
            return False, one.likelihood_group == "binomial", one.rank
        return True, False, one.mape_rank or len(candidates) + 1

    return sorted(candidates, key=place)


def _notices(
    request: ComparisonRequest, experience: Experience, cells: Bools, candidates: list[Candidate]
) -> Iterator[Notice]:
    aside = set_aside(experience, tuple(request.excluded), request.clip_cohorts or 0)
    if (lost := ~aside & ~cells).any():
        yield CELLS_LEFT_OUT(
            "Cells that are missing, or that one of the models cannot use, were left out of every "
            f"fit: {places(experience, lost)}.",
        )
    groups = {candidate.likelihood_group for candidate in candidates}
    if len(groups) > 1 or None in groups:
        yield LIKELIHOODS_NOT_COMPARABLE(
            "`rank` holds only within a `likelihood_group`. Binomial and count likelihoods do not "
            "compare, and least squares and the transforms maximise none. `mape_rank` covers all.",
        )
    unranked = [one for one in candidates if not (one.statistics and one.statistics.converged)]
    if unranked:
        names = ", ".join(one.options.model for one in unranked)
        yield MODELS_NOT_RANKED(f"No converged fit, and so no rank, for: {names}.")


COMPARISON = RunKind("comparison", ComparisonRequest, ComparisonResult, _plan, _finish)
