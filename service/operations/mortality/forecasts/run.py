"""Starting a forecast, and making its fits and projections in one step."""

import json
from collections.abc import Iterable

import numpy as np

from models_store.records import Json, Record
from service.actuarial.arrays import Arrays
from service.notices import Notice
from service.operations.core import records, runs
from service.operations.core.context import Context
from service.operations.core.runs import Outcome, Plan, RunKind, Work
from service.operations.core.shapes import as_json
from service.operations.core.validation import parse
from service.operations.data.datasets import COUNTS_OF
from service.operations.mortality.fits.request import FitRequest
from service.operations.mortality.fits.run import FIT
from service.operations.mortality.forecasts.chain import Chain, Repetition
from service.operations.mortality.forecasts.request import ForecastRequest
from service.operations.mortality.forecasts.result import ForecastResult, Made
from service.operations.mortality.forecasts.window import sexes_of, with_window
from service.operations.mortality.projections.request import ProjectionRequest, check_size
from service.operations.mortality.projections.run import PROJECTION

_OWN_FIELDS = {"dataset_id", "like", "replaces", "name", "sex"}


def _plan(context: Context, request: ForecastRequest) -> Plan[ForecastRequest]:
    if request.like:
        return _plan_repetition(context, request, request.like)
    assert request.dataset_id
    dataset = records.load(context, request.dataset_id, *COUNTS_OF)
    check_size(context, request.simulations, request.horizon)
    request.resolved()
    request, notices = with_window(context, request)
    for sex in sexes_of(context, dataset.id, request.sex):
        FIT.plan(context, _fit_request(request, sex))
    request = request.resolved(request.ages)
    request = request.resolved_for_fit(request.specification("total"), request.model == "ensemble")
    assert request.years
    name = f"{dataset.name or dataset.id}: {request.model} {request.years[0]}-{request.years[1]}"
    request = request.model_copy(update={"name": request.name or name[-200:]})
    return Plan(request, [dataset.id], warnings=notices)


def _plan_repetition(
    context: Context, request: ForecastRequest, like: str
) -> Plan[ForecastRequest]:
    """The stored request shows the options that the chain shares, so those given go beside it."""
    chain = Chain.behind(context, like)
    changes = request.model_dump(mode="json", exclude_unset=True, exclude=_OWN_FIELDS)
    inputs, name = [chain.basis.id], f"{chain.label} again"
    if request.dataset_id:
        dataset = records.load(context, request.dataset_id, *COUNTS_OF)
        inputs, name = [*inputs, dataset.id], f"{chain.label} on {dataset.name or dataset.id}"
    chain.replaced(context, request.dataset_id, request.replaces)
    shown = chain.options(set(ForecastRequest.model_fields) - _OWN_FIELDS) | changes
    own = request.model_dump(include=_OWN_FIELDS)
    own |= {"like": chain.label, "name": request.name or name[:200]}
    stored = parse(ForecastRequest, shown | own)
    return Plan(stored, inputs, arrays={"changes": np.array(json.dumps(changes))})


def _finish(
    context: Context, work: Work[ForecastRequest], _: list[Arrays]
) -> Outcome[ForecastResult]:
    request = work.request
    if request.like:
        return _repeat(context, work, request.like)
    assert request.dataset_id
    chosen = records.warnings_of(records.find(context, work.id, FORECAST.name))
    fits, projections = {}, {}
    for sex in sexes_of(context, request.dataset_id, request.sex):
        fits[sex] = runs.carry_out(context, FIT, _fit_request(request, sex), chosen)
        fields = _fields_for(ProjectionRequest.model_fields, request, sex)
        projection = parse(ProjectionRequest, fields | {"fit_id": fits[sex].id})
        projections[sex] = runs.carry_out(context, PROJECTION, projection)
    made = [record for sex in fits for record in (fits[sex], projections[sex])]
    result = ForecastResult.model_validate(
        {
            "mortality": {sex: record.id for sex, record in projections.items()},
            "fits": {sex: record.id for sex, record in fits.items()},
            "made": [Made(id=record.id, name=record.name, replaces=None) for record in made],
            "basis": None,
        }
    )
    return Outcome(result, {}, _gathered(made))


def _repeat(context: Context, work: Work[ForecastRequest], like: str) -> Outcome[ForecastResult]:
    request, chain = work.request, Chain.behind(context, like)
    changes = json.loads(str(records.load_arrays(context, work.id)["changes"]))
    replaced = chain.replaced(context, request.dataset_id, request.replaces)
    repetition = Repetition(context, chain, replaced, changes, str(request.name))
    basis = repetition.basis()
    made = repetition.made
    fits = (record for record in reversed(made.values()) if record.kind == FIT.name)
    result = ForecastResult(
        mortality=basis["mortality"],
        fits={record.request["sex"]: record.id for record in fits},
        made=[Made(id=new.id, name=new.name, replaces=old) for old, new in made.items()],
        basis=basis,
    )
    return Outcome(result, {}, [*repetition.notices, *_gathered(made.values())])


def _fit_request(request: ForecastRequest, sex: str) -> FitRequest:
    return parse(FitRequest, _fields_for(FitRequest.model_fields, request, sex) | {"sex": sex})


def _fields_for(names: Iterable[str], request: ForecastRequest, sex: str) -> Json:
    fields = as_json(request) | {"name": f"{(request.name or '')[:190]}, {sex}"}
    return {name: fields[name] for name in names if name in fields}


def _gathered(made: Iterable[Record]) -> list[Notice]:
    """The warnings of what was made, each once. One that is not of every sex says whose it is."""
    sexes_of_notice: dict[Notice, set[str | None]] = {}
    for record in made:
        sex = (record.result or {}).get("sex") or record.request.get("sex")
        for notice in records.warnings_of(record):
            sexes_of_notice.setdefault(notice, set()).add(sex)
    several = len(set().union(*sexes_of_notice.values()) - {None}) > 1
    notices = []
    for notice, (sex, *others) in sexes_of_notice.items():
        prefix = f"{sex.capitalize()}: " if sex and several and not others else ""
        notices.append(notice.framed(prefix))
    return notices


FORECAST = RunKind("forecast", ForecastRequest, ForecastResult, _plan, _finish, inherits=False)
