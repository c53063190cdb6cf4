"""Incidence from prevalence: one equation for each age group."""

from itertools import pairwise
from typing import Literal

import numpy as np

from service.actuarial.arrays import Bools, Floats
from service.actuarial.illness.model import IllnessModel
from service.actuarial.illness.quadrature import whole_years

IncidenceMethod = Literal["chained", "restart"]


def solve_incidence(
    mortality: IllnessModel, prevalence: Floats, method: IncidenceMethod
) -> tuple[Floats, Bools]:
    """The incidence at which each group ends with its prevalence, all `(scenario, group)`.

    `chained` follows one cohort, so a group starts with those already ill. `restart` starts each
    group with everybody healthy. Only the death intensities of `mortality` are used.

    The second array marks where the ill already outnumber the prevalence, so that only a negative
    incidence would reach it. Incidence is zero there.
    """
    targets = prevalence / (1 - prevalence)
    incidence = np.zeros_like(targets)
    impossible = np.zeros(targets.shape, dtype=bool)
    odds = np.zeros(len(targets))
    for group, (start, end) in enumerate(pairwise(mortality.boundaries.tolist())):
        incidence[:, group], survivors = _solve_group(
            mortality, start, end, odds, targets[:, group]
        )
        impossible[:, group] = survivors > targets[:, group]
        if method == "chained":
            odds = np.maximum(survivors, targets[:, group])
    return incidence, impossible


def _solve_group(
    mortality: IllnessModel, start: int, end: int, odds: Floats, target: Floats
) -> tuple[Floats, Floats]:
    """The incidence, and the odds of being ill that the group would end with at zero incidence.

    Over n years at incidence i, with E(u) the ill's excess hazard from u to n, the odds become

        odds exp(i n - E(0)) + i * integral of exp(i (n - u) - E(u)) du.

    That is convex and increasing in i, so Newton's method converges from zero.
    """
    width = end - start
    panels = whole_years(width)
    forces = mortality.cohort(start).yearly_intensities(width)
    excess = forces.ill_death - forces.healthy_death
    survivors = odds * np.exp(-panels.integrals(excess).sum(axis=1))
    outliving, remaining = np.exp(-panels.until_end(excess)), width - panels.nodes
    incidence = np.zeros_like(target)
    for _ in range(200):
        carried = survivors * np.exp(incidence * width)
        kernel = outliving * np.exp(incidence[:, None, None] * remaining)
        new_cases = panels.integrals(kernel).sum(axis=1)
        slope = width * carried + new_cases
        slope += incidence * panels.integrals(kernel * remaining).sum(axis=1)
        step = (target - carried - incidence * new_cases) / slope
        previous, incidence = incidence, np.maximum(incidence + np.minimum(step, 1 / width), 0)
        if (np.abs(incidence - previous) <= 1e-10 * (incidence + target)).all():
            return incidence, survivors
    raise ArithmeticError(f"incidence did not converge at ages {start} to {end}")
