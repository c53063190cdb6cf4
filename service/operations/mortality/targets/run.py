"""Projecting to a target life expectancy."""

from statistics import fmean

import numpy as np

from service.actuarial.adjustment import target
from service.actuarial.arrays import Arrays, Floats, Ints
from service.actuarial.mortality.projected_tables import period_expectancies
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.adjustments import NO_BAND, PARTIAL_BAND
from service.notices.tables import SEX_MISMATCH
from service.operations.core.context import Context
from service.operations.core.runs import Outcome, Plan, RunKind, Work
from service.operations.mortality.interface import (
    load_mortality,
)
from service.operations.mortality.projections.loading import (
    load_projection,
    load_summary,
    summary,
)
from service.operations.mortality.targets.request import (
    LogisticInput,
    TargetProjectionRequest,
    YearValue,
)
from service.operations.mortality.targets.result import (
    LogisticCurve,
    Target,
    TargetProjectionResult,
)


def _plan(context: Context, request: TargetProjectionRequest) -> Plan[TargetProjectionRequest]:
    first, last = request.years
    inputs, request = [request.standard_id], _with_standard_year(context, request)
    if request.logistic:
        _trend(request.logistic)
    if request.expert:
        given = request.expert.values[0].year, request.expert.values[-1].year
        _check_covered("expert.values", given, (first, last))
    if request.model:
        model = load_summary(context, request.model.projection_id)
        _check_from_birth("model.projection_id", model.ages[0])
        _check_covered("model.projection_id", model.years, (first, last))
        inputs.append(request.model.projection_id)
    return Plan(request, inputs)


def _with_standard_year(
    context: Context, request: TargetProjectionRequest
) -> TargetProjectionRequest:
    standard = load_mortality(context, request.standard_id)
    _check_from_birth("standard_id", standard.ages[0])
    if standard.timeline is None:
        if request.standard_year is not None:
            detail = "standard_year: a table has no years. Leave it out."
            raise InputError("invalid_request", detail)
        return request
    year = request.standard_year or standard.timeline.default_year
    _check_covered("standard_year", standard.timeline[:2], (year, year))
    return request.model_copy(update={"standard_year": year})


def _check_from_birth(field: str, first_age: int) -> None:
    if first_age > 0:
        raise InputError(
            "age_not_covered",
            f"{field}: life expectancy at birth needs rates from age 0, and these start at "
            f"{first_age}.",
        )


def _check_covered(field: str, given: tuple[int, int], wanted: tuple[int, int]) -> None:
    missing = [year for year in range(wanted[0], wanted[1] + 1) if not given[0] <= year <= given[1]]
    if missing:
        raise InputError(
            "year_not_covered",
            f"{field}: there are values for {given[0]}-{given[1]}, and none for {spans(missing)}.",
        )


def _finish(
    context: Context, work: Work[TargetProjectionRequest], _: list[Arrays]
) -> Outcome[TargetProjectionResult]:
    request = work.request
    years = np.arange(request.years[0], request.years[1] + 1)
    series, differential = _series(context, request, years), _differential(request)
    blended = target.blend([(weight, series[name]) for name, weight in request.weights.items()])
    targets = blended * (1 + differential)
    standard = load_mortality(context, request.standard_id).standard(context, request.standard_year)
    projection, alphas = target.brass(standard, years, targets)
    columns = {**series, "blended": blended, "target": targets, "alpha": alphas}
    sex, notices = _sex(context, request)
    result = TargetProjectionResult(
        **dict(summary(projection, sex)),
        differential=differential,
        logistic=request.logistic and LogisticCurve.model_validate(vars(_trend(request.logistic))),
        targets=[
            Target(year=int(year), **{name: values[0, place] for name, values in columns.items()})
            for place, year in enumerate(years)
        ],
    )
    notices.append(_band_notice(request, projection.path_count))
    return Outcome(result, projection.to_arrays(), notices)


def _series(context: Context, request: TargetProjectionRequest, years: Ints) -> dict[str, Floats]:
    """Each input's `(scenario, year)` life expectancies."""
    series = {}
    if request.logistic:
        series["logistic"] = _trend(request.logistic).at(years)[None]
    if request.expert:
        series["expert"] = np.interp(years, *_points(request.expert.values))[None]
    if request.model:
        model = load_projection(context, request.model.projection_id)
        series["model"] = period_expectancies(model, 0, years)
    return series


def _trend(logistic: LogisticInput) -> target.LogisticTrend:
    return target.LogisticTrend.fit(*_points(logistic.history), logistic.lower, logistic.upper)


def _points(values: list[YearValue]) -> tuple[Ints, Floats]:
    return np.array([value.year for value in values]), np.array([value.e for value in values])


def _differential(request: TargetProjectionRequest) -> float:
    if request.region is None or request.regional_history is None:
        return request.differential or 0.0
    by_region: dict[str, list[float]] = {}
    for row in request.regional_history:
        by_region.setdefault(row.region, []).append(row.e)
    means = {region: fmean(values) for region, values in by_region.items()}
    return target.differentials(means)[request.region]


def _sex(context: Context, request: TargetProjectionRequest) -> tuple[str | None, list[Notice]]:
    model = request.model and load_summary(context, request.model.projection_id).sex
    standard = load_mortality(context, request.standard_id).sex
    if model and standard and model != standard:
        message = f"The model's projection is of sex {model}, and the standard of sex {standard}."
        return None, [SEX_MISMATCH(message)]
    return model or standard, []


def _band_notice(request: TargetProjectionRequest, path_count: int) -> Notice:
    if not path_count:
        return NO_BAND("No series in the blend has paths, so there is no band.")
    message = (
        f"The band comes from the model's paths alone, at their weight of "
        f"{request.weights['model']:g}. Any other series, and the age pattern, count as certain."
    )
    return PARTIAL_BAND(message)


TARGET_PROJECTION = RunKind(
    "target_projection", TargetProjectionRequest, TargetProjectionResult, _plan, _finish
)
