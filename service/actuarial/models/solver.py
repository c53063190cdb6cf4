"""One solver for the family: Newton's method, damped in the manner of Levenberg and Marquardt.

With its loadings held, any member is a generalised linear model, whose criterion is concave. So
only estimated loadings are damped, and after a disappointing step the other parameters are solved
afresh for the new loadings (variable projection). That follows Renshaw-Haberman's long curved
ridges in a few steps, and can cross the point at infinity where plain steps drift for ever.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.models.design import Design, Terms
from service.actuarial.models.distributions import TINY, Criterion
from service.actuarial.models.information import Factors, information

Outcome = Literal["converged", "iteration_limit", "runaway", "not_identified"]

TOLERANCE = 1e-7
"""For the Newton step's squared length in standard errors. Taking that last step squares it."""

NEARLY_THERE = 0.1
MOST_ITERATIONS = 80
COLD_DAMPING, WARM_DAMPING, MOST_DAMPING = 1e-2, 1e-7, 1e8


@dataclass(frozen=True, eq=False)
class Solution:
    vector: Floats
    value: float
    outcome: Outcome
    iterations: int


@dataclass(frozen=True, eq=False)
class _Point:
    vector: Floats
    terms: Terms
    predictor: Floats
    value: float
    slope: Floats
    curvature: Floats
    gradient: Floats

    def gain_over(self, other: "_Point") -> float:
        """With the benefit of the doubt that rounding leaves; not a number after an overflow."""
        return self.value - other.value + 1e-14 * abs(other.value)

    def solution(self, outcome: Outcome, iterations: int, step: Floats | float = 0.0) -> Solution:
        return Solution(self.vector + step, self.value, outcome, iterations)


def maximise(
    design: Design, criterion: Criterion, start: Floats, *, warm: bool = False
) -> Solution:
    """Climb from `start`, which obeys the model's constraints, to a maximum.

    A `warm` start is the maximum of a problem much like this one.
    `converged` means that the observed information is positive definite and the undamped step
    negligible, or else that every cell is fitted exactly.
    """
    with np.errstate(all="ignore"):
        point = _visit(design, criterion, start)
        if design.estimated_terms:
            return _climb_damped(design, criterion, point, WARM_DAMPING if warm else COLD_DAMPING)
        return _climb_concave(design, criterion, point)


def maximise_holding_loadings(design: Design, criterion: Criterion, terms: Terms) -> Floats:
    """The best vector that has the loadings of `terms`."""
    held = design.holding(terms.loadings)
    return design.vector(held.terms(maximise(held, criterion, held.vector(terms)).vector))


def _visit(design: Design, criterion: Criterion, vector: Floats) -> _Point:
    terms = design.terms(vector)
    predictor = design.predictor(terms)
    value, slope, curvature = criterion.evaluate(predictor)
    return _Point(vector, terms, predictor, value, slope, curvature, design.gradient(terms, slope))


def _climb_concave(design: Design, criterion: Criterion, point: _Point) -> Solution:
    for iteration in range(1, MOST_ITERATIONS + 1):
        factors = information(design, point.terms, point.curvature).factorise()
        if factors is None:
            return point.solution("not_identified", iteration)
        step = factors.solve(point.gradient)
        if step @ point.gradient < TOLERANCE:
            return point.solution("converged", iteration, step)
        better = _backtrack(design, criterion, point, step, tries=40)
        if better is None:
            break
        point = better
    return point.solution("iteration_limit", iteration)


def _climb_damped(design: Design, criterion: Criterion, point: _Point, damping: float) -> Solution:
    bold = True
    for iteration in range(1, MOST_ITERATIONS + 1):
        factors, undamped = _best_factors(design, point, damping, bold=bold)
        step = factors.solve(point.gradient) if factors else np.zeros_like(point.vector)
        promise = float(step @ point.gradient) / 2
        if undamped and promise < TOLERANCE / 2:
            return point.solution("converged", iteration, step)
        trial = _advance(design, criterion, point, step, promise)
        gain = trial.gain_over(point)
        if factors and gain > 0:
            point = trial
            damping /= 10 if gain > promise / 2 else 1
            bold = promise < NEARLY_THERE or (undamped and gain > promise / 2)
        else:
            damping *= 1 if undamped else 10
            bold = False
            if factors and (better := _backtrack(design, criterion, point, step / 2, tries=4)):
                point = better
            elif damping > COLD_DAMPING:
                vector = maximise_holding_loadings(design, criterion, point.terms)
                point = _visit(design, criterion, vector)
        if damping > MOST_DAMPING:
            break
    if (point.slope**2 / (point.curvature + TINY)).sum() < TOLERANCE:
        return point.solution("converged", iteration)
    flat = promise < TOLERANCE
    return point.solution("not_identified" if flat else "iteration_limit", iteration)


def _best_factors(
    design: Design, point: _Point, damping: float, *, bold: bool
) -> tuple[Factors | None, bool]:
    """The first that is positive definite: undamped (said by the flag), observed, expected."""
    observed = information(design, point.terms, point.curvature, point.slope)
    if bold and (factors := observed.factorise()):
        return factors, True
    factors = observed.factorise(damping)
    return factors or information(design, point.terms, point.curvature).factorise(damping), False


def _advance(
    design: Design, criterion: Criterion, point: _Point, step: Floats, promise: float
) -> _Point:
    """Take the step; if it falls short, keep its loadings and solve for the rest."""
    trial = _visit(design, criterion, point.vector + step)
    if trial.gain_over(point) > 0.9 * promise:
        return trial
    held = design.holding(trial.terms.loadings)
    vector = held.vector(point.terms)
    terms = held.terms(vector)
    factors = information(held, terms, point.curvature).factorise()
    if factors is None:
        return trial
    # The first step is a least-squares fit about the old predictor, however far the loadings moved.
    slope = point.slope + point.curvature * (point.predictor - held.predictor(terms))
    best = _visit(held, criterion, vector + factors.solve(held.gradient(terms, slope)))
    for _ in range(3):
        correction = factors.solve(best.gradient)
        if correction @ best.gradient < promise / 100:
            break
        corrected = _visit(held, criterion, best.vector + correction)
        if not corrected.value > best.value:
            break
        best = corrected
    return _visit(design, criterion, design.vector(best.terms))


def _backtrack(
    design: Design, criterion: Criterion, point: _Point, step: Floats, tries: int
) -> _Point | None:
    """The first of the step, its half, its quarter and so on that gains."""
    trials = (_visit(design, criterion, point.vector + step / 2**cut) for cut in range(tries))
    return next((trial for trial in trials if trial.gain_over(point) > 0), None)
