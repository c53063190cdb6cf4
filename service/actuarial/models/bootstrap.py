"""Refitting a model to redrawn deaths, many replicates at a time.

A replicate lies close to the fit, so the fit's own information matrix serves for all its Newton
steps, and a step costs little more than one exponential per cell. The few replicates that this
does not settle go to the full solver. No replicate's numbers depend on its neighbours in a stack.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.actuarial.arrays import Bools, Floats
from service.actuarial.models.design import Design
from service.actuarial.models.distributions import Poisson
from service.actuarial.models.fit import Fit
from service.actuarial.models.information import information
from service.actuarial.models.parameters import Parameters
from service.actuarial.models.resampling import Resampling, draw_deaths
from service.actuarial.models.solver import maximise

CELLS_PER_STACK = 50_000
"""Few enough that a stack's arrays stay in the processor's cache."""

MOST_SHARED_STEPS = 30
TOLERANCE = 1e-7


def bootstrap(
    fit: Fit, seed: int, replicates: Sequence[int], resampling: Resampling = "semiparametric"
) -> tuple[Parameters, Bools]:
    """Each numbered replicate's parameters, and whether its refit converged.

    A negative binomial's dispersion stays at the fit's: it is orthogonal to the other parameters.
    """
    design = Design(fit.specification.declare(fit.ages), fit.cells)
    start = design.vector_of(fit.parameters)
    distribution = _cut(design, fit.distribution)
    predictor = design.predictor(design.terms(start))
    mean = distribution.mean(predictor)
    curvature = replace(distribution, deaths=mean).evaluate(predictor)[2]
    factors = information(design, start, curvature).factorise(0.0)
    size = len(start)
    inverse = factors.solve(np.eye(size)) if factors else np.full((size, size), np.nan)
    stack = max(1, CELLS_PER_STACK // mean.size)
    vectors, converged = [], []
    for first in range(0, len(replicates), stack):
        deaths = draw_deaths(
            distribution, mean, seed, replicates[first : first + stack], resampling
        )
        found, settled = _shared_steps(design, replace(distribution, deaths=deaths), start, inverse)
        for row in np.flatnonzero(~settled):
            solution = maximise(design, replace(distribution, deaths=deaths[row]), start)
            found[row], settled[row] = solution.vector, solution.outcome == "converged"
        vectors.append(found)
        converged.append(settled)
    return design.parameters(np.concatenate(vectors)), np.concatenate(converged)


def _cut(design: Design, distribution: Poisson) -> Poisson:
    arrays = {
        name: array[design.rows] if name == "dispersion" else design.cut(array)
        for name, array in vars(distribution).items()
    }
    return replace(distribution, **arrays)


def _shared_steps(
    design: Design, distribution: Poisson, start: Floats, inverse: Floats
) -> tuple[Floats, Bools]:
    count = len(distribution.deaths)
    vectors, settled = np.tile(start, (count, 1)), np.zeros(count, dtype=bool)
    active, last_length = np.arange(count), np.full(count, np.inf)
    with np.errstate(all="ignore"):
        for _ in range(MOST_SHARED_STEPS):
            terms = design.terms(vectors[active])
            gradient = design.gradient(terms, distribution.slope(design.predictor(terms)))
            step = np.vecmat(gradient, inverse)
            length = np.vecdot(step, gradient)
            vectors[active] += step
            settled[active] = length < TOLERANCE
            going = (length >= TOLERANCE) & (length < last_length)
            if not going.any():
                break
            if not going.all():
                distribution = replace(distribution, deaths=distribution.deaths[going])
            active, last_length = active[going], length[going]
    return vectors, settled
