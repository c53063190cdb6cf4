"""From crude rates to an illness model: graduate, solve for incidence, then bootstrap both."""

from dataclasses import dataclass, replace

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.illness.bootstrap import draw_rates
from service.actuarial.illness.counts import CrudeRates, fit_ages, group_labels
from service.actuarial.illness.graduation import Graduation, graduate
from service.actuarial.illness.incidence import IncidenceMethod, solve_incidence
from service.actuarial.illness.model import IllnessModel
from service.actuarial.models.gompertz_makeham import Curves, Method, Order, refit_curves
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.illness import (
    FEW_YEARS,
    FIRST_GROUP_STARTS_HEALTHY,
    INCIDENCE_TAKEN_AS_EXACT,
    REPLICATES_FAILED,
    REPLICATES_FLOORED,
    RESTART_OVERSTATES_INCIDENCE,
)

HIGHEST_DEATH_RATE = 5.0
"""A year. Beyond it the quadrature loses digits, and the counts or the curve are surely wrong."""


@dataclass(frozen=True)
class Specification:
    """`incidence` is a way to solve for it, or the known rate of each age group."""

    method: Method = "least_squares"
    ill_mortality_order: Order | None = None
    other_mortality_order: Order | None = None
    extra_mortality: float = 0.0
    incidence: IncidenceMethod | tuple[float, ...] = "chained"


@dataclass(frozen=True, eq=False)
class Estimate:
    """The central model, with what it came from."""

    yearly: CrudeRates
    specification: Specification
    ill_mortality: Graduation
    other_mortality: Graduation
    model: IllnessModel
    notices: list[Notice]


def estimate(yearly: CrudeRates, specification: Specification) -> Estimate:
    pooled, boundaries, method = yearly.pooled(), yearly.boundaries, specification.method
    ill_order, other_order = specification.ill_mortality_order, specification.other_mortality_order
    ill = graduate("ill_mortality", boundaries, pooled.ill_mortality, method, ill_order)
    other = graduate("other_mortality", boundaries, pooled.other_mortality, method, other_order)
    mortality = _mortality(boundaries, ill.chosen.curve, other.chosen.curve, specification)
    _check_death_rates(mortality)
    notices: list[Notice] = []
    if isinstance(specification.incidence, tuple):
        incidence = _given_incidence(mortality, specification.incidence)
    else:
        incidence, notices = _solved(mortality, pooled.prevalence.rates, specification.incidence)
    model = replace(mortality, incidence=incidence)
    notices = ill.notices + other.notices + notices
    return Estimate(yearly, specification, ill, other, model, notices)


def bootstrap(central: Estimate, seed: int, replicates: range) -> IllnessModel:
    """A model with a scenario for each replicate, and no central one. The orders are kept.

    A replicate is left out if a refitted curve runs away, as it may on sparse data.
    """
    drawn, specification = draw_rates(central.yearly, seed, replicates), central.specification
    ages = fit_ages(drawn.boundaries)
    ill = refit_curves(ages, drawn.ill_mortality, central.ill_mortality.chosen)
    other = refit_curves(ages, drawn.other_mortality, central.other_mortality.chosen)
    rates = _highest_death_rates(_mortality(drawn.boundaries, ill, other, specification))
    kept = rates.max(axis=1) <= HIGHEST_DEATH_RATE
    ill, other = (Curves(each.order, each.coefficients[kept]) for each in (ill, other))
    mortality = _mortality(drawn.boundaries, ill, other, specification)
    method = specification.incidence
    if isinstance(method, tuple):
        incidence = np.tile(method, (kept.sum(), 1))
    else:
        incidence, _ = solve_incidence(mortality, drawn.prevalence.rates[kept], method)
    return replace(mortality, incidence=incidence)


def with_paths(
    central: Estimate, chunks: list[IllnessModel], drawn: int
) -> tuple[IllnessModel, list[Notice]]:
    """The central model followed by what the bootstrap kept of `drawn` replicates."""
    if not chunks:
        return central.model, []
    models = [central.model, *chunks]
    model = replace(
        central.model,
        incidence=np.concatenate([each.incidence for each in models]),
        ill_mortality=_joined([each.ill_mortality for each in models]),
        other_mortality=_joined([each.other_mortality for each in models]),
    )
    notices = _band_notices(central, chunks)
    if failed := drawn - model.path_count:
        message = (
            f"{failed} of {drawn} replicates were left out because a curve ran away, so the bands "
            "are too narrow. Give a lower order, or leave out the ages with few deaths."
        )
        notices.append(REPLICATES_FAILED(message))
    return model, notices


def _joined(curves: list[Curves]) -> Curves:
    return Curves(curves[0].order, np.concatenate([each.coefficients for each in curves]))


def _mortality(
    boundaries: Ints, ill: Curves, other: Curves, specification: Specification
) -> IllnessModel:
    """A model in which nobody falls ill yet."""
    incidence = np.zeros((len(ill.coefficients), len(boundaries) - 1))
    return IllnessModel(boundaries, incidence, ill, other, specification.extra_mortality)


def _highest_death_rates(mortality: IllnessModel) -> Floats:
    """`(scenario, year of age)`: of the ill, who die faster than the healthy."""
    years = mortality.end_age - mortality.first_age
    forces = mortality.cohort(mortality.first_age).yearly_intensities(years)
    return np.asarray(forces.ill_death.max(axis=2))


def _check_death_rates(mortality: IllnessModel) -> None:
    (rates,) = _highest_death_rates(mortality)
    if rates.max() > HIGHEST_DEATH_RATE:
        raise InputError(
            "death_rate_too_high",
            f"The ill would die at {rates.max():.3g} a year at age "
            f"{mortality.first_age + rates.argmax()}; at most {HIGHEST_DEATH_RATE:g} is allowed. "
            "Check patients, illness_deaths and extra_mortality, or give a lower order.",
        )


def _given_incidence(mortality: IllnessModel, rates: tuple[float, ...]) -> Floats:
    groups = group_labels(mortality.boundaries)
    if len(rates) != len(groups):
        raise InputError(
            "incidence_rates_mismatch",
            f"incidence_rates: {len(rates)} rates were given for {len(groups)} age groups. Give "
            f"one for each of {', '.join(groups)}.",
        )
    return np.array([rates])


def _solved(
    mortality: IllnessModel, prevalence: Floats, method: IncidenceMethod
) -> tuple[Floats, list[Notice]]:
    groups = group_labels(mortality.boundaries)
    chained, impossible = solve_incidence(mortality, prevalence, "chained")
    if method == "restart":
        incidence, _ = solve_incidence(mortality, prevalence, "restart")
        size = "" if not chained.all() else f", here up to {(incidence / chained).max():.1f} times"
        message = (
            f"restart forgets the people who are already ill, so it overstates incidence{size}. "
            "Use it to reproduce Yamsuan's thesis, and chained to set prices."
        )
        return incidence, [RESTART_OVERSTATES_INCIDENCE(message)]
    if impossible.any():
        group = int(impossible.argmax())
        raise InputError(
            "negative_incidence",
            f"Age group {groups[group]} would need a negative incidence: its prevalence of "
            f"{prevalence[0, group]:.4g} is below what survivors from {groups[group - 1]} "
            f"({prevalence[0, group - 1]:.4g}) give alone. Leave it out with `ages`, use wider "
            "groups, raise `extra_mortality`, or give `incidence_rates`.",
        )
    if mortality.first_age == 0:
        return chained, []
    message = (
        f"Nobody is taken to be ill at exact age {mortality.first_age}, where the data starts, "
        f"so incidence at {groups[0]} also carries the cases that began earlier."
    )
    return chained, [FIRST_GROUP_STARTS_HEALTHY(message)]


def _band_notices(central: Estimate, chunks: list[IllnessModel]) -> list[Notice]:
    notices = []
    year_count = len(central.yearly.prevalence.events)
    if year_count < 3:
        message = (
            "One year cannot show the variation between years, so the bands are too narrow."
            if year_count == 1
            else "Two years say little about the variation between years, so the bands are wide."
        )
        notices.append(FEW_YEARS(message))
    given = isinstance(central.specification.incidence, tuple)
    if given:
        message = "The given incidence is taken as exact: the bands reflect mortality alone."
        notices.append(INCIDENCE_TAKEN_AS_EXACT(message))
    floored = 0
    for chunk in chunks:
        ages = chunk.first_age, chunk.end_age
        dips = chunk.ill_mortality.goes_negative(*ages) | chunk.other_mortality.goes_negative(*ages)
        floored += int((dips if given else dips | (chunk.incidence == 0).any(axis=1)).sum())
    if floored:
        total = sum(len(chunk.incidence) for chunk in chunks)
        message = (
            f"In {floored} of {total} replicates an incidence or a death rate would be negative "
            "at some age, and is zero there."
        )
        notices.append(REPLICATES_FLOORED(message))
    return notices
