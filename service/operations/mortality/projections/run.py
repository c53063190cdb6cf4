"""Projecting a fit, with any bootstrap refits spread over the workers in chunks."""

import math

import numpy as np

from service.actuarial.arrays import Arrays, nest, unnest
from service.actuarial.forecast import forecast
from service.actuarial.forecast.indices import IndexModel, check_series
from service.actuarial.forecast.options import Options
from service.actuarial.models.fit import Fit
from service.actuarial.models.parameters import Parameters
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.forecasts import FEW_SIMULATIONS, FIT_NOT_CONVERGED, reproject
from service.operations.core.context import Context
from service.operations.core.runs import Outcome, Plan, RunKind, Work
from service.operations.mortality.fits.run import load_fit, other_sex
from service.operations.mortality.projections.loading import summary, with_past
from service.operations.mortality.projections.request import (
    ProjectionRequest,
    check_size,
)
from service.operations.mortality.projections.result import (
    ArimaCandidate,
    CalibrationSummary,
    ProjectionResult,
    TimeSeries,
)

CELLS_PER_CHUNK = 3_000_000
"""About half a second of Lee-Carter refits."""

COHORT_COST = 8
FEWEST_STEADY_PATHS = 200


def _plan(context: Context, request: ProjectionRequest) -> Plan[ProjectionRequest]:
    check_size(context, request.simulations, request.horizon)
    fit, options = _inputs(context, request)
    resolved = request.resolved_for_fit(fit.specification, options.ensemble)
    check_series(fit, options)
    warnings = _convergence(fit, request) if options.rests_on_the_fit else []
    if 0 < request.simulations < FEWEST_STEADY_PATHS:
        message = (
            f"The ends of a band from {request.simulations} paths move with the seed. "
            "Use 1,000 for figures that matter."
        )
        warnings.append(FEW_SIMULATIONS(message, reproject(simulations=1000)))
    cost = fit.cells.size * (1 if fit.parameters.cohort_index is None else COHORT_COST)
    chunk_count = min(math.ceil(options.refit_count * cost / CELLS_PER_CHUNK), options.refit_count)
    # A single chunk's refits are made in the last step, which saves a step.
    return Plan(resolved, [request.fit_id], chunk_count if chunk_count > 1 else 0, warnings)


def _convergence(fit: Fit, request: ProjectionRequest) -> list[Notice]:
    if fit.converged:
        return []
    if not request.allow_unconverged:
        raise InputError(
            "fit_not_converged",
            f"fit_id: {request.fit_id} did not converge, so its forecast may mean nothing. Fit a "
            "simpler model, or insist with `allow_unconverged: true`.",
        )
    return [FIT_NOT_CONVERGED("The fit did not converge. Its forecast may mean nothing.")]


def _inputs(context: Context, request: ProjectionRequest) -> tuple[Fit, Options]:
    stored = load_fit(context, request.fit_id)
    options = request.options(
        horizon=request.horizon,
        simulations=request.simulations,
        seed=request.seed,
        ensemble=stored.ensemble,
    )
    return stored.fit, options


def _chunk(context: Context, work: Work[ProjectionRequest], number: int) -> Arrays:
    fit, options = _inputs(context, work.request)
    first, stop = (options.refit_count * end // work.chunk_count for end in (number, number + 1))
    parameters, converged = forecast.refit(fit, options, range(first, stop))
    return nest("parameters", parameters.to_arrays()) | {"converged": converged}


def _finish(
    context: Context, work: Work[ProjectionRequest], chunks: list[Arrays]
) -> Outcome[ProjectionResult]:
    fit, options = _inputs(context, work.request)
    window = load_fit(context, work.request.fit_id).request
    other = other_sex(context, window, fit.experience) if options.ensemble else None
    made = forecast.project(fit, options, _joined(chunks) if chunks else None, other)
    calibration = made.calibration and CalibrationSummary(
        origins=list(made.calibration.origins), error_scale=float(made.calibration.scale.mean())
    )
    projection = with_past(context, made.projection, work.request.fit_id, work.request.jump_off)
    result = ProjectionResult(
        **dict(summary(projection, fit.specification.sex)),
        model="ensemble" if options.ensemble else fit.specification.model,
        jump_off_year=int(fit.years[fit.fitted_years][-1]),
        closure_age=made.projection.closure.age,
        refits=options.refit_count,
        failed_refits=made.failed_refits,
        time_series=[_time_series(model) for model in made.index_models],
        calibration=calibration,
        long_run_improvement=made.ensemble.long_run_improvement if made.ensemble else None,
        catch_up=made.ensemble.catch_up if made.ensemble else None,
        members=made.ensemble.members if made.ensemble else None,
    )
    return Outcome(result, projection.to_arrays(), made.notices)


def _joined(chunks: list[Arrays]) -> forecast.Refits:
    parts = [Parameters.from_arrays(unnest("parameters", chunk)) for chunk in chunks]
    return Parameters.concatenate(parts), np.concatenate([chunk["converged"] for chunk in chunks])


def _time_series(model: IndexModel) -> TimeSeries:
    chosen = model.choice.chosen
    return TimeSeries(
        **dict(ArimaCandidate.of(chosen)),
        index=model.name,
        drift=model.drift,
        ar=list(chosen.arima.ar),
        ma=list(chosen.arima.ma),
        covariances=list(model.covariances),
        kpss_p=list(model.choice.kpss_p),
        candidates=[ArimaCandidate.of(each) for each in model.choice.candidates],
    )


PROJECTION = RunKind("projection", ProjectionRequest, ProjectionResult, _plan, _finish, _chunk)
