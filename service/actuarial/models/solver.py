"""One solver for the family: damped Newton steps (Levenberg-Marquardt) on all parameters."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.models.design import Design, Terms
from service.actuarial.models.distributions import Criterion
from service.actuarial.models.information import Factors, information

Outcome = Literal["converged", "iteration_limit", "runaway", "not_identified"]

TOLERANCE = 1e-7
"""For the Newton step's squared length in standard errors. Taking that last step squares it."""

MOST_ITERATIONS = 200
LEAST_DAMPING, FIRST_DAMPING, MOST_DAMPING = 1e-12, 1e-4, 1e8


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
    value: float
    slope: Floats
    curvature: Floats
    gradient: Floats


def maximise(  # noqa: C901
    design: Design, criterion: Criterion, start: Floats, most_iterations: int = MOST_ITERATIONS
) -> Solution:
    """Climb from `start`, which obeys the model's constraints, to a maximum.

    `converged` means that the undamped information is positive definite there, and the Newton
    step negligible.
    """

    def visit(vector: Floats) -> _Point:
        terms = design.terms(vector)
        value, slope, curvature = criterion.evaluate(design.predictor(terms))
        return _Point(vector, terms, value, slope, curvature, design.gradient(terms, slope))

    # A trial step may overflow; its value is then not a number, and the step is turned down.
    with np.errstate(all="ignore"):
        point, damping = visit(start), 0.0
        for iteration in range(1, most_iterations + 1):
            factors, observed = _factors(design, point, damping)
            if factors is None:
                damping = _raised(damping)
            else:
                step = factors.solve(point.gradient)
                promise = float(step @ point.gradient)
                if promise < TOLERANCE:
                    if damping == 0 and observed:
                        return Solution(point.vector + step, point.value, "converged", iteration)
                    if _factors(design, point, 0.0)[1]:
                        damping = 0.0
                        continue
                    return Solution(point.vector, point.value, "not_identified", iteration)
                trial = visit(point.vector + step)
                for _ in range(2):
                    if trial.value - point.value > promise * 0.4 or design.model.is_linear:
                        break
                    corrected = visit(trial.vector + factors.solve(trial.gradient))
                    if not corrected.value > trial.value:
                        break
                    trial = corrected
                gain = trial.value - point.value + 1e-14 * abs(point.value)
                if gain > 0:
                    point = trial
                    if gain > promise / 4:
                        damping = damping / 10 if damping > LEAST_DAMPING else 0.0
                else:
                    damping = _raised(damping)
            if damping > MOST_DAMPING:
                return Solution(point.vector, point.value, "not_identified", iteration)
    return Solution(point.vector, point.value, "iteration_limit", most_iterations)


def _factors(design: Design, point: _Point, damping: float) -> tuple[Factors | None, bool]:
    factors = information(design, point.vector, point.curvature, point.slope).factorise(damping)
    if factors or design.model.is_linear:
        return factors, factors is not None
    return information(design, point.vector, point.curvature).factorise(damping), False


def _raised(damping: float) -> float:
    return damping * 10 if damping else FIRST_DAMPING
