"""From first guesses to an estimate that can be trusted, or the reason why there is none."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from service.actuarial.arrays import Floats, random_stream
from service.actuarial.models.design import Design, Terms
from service.actuarial.models.dispersion import estimate_dispersion
from service.actuarial.models.distributions import (
    TINY,
    Criterion,
    LeastSquares,
    NegativeBinomial,
    Poisson,
)
from service.actuarial.models.information import information
from service.actuarial.models.solver import Solution, maximise, maximise_holding_loadings

FRESH_STARTS = 15
FREE_TREND_STARTS = 3
MOST_ALTERNATIONS = 500

WIDEST_SWING = 10.0
"""A term has run away if over the years it moves one age's log rate by more: a factor of 22,000."""


def estimate(design: Design, criterion: Criterion, fresh_starts: int = FRESH_STARTS) -> Solution:
    """Try starts until one converges, or else give the best of the failures.

    A cohort index with a free trend often has rival maxima, so it takes the best of a few starts.
    """
    cohort = design.model.cohort
    fewest = FREE_TREND_STARTS if cohort and cohort.orthogonal_to_degree == 0 else 1
    attempts = []
    for start in islice(_starts(design, criterion), 1 + fresh_starts):
        attempts.append(climb(design, criterion, start))
        best = max(attempts, key=lambda one: (one.outcome == "converged", one.value))
        if best.outcome == "converged" and len(attempts) >= fewest:
            break
    return replace(best, iterations=sum(one.iterations for one in attempts))


def climb(design: Design, criterion: Criterion, start: Floats, *, warm: bool = False) -> Solution:
    """`maximise`, and then a check that the parameters have not run away."""
    solution = maximise(design, criterion, start, warm=warm)
    if _swing(design, design.terms(solution.vector)) <= WIDEST_SWING:
        return solution
    return replace(solution, outcome="runaway")


def _swing(design: Design, terms: Terms) -> float:
    """The most that the predictor, or a cohort term that k can cancel, moves at any one age.

    Missing cells count, and so do the ages through which a projection will take each cohort.
    """
    swings = np.ptp(design.predictor(terms), axis=1)
    if design.cohorts and design.period_terms in design.estimated_terms:
        backwards = terms.cohort[::-1]
        onwards = (np.maximum.accumulate(backwards) - np.minimum.accumulate(backwards))[::-1]
        cohort = np.abs(terms.loadings[-1]) * onwards[design.cohorts.of_cell[:, 0]]
        swings = np.maximum(swings, cohort)
    elif design.cohorts and design.estimated_terms:
        swings = np.maximum(swings, np.ptp(terms.cohort[design.cohorts.of_cell], axis=1))
    return float(swings.max())


def _starts(design: Design, criterion: Criterion) -> Iterator[Floats]:
    """The natural start, then others with seeded, smooth, random loadings."""
    target, weights = criterion.linearised()
    model, zeros = design.model, np.zeros(design.age_size + design.index_size)
    blank = design.terms(zeros)
    if model.is_linear:
        factors = information(design, blank, weights).factorise()
        yield factors.solve(design.gradient(blank, weights * target)) if factors else zeros
        return
    level = replace(blank, static=np.vecdot(weights, target) / weights.sum(axis=1))
    if model.cohort and model.cohort.loading is None:
        ones = np.ones(design.full_shape[0])
        simpler = design.of(replace(model, cohort=replace(model.cohort, loading=ones)))
        yield design.vector(simpler.terms(estimate(simpler, criterion).vector))
    else:
        yield _lee_carter_start(design, criterion, level, target, weights)
    waves = np.cos(np.arange(5)[:, None] * np.linspace(0, np.pi, design.age_count))
    for number in range(FRESH_STARTS):
        loadings = level.loadings.copy()
        sizes = random_stream(0, "starts", number).normal(0, 0.4, (len(loadings), len(waves)))
        loadings[design.estimated_terms] = 1 + (sizes @ waves)[design.estimated_terms]
        yield _with_loadings(design, criterion, replace(level, loadings=loadings))


def _lee_carter_start(
    design: Design, criterion: Criterion, level: Terms, target: Floats, weights: Floats
) -> Floats:
    loading, index = _rank_one(target - level.static[:, None], weights)
    loadings = level.loadings.copy()
    loadings[0] = loading if loading.any() else 1
    static = level.static + loading * index.mean()
    terms = Terms(static, loadings, index[None] - index.mean(), level.cohort)
    return _with_loadings(design, criterion, terms) if design.cohorts else design.vector(terms)


def _with_loadings(design: Design, criterion: Criterion, terms: Terms) -> Floats:
    return maximise_holding_loadings(design, LeastSquares(*criterion.linearised()), terms)


def _rank_one(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The leading singular pair with each age scaled by its weight, then one weighted sweep."""
    scaled = values * (weights > 0) * np.sqrt(weights.mean(axis=1))[:, None]
    gram = scaled.T @ scaled
    for _ in range(4):
        gram /= gram.trace() + TINY
        gram = gram @ gram
    index = gram[gram.diagonal().argmax()]
    index = index / (np.abs(index).max() + TINY)
    weighted = weights * values
    loading = weighted @ index / (weights @ index**2 + TINY)
    return loading, loading @ weighted / (loading**2 @ weights + TINY)


def estimate_with_dispersion(
    design: Design, poisson: Poisson, fresh_starts: int, *, by_age: bool
) -> tuple[Solution, Floats]:
    """Alternate between the parameters and phi, `(age,)`, starting from the Poisson estimate."""
    solution = estimate(design, poisson, fresh_starts)
    groups, iterations = design.age_count if by_age else 1, solution.iterations
    dispersion = np.zeros(groups)
    for _ in range(MOST_ALTERNATIONS):
        mean = poisson.mean(design.predictor(design.terms(solution.vector))).reshape(groups, -1)
        previous = dispersion
        dispersion = estimate_dispersion(poisson.deaths.reshape(groups, -1), mean, previous)
        variance = 1 + dispersion[:, None] * mean
        if (np.abs(dispersion - previous)[:, None] * mean <= 1e-7 * variance).all():
            break
        criterion = NegativeBinomial(poisson.deaths, poisson.exposure, dispersion[:, None])
        solution = climb(design, criterion, solution.vector, warm=True)
        iterations += solution.iterations
        if solution.outcome != "converged":
            break
    else:
        solution = replace(solution, outcome="iteration_limit")
    return replace(solution, iterations=iterations), np.resize(dispersion, design.age_count)
