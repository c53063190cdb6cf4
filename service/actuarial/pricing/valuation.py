"""The one valuation routine: cash flows become weights on survival, and a value is their sum."""

from collections.abc import Iterator

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.pricing.cash_flows import (
    MONTHS,
    CashFlows,
    DeathBenefit,
    Payments,
    whole_months,
)
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.products import FOR_LIFE
from service.actuarial.pricing.survival import ALIVE, BEND, DEATHS, FIRST_LIFE

DATES = FOR_LIFE + 1

# Ten Gauss-Legendre nodes integrate a year of discounting to rounding error at any allowed rate.
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(10)


def weigh(flows: CashFlows, discount: Discount) -> Floats:
    """`(part, date)`: what each part of a status's survival adds to the present value."""
    if (weights := flows.weights.get(discount)) is None:
        has_first_life = any(each.first_life for each in flows.payments) or any(
            each.first_life for each in flows.death_benefits
        )
        weights = np.zeros((FIRST_LIFE + 2 * has_first_life, DATES))
        for part, dates, _, values in _terms(flows, discount):
            weights[part] += np.bincount(dates, values, DATES)
        flows.weights[discount] = weights
    return weights


def values_by_year(flows: CashFlows, discount: Discount, survival: Floats, years: int) -> Floats:
    """The central present value of each policy year's flows, from year 0."""
    parts, known = survival.shape[0], min(survival.shape[1], DATES)
    central = np.zeros((FIRST_LIFE + 2, DATES))
    central[:parts, :known] = survival[:, :known, 0]
    by_year = np.zeros(years + 1)
    for part, dates, paid_in, values in _terms(flows, discount):
        by_year += np.bincount(paid_in, values * central[part, dates], years + 1)
    return by_year


def _terms(flows: CashFlows, discount: Discount) -> Iterator[tuple[int, Ints, Ints, Floats]]:
    """A part of survival, the dates at which it is needed, the policy years, and the weights."""
    for payments in flows.payments:
        first, years = FIRST_LIFE * payments.first_life, payments.years
        dates, fraction = _split(payments.alive_at)
        values = payments.amounts * discount(payments.times)
        dying = values * fraction
        bent = dying * (1 - fraction)
        if payments.interpolated:
            values, dying = _interpolated(payments, discount, values)
            bent = np.zeros(len(values))
        yield first + ALIVE, dates, years, values
        if fraction.any():
            yield first + DEATHS, dates, years, -dying
            if not first:
                yield BEND, dates, years, -bent
    for benefit in flows.death_benefits:
        times, widths = _times_of_death(benefit, discount)
        values = _death_values(benefit, times, discount) * widths
        dates, fraction = _split(times)
        yield FIRST_LIFE * benefit.first_life + DEATHS, dates, dates + 1, values
        if not benefit.first_life:
            yield BEND, dates, dates + 1, values * (1 - 2 * fraction)


def _interpolated(payments: Payments, discount: Discount, exact: Floats) -> tuple[Floats, Floats]:
    """The weights on those alive at the anniversary before, and against those who die after it."""
    starts, fraction = np.floor(payments.alive_at), payments.alive_at % 1
    later = payments.amounts * fraction * discount(starts + 1)
    earlier = payments.amounts * (1 - fraction) * discount(starts)
    return np.where(fraction > 0, earlier + later, exact), later


def present_values(weights: Floats, survival: Floats) -> Floats:
    """`(..., scenario)` from `(..., part, date)` weights and `(part, date, scenario)` survival."""
    parts, dates, scenarios = survival.shape
    parts, dates = min(parts, weights.shape[-2]), min(dates, weights.shape[-1])
    weights, survival = weights[..., :parts, :dates], survival[:, :dates]
    values = np.empty((*weights.shape[:-2], scenarios))
    if scenarios > 1:
        rows, flat = weights.reshape(-1, parts, dates), values.reshape(-1, scenarios)
        if survival[:parts].flags.c_contiguous:
            np.matmul(
                rows.reshape(len(rows), -1), survival[:parts].reshape(-1, scenarios), out=flat
            )
        else:
            flat[:] = sum(rows[:, part] @ survival[part] for part in range(parts))
    # The central value is added up in date order, so that its last digit depends neither on the
    # linear algebra library nor on what else is valued with it.
    terms = weights[..., 0, :] * survival[0, :, 0]
    for part in range(1, parts):
        terms += weights[..., part, :] * survival[part, :, 0]
    values[..., 0] = terms.cumsum(axis=-1)[..., -1]
    return values


def standard_deviation(
    flows: CashFlows, discount: Discount, survival: Floats, years: int, second: Floats | None = None
) -> float:
    """Of the present value over the time of death, in the central scenario.

    A reversionary status needs the survival of its `second` life too.
    """
    central = survival[..., 0]
    years = min(years, central.shape[1] - 1)
    steps = [np.arange(12 * years + 1) / 12, discount.kinks]
    times, widths = _quadrature([*steps, *(each.alive_at for each in flows.payments)], years)
    year, fraction = _split(times)

    def chances_of(life: Floats) -> Floats:
        bend = life[BEND, year] if len(life) > BEND else 0.0
        dying = widths * (life[DEATHS, year] + bend * (1 - 2 * fraction))
        return np.append(dying, life[ALIVE, years])

    # By time of failure: what the status's flows are worth, and the first life's own.
    values = np.zeros((2, len(times) + 1))
    for benefit in flows.death_benefits:
        values[int(benefit.first_life), :-1] += _death_values(benefit, times, discount)
    for payments in flows.payments:
        first_to_receive = np.searchsorted(times, payments.alive_at)
        received = payments.amounts * discount(payments.times)
        by_failure = np.bincount(first_to_receive, received, len(times) + 1).cumsum()
        values[int(payments.first_life)] += by_failure
    chances, (shared, own) = chances_of(central), values
    variance = chances @ (shared - chances @ shared) ** 2
    if second is not None:
        first, other = chances_of(central[FIRST_LIFE:]), chances_of(second[..., 0])
        outliving = (other * shared)[::-1].cumsum()[::-1]
        shared_by_first_death = shared * (other.cumsum() - other) + outliving
        own = own - first @ own
        variance += first @ (own * (own + 2 * shared_by_first_death))
    return float(np.sqrt(np.maximum(variance, 0.0)))


def _split(times: Floats) -> tuple[Ints, Floats]:
    year = times.astype(np.int64)
    return year, times - year


def _times_of_death(benefit: DeathBenefit, discount: Discount) -> tuple[Floats, Floats | float]:
    """Times and the widths they stand for. The density of death is linear, so a middle is exact."""
    years = len(benefit.amounts)
    steps = (benefit.frequency or 1) if benefit.monthly is None else MONTHS
    if benefit.frequency is None:
        return _quadrature([np.arange(years * steps + 1) / steps, discount.kinks], years)
    return (np.arange(years * steps) + 0.5) / steps, 1 / steps


def _death_values(benefit: DeathBenefit, times: Floats, discount: Discount) -> Floats:
    """The present value of a death at each time."""
    frequency = benefit.frequency
    paid = times if frequency is None else np.ceil(times * frequency) / frequency
    amounts: Floats = np.append(benefit.amounts, 0.0).take(times.astype(np.int64), mode="clip")
    if benefit.monthly is not None:
        amounts *= benefit.monthly[whole_months(times)]
    return amounts * discount(paid)


def _quadrature(steps: list[Floats], years: int) -> tuple[Floats, Floats]:
    """Nodes and weights from 0 to `years`, for a function that is smooth between the steps."""
    edges = np.unique(np.concatenate(steps))
    edges = edges[edges <= years]
    starts, halves = edges[:-1, None], np.diff(edges)[:, None] / 2
    return (starts + halves * (1 + _NODES)).ravel(), (halves * _NODE_WEIGHTS).ravel()
