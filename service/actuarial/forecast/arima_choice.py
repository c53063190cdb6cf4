"""Estimating an ARIMA's coefficients, and choosing its order."""

import warnings
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.forecast.time_series import (
    Arima,
    Order,
    estimate,
    parameter_count,
    values_needed,
)
from service.actuarial.problems import InputError

Criterion = Literal["aic", "bic"]

SIGNIFICANCE = 0.05
LARGEST_SEARCHED = 2
"""The automatic choice tries this many autoregressive and moving-average terms at most."""

LARGEST_ROOT = 0.99
"""A candidate nearer to a unit root only undoes or repeats the differencing."""

SHORTEST_SEARCHED = 8
VALUES_PER_COEFFICIENT = 5
NO_FUTURE: Ints = np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Candidate:
    """An estimated ARIMA. `ljung_box_p` is None where the series is too short for the test."""

    arima: Arima
    aic: float
    bic: float
    ljung_box_p: float | None

    @property
    def passes(self) -> bool:
        return self.ljung_box_p is None or self.ljung_box_p >= SIGNIFICANCE


@dataclass(frozen=True)
class Choice:
    """The ARIMA to use. An automatic choice also has its KPSS p-values, by differences taken."""

    chosen: Candidate
    candidates: tuple[Candidate, ...] = ()
    kpss_p: tuple[float, ...] = ()


def check_length(order: Order | Literal["auto"], count: int, name: str) -> None:
    needed = SHORTEST_SEARCHED if order == "auto" else values_needed(order)
    if count < needed:
        wanted = "An automatic ARIMA order" if order == "auto" else f"ARIMA{order}"
        raise InputError(
            "series_too_short",
            f"{wanted} needs at least {needed} values of {name}, and there are {count}. "
            "Use more years, or an order with fewer terms.",
        )


def choose(
    order: Order | Literal["auto"], criterion: Criterion, times: Ints, values: Floats, name: str
) -> Choice:
    """Estimate the stated order, or search. `name` is the series', for errors."""
    if order == "auto":
        return _search(criterion, times, values)
    arima = _maximum_likelihood(order, times, values)
    if arima is None:
        raise InputError(
            "arima_not_estimable",
            f'ARIMA{order} cannot be estimated for {name}. Use fewer terms, or "auto".',
        )
    return Choice(_score(arima, times, values))


def _search(criterion: Criterion, times: Ints, values: Floats) -> Choice:
    """Difference until KPSS accepts, then take the best order among those that pass Ljung-Box."""
    kpss_p: list[float] = []
    series = np.interp(np.arange(times[0], times[-1] + 1), times, values)
    for differences in range(3):
        kpss_p.append(_kpss_p(np.diff(series, differences)))
        if kpss_p[-1] >= SIGNIFICANCE:
            break
    candidates = []
    for ar, ma in product(range(LARGEST_SEARCHED + 1), repeat=2):
        if (ar + ma) * VALUES_PER_COEFFICIENT <= len(values) - differences:
            arima = _maximum_likelihood((ar, differences, ma), times, values)
            if arima is not None and _largest_root(arima) <= LARGEST_ROOT:
                candidates.append(_score(arima, times, values))
    candidates.sort(key=lambda each: each.aic if criterion == "aic" else each.bic)
    chosen = next((each for each in candidates if each.passes), candidates[0])
    return Choice(chosen, tuple(candidates), tuple(kpss_p))


def _kpss_p(series: Floats) -> float:
    """The p-value of level stationarity, from tables that span 0.01 to 0.1."""
    from statsmodels.tsa.stattools import kpss

    if np.ptp(series) <= 1e-9 * np.abs(series).max():
        return 0.1
    with warnings.catch_warnings(action="ignore"):
        return float(kpss(series, nlags=int(3 * np.sqrt(len(series)) / 13))[1])


def _maximum_likelihood(order: Order, times: Ints, values: Floats) -> Arima | None:
    ar, differences, ma = order
    plain = estimate(Arima(differences), times, values[None], NO_FUTURE)
    spread = float(np.sqrt(np.mean(plain.residuals**2)))
    if ar + ma == 0 or spread <= 1e-9 * np.abs(values).max():
        return Arima(differences, (0.0,) * ar, (0.0,) * ma)
    if (ar, ma) == (1, 0):
        return _first_order(differences, times, values)
    return _by_statsmodels(order, times, (values - values.mean()) / spread)


def _first_order(differences: int, times: Ints, values: Floats) -> Arima:
    """The cohorts' default has one coefficient: a line search, far quicker than statsmodels."""
    from scipy.optimize import minimize_scalar

    def loss(coefficient: float) -> float:
        arima = Arima(differences, (coefficient,))
        return -estimate(arima, times, values[None], NO_FUTURE).log_likelihood

    best = minimize_scalar(loss, bounds=(-0.999, 0.999), options={"xatol": 1e-7})
    return Arima(differences, (float(best.x),))


def _by_statsmodels(order: Order, times: Ints, values: Floats) -> Arima | None:
    from statsmodels.tsa.arima.model import ARIMA

    series = np.full(times[-1] - times[0] + 1, np.nan)
    series[times - times[0]] = values
    # Its warnings are about starting values; the outcome is checked below.
    with warnings.catch_warnings(action="ignore"):
        model = ARIMA(series, order=order, trend=("ct", "t", "n")[order[1]])
        try:
            result = model.fit(method_kwargs={"maxiter": 500}, cov_type="none")
        except np.linalg.LinAlgError:
            return None
    if not (result.mle_retvals["converged"] and np.isfinite(result.params).all()):
        return None
    ar, ma = (tuple(map(float, part)) for part in (result.arparams, result.maparams))
    return Arima(order[1], ar, ma) if _largest_root(Arima(ar=ar)) < 0.9999 else None


def _largest_root(arima: Arima) -> float:
    roots = [*np.roots([1, *np.negative(arima.ar)]), *np.roots([1, *arima.ma])]
    return float(max(np.abs(roots), default=0))


def _score(arima: Arima, times: Ints, values: Floats) -> Candidate:
    fitted = estimate(arima, times, values[None], NO_FUTURE)
    residuals, count = fitted.residuals[0], parameter_count(arima.order) + 1
    return Candidate(
        arima,
        aic=2 * count - 2 * fitted.log_likelihood,
        bic=count * float(np.log(len(residuals))) - 2 * fitted.log_likelihood,
        ljung_box_p=_ljung_box_p(residuals, len(arima.ar) + len(arima.ma)),
    )


def _ljung_box_p(residuals: Floats, coefficients: int) -> float | None:
    """Over 10 lags or a fifth of the series, and at least 3 more than the coefficients."""
    from scipy.special import chdtrc

    count, centred = len(residuals), residuals - residuals.mean()
    lags = np.arange(1, max(min(10, count // 5), coefficients + 3) + 1)
    if count < 2 * len(lags) or not centred.any():
        return None
    correlations = np.correlate(centred, centred, "full")[count - 1 + lags] / (centred @ centred)
    statistic = count * (count + 2) * np.sum(correlations**2 / (count - lags))
    return float(chdtrc(len(lags) - coefficients, statistic))
