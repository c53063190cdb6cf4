"""A fitted model's or transform's future rates, over the fitted ages."""

from dataclasses import dataclass, field, replace

import numpy as np

from service.actuarial.arrays import Ints
from service.actuarial.forecast.calibration.ensemble import Ensemble
from service.actuarial.forecast.indices import (
    IndexModel,
    check_series,
    cohort_paths,
    index_notices,
    period_paths,
)
from service.actuarial.forecast.jump_off import ratio_to_data
from service.actuarial.forecast.notices import ensemble_notices
from service.actuarial.forecast.options import Options
from service.actuarial.forecast.time_series import RANDOM_WALK
from service.actuarial.models.fit import Fit
from service.actuarial.models.parameters import Parameters
from service.actuarial.mortality.surface import CENTRAL, LOWEST_RATE, Layer, Surface, Term
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.forecasts import TRANSFORM_BOUNDED

TRANSFORM_FLOOR = 0.05
"""A transform's q stops at this share of its jump-off value, where the line would go on to zero."""

TRANSFORM_PATTERNS = 3


@dataclass(frozen=True, eq=False)
class Extrapolation:
    surface: Surface
    index_models: list[IndexModel] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def extrapolate(
    fit: Fit, parameters: Parameters, options: Options, ensemble: Ensemble | None = None
) -> Extrapolation:
    """`parameters` are the fit's own, followed by those of any bootstrap replicates."""
    check_series(fit, options)
    if ensemble and options.ensemble:
        return _ensemble(fit, parameters, options, ensemble)
    jump_off_year = fit.years[fit.fitted_years][-1]
    years = np.arange(jump_off_year, fit.years[-1] + options.horizon + 1)
    build = _transform if fit.specification.is_transform else _model
    from_jump_off = build(fit, parameters, years, options)
    skipped = len(years) - options.horizon
    layers = tuple(
        replace(layer, terms=tuple(_later(term, skipped) for term in layer.terms))
        for layer in from_jump_off.surface.layers
    )
    return replace(from_jump_off, surface=Surface(fit.ages, years[skipped:], layers))


def _later(term: Term, skipped: int) -> Term:
    loading = term.loading[:1] if (term.loading == term.loading[:1]).all() else term.loading
    return Term(loading, np.ascontiguousarray(term.index[:, :, skipped:]), term.by_cohort)


def _model(fit: Fit, parameters: Parameters, years: Ints, options: Options) -> Extrapolation:
    indices, models = period_paths(fit.years, parameters.period_indices, years, options)
    terms = [
        Term.static(parameters.static_age, len(years)),
        Term(parameters.period_loadings, indices),
    ]
    if parameters.cohort_loading is not None and parameters.cohort_index is not None:
        cohorts = np.arange(years[0] - fit.ages[-1], years[-1] - fit.ages[0] + 1)
        index, cohort_models = cohort_paths(fit.cohorts, parameters.cohort_index, cohorts, options)
        terms.append(Term(parameters.cohort_loading[:, None], index, by_cohort=True))
        models += cohort_models
    layer, ratio = Layer(tuple(terms), fit.link), None
    notices: list[Notice] = []
    if options.jump_off != "fitted":
        start = layer.predictor(np.arange(len(fit.ages)), np.zeros(1, dtype=np.int64), CENTRAL)
        ratio, notices = ratio_to_data(fit, start, options.jump_off)
    surface = Surface(fit.ages, years, (replace(layer, ratio=ratio),))
    return Extrapolation(surface, models, notices + index_notices(models))


def _ensemble(
    fit: Fit, parameters: Parameters, options: Options, ensemble: Ensemble
) -> Extrapolation:
    """The ensemble's centre, with its Lee-Carter member's paths where those are asked for."""
    skipped, notices = int(fit.years[-1]) - ensemble.state.year, ensemble_notices(ensemble)
    central = ensemble.log_rates(skipped + options.horizon)[:, skipped:]
    if options.jump_off == "fitted":
        central += (np.log(fit.rates[:, fit.fitted_years][:, -1]) - ensemble.jump_off)[:, None]
    elif options.jump_off == "observed":
        ratio, empty = ratio_to_data(fit, ensemble.jump_off[None], "observed")
        central, notices = central + np.log(ratio).T, notices + empty
    if not (options.refit_count or options.simulates_indices):
        years = fit.years[-1] + np.arange(1, options.horizon + 1)
        return Extrapolation(Surface(fit.ages, years, (Layer((Term.grid(central),)),)), [], notices)
    member = extrapolate(fit, parameters, replace(options, ensemble=False))
    shift = Term.grid(central - member.surface.unbounded_centre())
    return Extrapolation(member.surface.plus(shift), member.index_models, notices)


def _transform(fit: Fit, parameters: Parameters, years: Ints, options: Options) -> Extrapolation:
    elapsed = (years - years[0]).astype(float)[None, None]
    terms = (
        Term.static(parameters.static_age, len(years)),
        Term(parameters.period_loadings, elapsed),
    )
    layer, rows = Layer(terms, fit.link), np.arange(len(fit.ages))
    columns = np.arange(len(years))[:, None]
    line = np.vstack([layer.probabilities(fit.ages, rows, column, CENTRAL) for column in columns])
    floor = np.maximum(TRANSFORM_FLOOR * line[0], LOWEST_RATE)
    surface = Surface(fit.ages, years, (replace(layer, floor=floor),))
    if options.simulates_indices:
        surface = surface.plus(_wandering(fit, years, options))
    bounded = line[1:] < floor
    if not bounded.any():
        return Extrapolation(surface)
    message = (
        f"The straight line of {fit.specification.model} takes q towards zero and below, first in "
        f"{years[1:][bounded.any(axis=1)][0]}. At ages {spans(fit.ages[bounded.any(axis=0)])}, "
        f"q is held at {TRANSFORM_FLOOR:.0%} of its {years[0]} value from when it gets there. Do "
        "not price on those years: shorten `horizon`, or fit another `model`."
    )
    return Extrapolation(surface, notices=[TRANSFORM_BOUNDED(message)])


def _wandering(fit: Fit, years: Ints, options: Options) -> Term:
    """Index paths for a transform, which has no index: random walks about its line.

    They are the main patterns of the past yearly changes in ln m, weighted by deaths.
    """
    fitted = fit.fitted_years
    cells, past = fit.cells[:, fitted], fit.years[fitted]
    deaths = np.where(cells, fit.experience.deaths[:, fitted], 0.0)
    exposure = np.where(cells, fit.experience.exposure[:, fitted], 1.0)
    spans_root = np.sqrt(np.diff(past))
    changes = np.diff(np.log(np.maximum(deaths, 0.5) / exposure)) / spans_root
    changes[~(cells[:, 1:] & cells[:, :-1])] = 0
    changes -= np.outer(changes @ spans_root, spans_root) / (past[-1] - past[0])
    weighted = changes * np.sqrt(deaths.mean(axis=1))[:, None]
    patterns = np.linalg.svd(weighted, full_matrices=False)[2][:TRANSFORM_PATTERNS]
    history = np.pad((patterns * spans_root).cumsum(axis=1), ((0, 0), (1, 0)))
    walk = replace(options, period_arima=RANDOM_WALK, trend_years=None)
    paths, _ = period_paths(past, history[None], years, walk)
    return Term((changes @ patterns.T).T[None], paths - paths[:1])
