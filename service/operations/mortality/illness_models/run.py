"""The job that estimates an illness model and bootstraps it."""

import math

import numpy as np

from service.actuarial.arrays import Arrays
from service.actuarial.illness.counts import IllnessCounts, crude_rates, group_labels, select
from service.actuarial.illness.estimation import Estimate, bootstrap, estimate, with_paths
from service.actuarial.illness.model import IllnessModel
from service.actuarial.illness.smoothing import smoothed
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.illness import IMPROVEMENT_STARTS_LATE
from service.notices.tables import SEX_MISMATCH
from service.operations.core.context import Context
from service.operations.core.runs import Outcome, Plan, RunKind, Work
from service.operations.data.datasets import load_dataset
from service.operations.mortality.illness_models.loading import ILLNESS_MODEL
from service.operations.mortality.illness_models.request import IllnessModelRequest
from service.operations.mortality.illness_models.result import Graduation, IllnessModelResult
from service.operations.mortality.projections.loading import load_summary
from service.operations.mortality.projections.request import check_size

REPLICATES_PER_CHUNK = 2000


def _plan(context: Context, request: IllnessModelRequest) -> Plan[IllnessModelRequest]:
    """The central estimate is quick, so whatever it refuses is refused at once."""
    counts, warnings = _counts(context, request)
    model = _estimate(counts, request).model
    check_size(context, request.simulations, model.end_age - model.first_age)
    warnings += _base_year(context, request, counts)[1]
    solved = "chained" if request.incidence_rates is None else "given"
    resolved = {
        "ages": (model.first_age, model.end_age - 1),
        "years": (int(counts.years[0]), int(counts.years[-1])),
        "incidence": request.incidence or solved,
    }
    inputs = [request.dataset_id, *filter(None, [request.projection_id])]
    # The last step makes the last chunk's replicates itself, so the usual job is one step.
    chunk_count = max(math.ceil(request.simulations / REPLICATES_PER_CHUNK) - 1, 0)
    return Plan(request.model_copy(update=resolved), inputs, chunk_count, warnings)


def _chunk(context: Context, work: Work[IllnessModelRequest], number: int) -> Arrays:
    central = _estimate(_counts(context, work.request)[0], work.request)
    return _replicates(central, work.request, number).to_arrays()


def _finish(
    context: Context, work: Work[IllnessModelRequest], chunks: list[Arrays]
) -> Outcome[IllnessModelResult]:
    request = work.request
    counts, _ = _counts(context, request)
    central = _estimate(counts, request)
    replicates = [IllnessModel.from_arrays(chunk) for chunk in chunks]
    if request.simulations:
        replicates.append(_replicates(central, request, work.chunk_count))
    model, notices = with_paths(central, replicates, request.simulations)
    if request.incidence_shape == "smooth":
        model = smoothed(model, keep_prevalence=request.incidence != "given")
    base_year, _ = _base_year(context, request, counts)
    result = IllnessModelResult(
        sex=request.sex,
        ages=(model.first_age, model.end_age - 1),
        age_groups=group_labels(model.boundaries),
        incidence=model.incidence[0].tolist(),
        ill_mortality=Graduation.of(central.ill_mortality),
        other_mortality=Graduation.of(central.other_mortality),
        base_year=base_year,
        path_count=model.path_count,
    )
    pooled = central.yearly.pooled()
    arrays = model.to_arrays() | {
        "observed_prevalence": pooled.prevalence.rates[0],
        "observed_ill_mortality": pooled.ill_mortality.rates[0],
        "observed_other_mortality": pooled.other_mortality.rates[0],
    }
    if base_year is not None:
        arrays["base_year"] = np.array(base_year)
    return Outcome(result, arrays, central.notices + notices)


def _counts(context: Context, request: IllnessModelRequest) -> tuple[IllnessCounts, list[Notice]]:
    counts = IllnessCounts.of(load_dataset(context, request.dataset_id), request.sex)
    return select(counts, request.ages, request.years)


def _estimate(counts: IllnessCounts, request: IllnessModelRequest) -> Estimate:
    return estimate(crude_rates(counts, request.other_death_exposure), request.specification())


def _replicates(central: Estimate, request: IllnessModelRequest, chunk: int) -> IllnessModel:
    numbers = range(request.simulations)[chunk * REPLICATES_PER_CHUNK :][:REPLICATES_PER_CHUNK]
    return bootstrap(central, request.seed, numbers)


def _base_year(
    context: Context, request: IllnessModelRequest, counts: IllnessCounts
) -> tuple[int | None, list[Notice]]:
    """The year from which the projection's improvement counts: the data's middle, if it can be."""
    if request.projection_id is None:
        return None, []
    projection, sex = load_summary(context, request.projection_id), request.sex
    middle, (first, last) = int(counts.years.mean()), projection.years
    youngest, oldest = counts.boundaries[0], counts.boundaries[-1] - 1
    if youngest < projection.ages[0] or oldest > projection.ages[1] or middle >= last:
        raise InputError(
            "projection_too_narrow",
            f"projection_id: it covers ages {projection.ages[0]} to {projection.ages[1]} until "
            f"{last}, and the illness data needs ages {youngest} to {oldest} after {middle}. Use "
            "another projection, or narrow `ages`.",
        )
    notices = []
    if projection.sex not in (None, sex):
        message = f"The illness data is {sex}, and the projection is {projection.sex}."
        notices.append(SEX_MISMATCH(message))
    if middle < first:
        message = (
            f"The illness data centres on {middle}, and the projection starts in {first}. "
            "Mortality is taken not to improve between them."
        )
        notices.append(IMPROVEMENT_STARTS_LATE(message))
    return max(middle, first), notices


ILLNESS_MODELS = RunKind(
    ILLNESS_MODEL, IllnessModelRequest, IllnessModelResult, _plan, _finish, _chunk
)
