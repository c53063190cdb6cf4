"""From first guesses to an estimate that can be trusted, or the reason why there is none."""

from dataclasses import replace

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.models.design import Design, Terms
from service.actuarial.models.dispersion import estimate_dispersion
from service.actuarial.models.distributions import (
    TINY,
    Criterion,
    LeastSquares,
    NegativeBinomial,
    Poisson,
)
from service.actuarial.models.solver import Solution, maximise

MOST_ALTERNATIONS = 500


def estimate(design: Design, criterion: Criterion) -> Solution:
    return climb(design, criterion, first_guess(design, criterion))


def climb(design: Design, criterion: Criterion, start: Floats) -> Solution:
    return maximise(design, criterion, start)


def first_guess(design: Design, criterion: Criterion) -> Floats:
    target, weights = criterion.linearised()
    zeros = np.zeros(design.age_size + design.index_size)
    model = design.model
    if model.is_linear:
        return maximise(design, LeastSquares(target, weights), zeros, most_iterations=1).vector
    if model.cohort and model.cohort.loading is None:
        ones = np.ones(design.full_shape[0])
        simpler = design.of(replace(model, cohort=replace(model.cohort, loading=ones)))
        return design.vector(simpler.terms(estimate(simpler, criterion).vector))
    static = np.vecdot(weights, target) / weights.sum(axis=1)
    loading, index = _rank_one(target - static[:, None], weights)
    blank = design.terms(zeros)
    blank.loadings[0] = loading
    level = static + loading * index.mean()
    return design.vector(Terms(level, blank.loadings, index[None] - index.mean(), blank.cohort))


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
    design: Design, poisson: Poisson, *, by_age: bool
) -> tuple[Solution, Floats]:
    """Alternate between the parameters and phi, `(age,)`, starting from the Poisson estimate."""
    solution = estimate(design, poisson)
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
        solution = maximise(design, criterion, solution.vector)
        iterations += solution.iterations
        if solution.outcome != "converged":
            break
    else:
        solution = replace(solution, outcome="iteration_limit")
    return replace(solution, iterations=iterations), np.resize(dispersion, design.age_count)
