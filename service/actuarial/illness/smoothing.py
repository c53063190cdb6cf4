"""Incidence by single age, in place of one step for each age group."""

from dataclasses import replace

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.illness.model import IllnessModel
from service.actuarial.illness.quadrature import whole_years

_ROUNDS = 25
_LOWEST_SHARE = 0.1
"""Of the least central rate. A group with no new cases shapes its neighbours as if it had these."""


def smoothed(model: IllnessModel, keep_prevalence: bool) -> IllnessModel:
    """The least curved log incidence that keeps each group's prevalence, or else its mean rate."""
    widths, starts = np.diff(model.boundaries), model.boundaries[:-1] - model.first_age
    positive = model.incidence[0, model.incidence[0] > 0]
    if len(widths) == 1 or not len(positive):
        return model
    weights = _chances_of_being_counted(model) if keep_prevalence else np.ones((1, widths.sum()))
    weights = weights / np.add.reduceat(weights, starts, axis=1).repeat(widths, axis=1)
    spread = _least_curved(widths)
    levels = wanted = np.log(np.maximum(model.incidence, _LOWEST_SHARE * positive.min()))
    for _ in range(_ROUNDS):
        rates = np.exp(levels @ spread)
        means = np.add.reduceat(weights * rates, starts, axis=1)
        levels = levels + wanted - np.log(means)
    return replace(model, by_age=rates * (model.incidence / means).repeat(widths, axis=1))


def _chances_of_being_counted(model: IllnessModel) -> Floats:
    """`(scenario, age)`: how much a new case adds to prevalence at the end of its group."""
    years = []
    for start, width in zip(model.boundaries.tolist(), np.diff(model.boundaries), strict=False):
        panels, forces = whole_years(width), model.cohort(start).yearly_intensities(width)
        excess = forces.ill_death - forces.healthy_death
        years.append(panels.integrals(np.exp(-panels.until_end(excess))))
    return np.concatenate(years, axis=1)


def _least_curved(widths: Ints) -> Floats:
    """`(group, age)`: from groups' means to the values with those means that bend the least."""
    groups, ages = len(widths), int(widths.sum())
    means = (np.eye(groups) / widths).repeat(widths, axis=1)
    bends = np.diff(np.eye(ages), n=2, axis=0)
    system = np.block([[bends.T @ bends, means.T], [means, np.zeros((groups, groups))]])
    return np.linalg.solve(system, np.eye(ages + groups)[:, ages:])[:ages].T
