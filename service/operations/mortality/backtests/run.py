"""Starting a backtest, running its trials, and reading its table."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from service.actuarial.arrays import Arrays
from service.actuarial.experience.grid import Experience
from service.actuarial.experience.shocks import shock_notices
from service.actuarial.forecast.backtest.trial import forecast_from, model_trial, naive_trial
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.formats.writing import Columns
from service.notices import Notice
from service.notices.experience import MISSING_CELLS
from service.notices.fits import ZERO_DEATHS
from service.notices.forecasts import ORIGINS_FAILED
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.runs import Outcome, Plan, RunKind, Work
from service.operations.data.datasets import load_experience
from service.operations.mortality.backtests.request import NAIVE, BacktestModel, BacktestRequest
from service.operations.mortality.backtests.result import (
    BacktestResult,
    FailedOrigin,
    ModelScores,
    model_scores,
    score_table,
    summary_band,
)
from service.operations.mortality.fits.run import other_sex
from service.operations.mortality.projections.request import check_size


def backtest_table(context: Context, backtest_id: str) -> tuple[Columns, list[Notice]]:
    record = records.load(context, backtest_id, BACKTEST.name)
    request = BacktestRequest.model_validate(record.request)
    assert request.ages
    sums = records.load_arrays(context, backtest_id)["sums"]
    table = score_table(_labels(request), sums, request.protocol, request.ages[1])
    return table, records.warnings_of(record)


def _plan(context: Context, request: BacktestRequest) -> Plan[BacktestRequest]:
    request, experience, empty = request.on_data(context)
    request, notices = request.resolved(experience)
    notices += empty
    check_size(context, request.simulations, request.protocol.horizon)
    return Plan(request, [request.dataset_id], len(_trials(request)), notices)


def _chunk(context: Context, work: Work[BacktestRequest], number: int) -> Arrays:
    """One trial's sums, or the refusal that its fit or projection met."""
    request, protocol = work.request, work.request.protocol
    model, origin = _trials(request)[number]
    experience = _experience(context, request)
    past = protocol.past(experience, origin)
    options = model.options(
        horizon=protocol.horizon,
        simulations=request.simulations,
        seed=request.seed,
        ensemble=model.model == "ensemble",
    )
    if options.trend_years and request.origins:
        first, last = (year + origin - request.origins[-1] for year in options.trend_years)
        options = replace(options, trend_years=(max(first, int(past.years[0])), last))
    try:
        projection = forecast_from(
            past,
            model.specification(request.sex, request.excluded),
            options,
            other_sex(context, request, past),
        )
    except InputError as error:
        return {"code": np.array(error.code), "detail": np.array(error.detail)}
    return {"sums": model_trial(experience, protocol, projection, request.seed)}


def _finish(
    context: Context, work: Work[BacktestRequest], chunks: list[Arrays]
) -> Outcome[BacktestResult]:
    request, protocol = work.request, work.request.protocol
    experience = _experience(context, request)
    naive = np.sum([naive_trial(experience, protocol, year) for year in request.origins or ()], 0)
    sums = {label: np.zeros_like(naive) for label in _labels(request)} | {NAIVE: naive}
    failures: dict[str, list[FailedOrigin]] = {label: [] for label in sums}
    for (model, origin), chunk in zip(_trials(request), chunks, strict=True):
        if "sums" in chunk:
            sums[str(model.label)][: len(chunk["sums"])] += chunk["sums"]
        else:
            failure = FailedOrigin(
                origin=origin, code=str(chunk["code"]), detail=str(chunk["detail"])
            )
            failures[str(model.label)].append(failure)
    band = summary_band(protocol.age_bands)
    scores = [model_scores(label, sums[label], band, failures[label]) for label in sums]
    return Outcome(
        BacktestResult(age=protocol.age_bands[band][0], models=scores),
        {"sums": np.stack(list(sums.values()))},
        [*shock_notices(experience, request.excluded), *_notices(experience, request, scores)],
    )


def _notices(
    experience: Experience, request: BacktestRequest, scores: list[ModelScores]
) -> Iterator[Notice]:
    for model in scores:
        if model.failures:
            failed = spans([failure.origin for failure in model.failures])
            message = (
                f"{model.label} gave no forecast from {failed}, so its scores rest on fewer "
                "origins than the others'. Its `failures` say why."
            )
            yield ORIGINS_FAILED(message)
    protocol, origins = request.protocol, request.origins or []
    ages = protocol.age_bands[0][0], protocol.age_bands[-1][1]
    scored = experience.window(ages, (origins[0] + 1, origins[-1] + protocol.horizon))
    if empty := int((scored.observed & (scored.deaths == 0)).sum()):
        message = (
            f"{empty} of the later cells have no deaths. They are scored as half a death, and so "
            "are simulated counts of zero. With counts so small, bands cover more than they say."
        )
        yield ZERO_DEATHS(message)
    if missing := int((~scored.observed).sum()):
        message = (
            f"{missing} of the later cells have no data. They are not scored, and nor are the life "
            "expectancies and prices that run through them."
        )
        yield MISSING_CELLS(message)


def _experience(context: Context, request: BacktestRequest) -> Experience:
    whole = load_experience(context, request.dataset_id, request.sex)
    return whole.window(request.ages, request.years)


def _trials(request: BacktestRequest) -> list[tuple[BacktestModel, int]]:
    return list(product(request.choices, request.origins or ()))


def _labels(request: BacktestRequest) -> list[str]:
    return [*(str(model.label) for model in request.choices), NAIVE]


BACKTEST = RunKind("backtest", BacktestRequest, BacktestResult, _plan, _finish, _chunk)
