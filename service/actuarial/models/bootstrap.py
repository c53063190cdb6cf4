"""Refitting a model to redrawn deaths, many replicates at a time.

A replicate lies close to the fit, so the fit's own information matrix serves for all its Newton
steps, and a step costs little more than one exponential per cell. The few replicates that this
does not settle go to the full solver. No replicate's numbers depend on its neighbours in a stack.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from service.actuarial.arrays import Bools, Floats
from service.actuarial.models.cells import estimable_cells
from service.actuarial.models.classical import estimate_classical
from service.actuarial.models.design import Design
from service.actuarial.models.distributions import Poisson
from service.actuarial.models.estimation import climb
from service.actuarial.models.fit import Fit
from service.actuarial.models.information import information
from service.actuarial.models.parameters import Parameters
from service.actuarial.models.resampling import Resampling, resampler
from service.actuarial.models.transforms import estimate_transform, transform_parameters

CELLS_PER_STACK = 50_000
"""Few enough that a stack's arrays stay in the processor's cache."""

MOST_SHARED_STEPS = 30
TOLERANCE = 1e-7

Refit = Callable[[Floats], tuple[Parameters, Bools]]
"""From `(replicate, age, year)` deaths to parameters, and whether each refit converged."""


def bootstrap(
    fit: Fit,
    seed: int,
    replicates: Sequence[int],
    resampling: Resampling = "semiparametric",
    then: Callable[[Parameters, Floats], Parameters] = lambda parameters, _: parameters,
) -> tuple[Parameters, Bools]:
    """Each numbered replicate's parameters, and whether its refit converged.

    `then` may move some replicates' parameters, knowing the deaths that they were fitted to.
    """
    draw, refit = resampler(fit, resampling), refitter(fit)
    size, stacks = max(1, CELLS_PER_STACK // fit.cells.size), []
    for first in range(0, len(replicates), size):
        deaths = np.array([draw(seed, number) for number in replicates[first : first + size]])
        refitted, settled = refit(deaths)
        stacks.append((then(refitted, deaths), settled))
    parameters, converged = zip(*stacks, strict=True)
    return Parameters.concatenate(parameters), np.concatenate(converged)


def refitter(fit: Fit) -> Refit:
    """The fit's own estimator, ready for other deaths in the same cells.

    A negative binomial's dispersion stays at the fit's: it is orthogonal to the other parameters.
    """
    if not fit.specification.is_transform:
        return _FamilyRefit(fit)

    def refit(deaths: Floats) -> tuple[Parameters, Bools]:
        transform = estimate_transform(fit.experience, fit.specification, fit.cells, deaths)
        return transform_parameters(transform, fit.years, fit.cells), np.ones(len(deaths), bool)

    return refit


class _FamilyRefit:
    def __init__(self, fit: Fit) -> None:
        self.fit, self.distribution = fit, fit.distribution
        self.design = design = Design(fit.model, fit.cells)
        self.start = design.vector_of(fit.parameters)
        # A thin age is outside the design, and keeps the level that the fit gave it.
        self.own_levels = fit.parameters.static_age - design.parameters(self.start[None]).static_age
        self.inverse = None
        if fit.specification.method == "likelihood":
            expected = self._on(design, fit.expected_deaths)
            terms = design.terms(self.start)
            curvature = expected.evaluate(design.predictor(terms))[2]
            factors = information(design, terms, curvature).factorise()
            self.inverse = factors.solve(np.eye(len(self.start))) if factors else None

    def __call__(self, deaths: Floats) -> tuple[Parameters, Bools]:
        vectors, settled = self._shared_steps(deaths)
        for row in np.flatnonzero(~settled):
            vectors[row], settled[row] = self._solve_alone(deaths[row])
        parameters = self.design.parameters(vectors)
        return replace(parameters, static_age=parameters.static_age + self.own_levels), settled

    def _shared_steps(self, deaths: Floats) -> tuple[Floats, Bools]:
        design, count = self.design, len(deaths)
        vectors, settled = np.tile(self.start, (count, 1)), np.zeros(count, dtype=bool)
        if self.inverse is None:
            return vectors, settled
        distribution = self._on(design, deaths)
        active, last_length = np.arange(count), np.full(count, np.inf)
        with np.errstate(all="ignore"):
            for _ in range(MOST_SHARED_STEPS):
                terms = design.terms(vectors[active])
                gradient = design.gradient(terms, distribution.slope(design.predictor(terms)))
                step = np.vecmat(gradient, self.inverse)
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

    def _solve_alone(self, deaths: Floats) -> tuple[Floats, bool]:
        """As in the fit, an age or inner cohort that drew too few deaths is interpolated."""
        design, specification = self.design, self.fit.specification
        cells = estimable_cells(design.model, deaths, self.fit.cells)
        if (cells.any(axis=0) != self.fit.fitted_years).any():
            return self.start, False
        if (cells != self.fit.cells).any():
            design = Design(design.model, cells)
        counts = self._on(design, deaths)
        if specification.method == "likelihood":
            solution = climb(design, counts, design.vector_of(self.fit.parameters), warm=True)
        else:
            solution = estimate_classical(design, counts, specification, self.fit.ages[design.rows])
        if solution.outcome != "converged":
            return self.start, False
        return self.design.vector_of(design.parameters(solution.vector[None])), True

    def _on(self, design: Design, deaths: Floats) -> Poisson:
        """The fit's distribution with other deaths, on a design's cells."""
        arrays = {"deaths": deaths, "exposure": self.distribution.exposure}
        cut = {name: design.cut(array) * design.cells for name, array in arrays.items()}
        if self.fit.dispersion.any():
            cut["dispersion"] = self.fit.dispersion[design.rows, None]
        return replace(self.distribution, **cut)
