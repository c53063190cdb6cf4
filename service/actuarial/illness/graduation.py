"""Choosing a Gompertz-Makeham curve for a death intensity, by the rule of Yamsuan's thesis."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.illness.counts import fit_ages, group_labels
from service.actuarial.models.gompertz_makeham import (
    CurveFit,
    Method,
    Order,
    Ratio,
    fit_curve,
    poisson_deviance,
)
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.illness import CURVE_NOT_SIGNIFICANT, POOR_GRADUATION

ORDERS: tuple[Order, ...] = (
    (0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 2), (3, 0), (3, 2), (4, 0),
)  # fmt: skip
SIGNIFICANCE = 0.05

Status = Literal["eligible", "not_significant", "negative", "no_optimum", "too_few_groups"]

_REFUSALS: dict[Status, str] = {
    "negative": "goes negative within the ages of the data",
    "no_optimum": "has no finite optimum on this data",
    "too_few_groups": "has more coefficients than the data has age groups",
}


@dataclass(frozen=True, eq=False)
class Candidate:
    """One order's fit. `deviance` is None if the curve is not positive at every fit age."""

    order: Order
    status: Status
    fit: CurveFit | None = None
    p_values: Floats | None = None
    sum_of_squares: float | None = None
    deviance: float | None = None


@dataclass(frozen=True, eq=False)
class Graduation:
    candidates: list[Candidate]
    chosen: CurveFit
    notices: list[Notice]


def graduate(
    intensity: str, boundaries: Ints, ratio: Ratio, method: Method, order: Order | None = None
) -> Graduation:
    """Fit every order to one row of rates, and choose one unless `order` is given.

    The choice has the least error among curves that stay positive and whose coefficients are
    all significant. `intensity` names the rates in messages.
    """
    if not ratio.events.any():
        raise InputError("no_deaths", f"{intensity}: the data has no such deaths to graduate.")
    orders = sorted({*ORDERS, order or ORDERS[0]})
    candidates = [_candidate(boundaries, ratio, each, method) for each in orders]
    if order is None:
        chosen = _choose(intensity, candidates, method)
    else:
        chosen = candidates[orders.index(order)]
    name = "GM({},{})".format(*chosen.order)
    if chosen.fit is None or chosen.status == "negative":
        raise InputError(
            "unusable_curve",
            f"{intensity}_order: {name} {_REFUSALS[chosen.status]}. Give another order, or none.",
        )
    notices = _misfit_notices(f"{intensity}: {name}", boundaries, ratio, chosen.fit)
    if chosen.status == "not_significant":
        message = f"{intensity}: not every coefficient of {name} is significant at 5%."
        notices.append(CURVE_NOT_SIGNIFICANT(message))
    return Graduation(candidates, chosen.fit, notices)


def _candidate(boundaries: Ints, ratio: Ratio, order: Order, method: Method) -> Candidate:
    from scipy.special import stdtr

    ages = fit_ages(boundaries)
    freedom = len(ages) - sum(order)
    if freedom < 0:
        return Candidate(order, "too_few_groups")
    fit = fit_curve(ages, ratio, order, method)
    if fit is None:
        return Candidate(order, "no_optimum")
    p_values = None
    if fit.standard_errors is not None:
        p_values = 2 * stdtr(freedom, -np.abs(fit.curve.coefficients[0]) / fit.standard_errors)
    status: Status = "eligible"
    if fit.curve.goes_negative(boundaries[0], boundaries[-1])[0]:
        status = "negative"
    elif p_values is None or not (p_values < SIGNIFICANCE).all():
        status = "not_significant"
    fitted = fit.curve(ages)
    deviance = float(poisson_deviance(ratio, fitted)[0])
    sum_of_squares = float(((ratio.rates - fitted) ** 2).sum())
    return Candidate(
        order, status, fit, p_values, sum_of_squares, deviance if np.isfinite(deviance) else None
    )


def _choose(intensity: str, candidates: list[Candidate], method: Method) -> Candidate:
    def error(candidate: Candidate) -> float:
        value = candidate.deviance if method == "poisson" else candidate.sum_of_squares
        return np.inf if value is None else value

    eligible = [candidate for candidate in candidates if candidate.status == "eligible"]
    if not eligible:
        raise InputError(
            "no_eligible_curve",
            f"{intensity}: no curve stays positive with every coefficient significant. Give "
            f"{intensity}_order, such as [1, 0] for a constant rate.",
        )
    return min(eligible, key=error)


def _misfit_notices(name: str, boundaries: Ints, ratio: Ratio, fit: CurveFit) -> list[Notice]:
    """Warn of groups missed by over a fifth, and by more than chance explains."""
    deaths = ratio.events[0]
    expected = (fit.curve(fit_ages(boundaries)) * ratio.exposure)[0]
    missed = np.abs(expected - deaths) > np.maximum(0.2 * deaths, 4 * np.sqrt(deaths + 1))
    if not missed.any():
        return []
    groups = ", ".join(np.array(group_labels(boundaries))[missed])
    remedy = "" if fit.criterion == "poisson" else "method poisson, which heeds low rates, "
    message = (
        f"{name} misses the observed deaths by over 20% at ages {groups}. "
        f"Try {remedy}another order, or a narrower range of ages."
    )
    return [POOR_GRADUATION(message)]
