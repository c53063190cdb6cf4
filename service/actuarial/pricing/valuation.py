"""The one valuation routine: cash flows become weights on survival, and a value is their sum."""

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.pricing.cash_flows import CashFlows, DeathBenefit
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.products import FOR_LIFE
from service.actuarial.pricing.survival import ALIVE, BEND, DEATHS

DATES = FOR_LIFE + 1

# Ten Gauss-Legendre nodes integrate a year of discounting to rounding error at any allowed rate.
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(10)


def weigh(flows: CashFlows, discount: Discount) -> Floats:
    """`(part, date)`: what each part of a status's survival adds to the present value."""
    weights = np.zeros((3, DATES))
    for payments in flows.payments:
        values = payments.amounts * discount(payments.times)
        year, fraction = _split(payments.alive_at)
        weights[ALIVE] += np.bincount(year, values, DATES)
        if fraction.any():
            weights[DEATHS] -= np.bincount(year, values * fraction, DATES)
            weights[BEND] -= np.bincount(year, values * fraction * (1 - fraction), DATES)
    for benefit in flows.death_benefits:
        times, widths = _times_of_death(benefit, discount)
        values = _death_values(benefit, times, discount) * widths
        year, fraction = _split(times)
        weights[DEATHS] += np.bincount(year, values, DATES)
        weights[BEND] += np.bincount(year, values * (1 - 2 * fraction), DATES)
    return weights


def present_values(weights: Floats, survival: Floats) -> Floats:
    """`(..., scenario)` from `(..., part, date)` weights and `(part, date, scenario)` survival."""
    parts, dates, scenarios = survival.shape
    dates = min(dates, weights.shape[-1])
    weights, survival = weights[..., :parts, :dates], survival[:, :dates]
    values = np.empty((*weights.shape[:-2], scenarios))
    if scenarios > 1:
        rows = weights.reshape(-1, parts, dates)
        by_row = sum(rows[:, part] @ survival[part] for part in range(parts))
        values[...] = np.reshape(by_row, values.shape)
    # The central value is added up in date order, so that its last digit depends neither on the
    # linear algebra library nor on what else is valued with it.
    terms = weights[..., 0, :] * survival[0, :, 0]
    for part in range(1, parts):
        terms += weights[..., part, :] * survival[part, :, 0]
    values[..., 0] = terms.cumsum(axis=-1)[..., -1]
    return values


def standard_deviation(flows: CashFlows, discount: Discount, survival: Floats, years: int) -> float:
    """Of the present value over the time of death, in the central scenario."""
    central = survival[..., 0]
    years = min(years, central.shape[1] - 1)
    steps = [np.arange(12 * years + 1) / 12, discount.kinks]
    times, widths = _quadrature([*steps, *(each.alive_at for each in flows.payments)], years)
    year, fraction = _split(times)
    bend = central[BEND, year] if len(central) > BEND else 0.0
    chances = np.append(
        widths * (central[DEATHS, year] + bend * (1 - 2 * fraction)), central[ALIVE, years]
    )
    values = np.zeros(len(chances))
    for benefit in flows.death_benefits:
        values[:-1] += _death_values(benefit, times, discount)
    for payments in flows.payments:
        first_to_receive = np.searchsorted(times, payments.alive_at)
        received = payments.amounts * discount(payments.times)
        values += np.bincount(first_to_receive, received, len(values)).cumsum()
    return float(np.sqrt(max(chances @ (values - chances @ values) ** 2, 0.0)))


def _split(times: Floats) -> tuple[Ints, Floats]:
    year = times.astype(np.int64)
    return year, times - year


def _times_of_death(benefit: DeathBenefit, discount: Discount) -> tuple[Floats, Floats | float]:
    """Times and the widths they stand for. The density of death is linear, so a middle is exact."""
    years = len(benefit.amounts)
    if benefit.frequency is None:
        return _quadrature([np.arange(years + 1.0), discount.kinks], years)
    return (np.arange(years * benefit.frequency) + 0.5) / benefit.frequency, 1 / benefit.frequency


def _death_values(benefit: DeathBenefit, times: Floats, discount: Discount) -> Floats:
    """The present value of a death at each time."""
    frequency = benefit.frequency
    paid = times if frequency is None else np.ceil(times * frequency) / frequency
    amounts: Floats = np.append(benefit.amounts, 0.0).take(times.astype(np.int64), mode="clip")
    return amounts * discount(paid)


def _quadrature(steps: list[Floats], years: int) -> tuple[Floats, Floats]:
    """Nodes and weights from 0 to `years`, for a function that is smooth between the steps."""
    edges = np.unique(np.concatenate(steps))
    edges = edges[edges <= years]
    starts, halves = edges[:-1, None], np.diff(edges)[:, None] / 2
    return (starts + halves * (1 + _NODES)).ravel(), (halves * _NODE_WEIGHTS).ravel()
