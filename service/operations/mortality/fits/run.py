"""Starting a fit, making it, and loading it."""

from dataclasses import dataclass, replace

import numpy as np

from service.actuarial.arrays import Arrays, nest, unnest
from service.actuarial.experience.grid import Experience
from service.actuarial.experience.shocks import shock_notices
from service.actuarial.forecast.calibration.components import Components
from service.actuarial.forecast.calibration.ensemble import OTHER_SEX, Ensemble
from service.actuarial.models.catalogue import formula
from service.actuarial.models.diagnostics import overdispersion
from service.actuarial.models.fit import Fit, fit, usable_cells
from service.actuarial.models.notices import fit_notices
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.fits import AGES_LEFT_OUT, NOT_CONVERGED
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.runs import Outcome, Plan, RunKind, Work
from service.operations.data.datasets import load_dataset, load_experience
from service.operations.mortality.fits import ensemble_rows
from service.operations.mortality.fits.request import FitRequest, Window
from service.operations.mortality.fits.result import FitResult, statistics_of

_MEMBER_DROPPED = NOT_CONVERGED(
    "The ensemble's Lee-Carter member did not converge, so its statistics and tables mean little. "
    "A calibrated projection goes on without that member.",
)


@dataclass(frozen=True, eq=False)
class StoredFit:
    fit: Fit
    request: FitRequest
    warnings: list[Notice]

    @property
    def ensemble(self) -> bool:
        return self.request.model == "ensemble"


def load_fit(context: Context, fit_id: str) -> StoredFit:
    def build() -> StoredFit:
        record = records.load(context, fit_id, FIT.name)
        return StoredFit(
            Fit.from_arrays(records.load_arrays(context, fit_id)),
            FitRequest.model_validate(record.request),
            records.warnings_of(record),
        )

    return context.cache.get((FIT.name, fit_id), build)


def load_components(context: Context, fit_id: str) -> Components:
    """Those of a fit that was stored without them are worked out as a projection would now."""

    def build() -> Components:
        if arrays := unnest("ensemble", records.load_arrays(context, fit_id)):
            return Components.from_arrays(arrays)
        other = other_sex(context, stored.request, stored.fit.experience)
        return Components.of(Ensemble.of(stored.fit, other))

    stored = load_fit(context, fit_id)
    if not stored.ensemble:
        raise InputError(
            "not_an_ensemble",
            f"These tables are for `model` ensemble, and this fit is {stored.request.model}. See "
            "its `parameters`, `rates` and `residuals`.",
        )
    return context.cache.get(("components", fit_id), build)


def other_sex(context: Context, window: Window, experience: Experience) -> Experience | None:
    """The other sex in the very cells of `experience`, if the dataset has data for it there."""
    dataset = load_dataset(context, window.dataset_id)
    other = OTHER_SEX.get(window.sex)
    if other is None or other not in dataset.sexes:
        return None
    cells = np.ix_(experience.ages - dataset.first_ages[0], experience.years - dataset.years[0])
    counts = dataset.counts_of(other)
    found = replace(experience, deaths=counts["deaths"][cells], exposure=counts["exposure"][cells])
    return found if found.observed.any() else None


def _plan(context: Context, request: FitRequest) -> Plan[FitRequest]:
    request.resolved()
    request, experience, empty = request.on_data(context)
    request, notices = request.resolved_window(experience)
    request, trimmed = _without_empty_ends(request, experience.window(request.ages, request.years))
    return Plan(
        request.resolved(request.ages), [request.dataset_id], warnings=empty + notices + trimmed
    )


def _without_empty_ends(
    request: FitRequest, experience: Experience
) -> tuple[FitRequest, list[Notice]]:
    """An age at either end that cannot be estimated has no neighbours to lie between."""
    specification = request.resolved(request.ages).specification(request.sex, request.excluded)
    ages = experience.ages[usable_cells(experience, specification).any(axis=1)].tolist()
    dropped = [age for age in experience.ages if not ages[0] <= age <= ages[-1]]
    if not dropped:
        return request, []
    message = (
        f"Ages {spans(dropped)} have too few deaths to be estimated, so the fit covers "
        f"{ages[0]} to {ages[-1]}."
    )
    narrowed = request.model_copy(update={"ages": (ages[0], ages[-1])})
    return narrowed, [AGES_LEFT_OUT(message)]


def _finish(context: Context, work: Work[FitRequest], _: list[Arrays]) -> Outcome[FitResult]:
    request = work.request
    whole = load_experience(context, request.dataset_id, request.sex)
    experience = whole.window(request.ages, request.years)
    fitted = fit(experience, request.specification(request.sex, request.excluded))
    result = FitResult(
        **statistics_of(fitted),
        formula=formula(request.model, request.distribution),
        iterations=fitted.iterations,
        dispersion=fitted.dispersion.max() if request.distribution == "negative_binomial" else None,
        overdispersion=overdispersion(fitted),
        members=None,
    )
    other = other_sex(context, request, experience)
    notices = fit_notices(fitted) + shock_notices(experience, request.excluded, request.sex, other)
    if request.model != "ensemble":
        return Outcome(result, fitted.to_arrays(), notices)
    ensemble = Ensemble.of(fitted, other)
    parts = Components.of(ensemble)
    own = ensemble_rows.statistics(fitted, parts, ensemble.long_run_improvement)
    return Outcome(
        result.model_copy(update={"members": ensemble.members, "ensemble": own}),
        fitted.to_arrays() | nest("ensemble", parts.to_arrays()),
        [_MEMBER_DROPPED if one.code == NOT_CONVERGED.code else one for one in notices],
    )


FIT = RunKind("fit", FitRequest, FitResult, _plan, _finish)
