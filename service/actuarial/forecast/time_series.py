"""ARIMA forecasts and simulations of many series at once, as matrix products.

A series observed at any increasing times is a lower-triangular matrix times independent
innovations. Inverting it on the past gives the drift and the residuals; applying it to new
innovations gives the future. So gaps such as excluded years need no special case, and a
thousand bootstrap replicates cost one product.
"""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats, Ints

Order = tuple[int, int, int]
RANDOM_WALK: Order = (0, 1, 0)
LINE_TERMS = 2


@dataclass(frozen=True)
class Arima:
    """An ARIMA process about a straight line, as R's `Arima(include.drift = TRUE)`.

    The line has a level and a slope with no differencing, and a slope (the drift) with one
    difference. Two differences remove both.
    """

    differences: int = 1
    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()

    @property
    def order(self) -> Order:
        return len(self.ar), self.differences, len(self.ma)

    def autocovariances(self, count: int) -> Floats:
        """Those of the differenced series at the first `count` lags, for unit innovations."""
        size = max(len(self.ar), len(self.ma) + 1)
        transition = np.eye(size, k=1)
        transition[: len(self.ar), 0] = self.ar
        impact = np.zeros(size)
        impact[: len(self.ma) + 1] = (1, *self.ma)
        lyapunov = np.eye(size**2) - np.kron(transition, transition)
        state = np.linalg.solve(lyapunov, np.outer(impact, impact).ravel())[:size]
        autocovariances = np.empty(count)
        for lag in range(count):
            autocovariances[lag], state = state[0], transition @ state
        return autocovariances

    def synthesis(self, times: Ints) -> Floats:
        """`(time, time)`: the series from its first `differences` values and its innovations."""
        steps = times - times[0]
        lags = np.arange(steps[-1] + 1)
        covariance = self.autocovariances(len(lags))[np.abs(lags[:, None] - lags)]
        moving = np.linalg.cholesky(covariance)
        for _ in range(self.differences):
            moving = moving.cumsum(axis=0)
        contrasts = np.eye(len(times))
        for order in range(1, self.differences + 1):
            spans = steps[order:] - steps[:-order]
            contrasts[order:] = np.diff(contrasts[order - 1 :], axis=0) / spans[:, None]
        stationary = contrasts[self.differences :] @ moving[steps]
        root = np.eye(len(times))
        root[self.differences :, self.differences :] = np.linalg.cholesky(stationary @ stationary.T)
        return np.linalg.solve(contrasts, root).astype(float)


def parameter_count(order: Order) -> int:
    """The coefficients and the terms of the straight line; the variance is not counted."""
    ar, differences, ma = order
    return ar + ma + LINE_TERMS - differences


def values_needed(order: Order) -> int:
    """The shortest series that leaves a degree of freedom for the variance."""
    return order[1] + parameter_count(order) + 1


@dataclass(frozen=True, eq=False)
class Estimate:
    """One index's forecast for each scenario, and how innovations move it.

    `mean` is `(scenario, future)`, `line` `(scenario, term)` and `residuals` `(scenario, past)`.
    `response` `(future, future)` carries innovations into the path, and `line_response`
    `(future, term)` carries unit errors of the straight line.
    """

    arima: Arima
    mean: Floats
    line: Floats
    residuals: Floats
    response: Floats
    line_response: Floats
    log_determinant: float

    @property
    def degrees_of_freedom(self) -> int:
        return int(self.residuals.shape[1]) - parameter_count(self.arima.order)

    @property
    def drift(self) -> float | None:
        """The central scenario's yearly slope; two differences have none."""
        return float(self.line[0, -1]) if self.line.size else None

    @property
    def log_likelihood(self) -> float:
        """The central scenario's exact Gaussian likelihood, at its best variance."""
        count = self.residuals.shape[1]
        variance = max(np.mean(self.residuals[0] ** 2), np.finfo(float).tiny)
        return float(-count / 2 * (np.log(2 * np.pi * variance) + 1) - self.log_determinant)


def estimate(
    arima: Arima, times: Ints, values: Floats, future: Ints, trend_count: int | None = None
) -> Estimate:
    """Forecast `(scenario, time)` values to later times, each scenario with its own line.

    The line and the residuals come from the first `trend_count` values, by default all.
    """
    past, skipped = len(times), arima.differences
    trend = slice(skipped, past if trend_count is None else trend_count)
    all_times = np.concatenate([times, future])
    synthesis = arima.synthesis(all_times)
    powers = np.vander(all_times - times[0], LINE_TERMS, increasing=True)[:, skipped:]
    regressors = np.linalg.solve(synthesis, powers)
    innovations = np.linalg.solve(synthesis[:past, :past], values.T).T
    information = regressors[trend].T @ regressors[trend]
    line = np.linalg.solve(information, (innovations[:, trend] @ regressors[trend]).T).T
    response = synthesis[past:, past:]
    line_path = response @ regressors[past:]
    return Estimate(
        arima=arima,
        mean=innovations @ synthesis[past:, :past].T + line @ line_path.T,
        line=line.astype(float),
        residuals=innovations[:, trend] - line @ regressors[trend].T,
        response=response,
        line_response=line_path @ np.linalg.inv(np.linalg.cholesky(information)).T,
        log_determinant=float(np.log(np.diag(synthesis)[trend]).sum()),
    )


def covariance(estimates: list[Estimate]) -> Floats:
    """`(scenario, index, index)`: that of the innovations of indices over the same times."""
    length = max(each.residuals.shape[1] for each in estimates)
    scaled = np.zeros((len(estimates[0].residuals), len(estimates), length))
    for row, each in enumerate(estimates):
        start = length - each.residuals.shape[1]
        scaled[:, row, start:] = each.residuals / np.sqrt(each.degrees_of_freedom)
    return scaled @ scaled.transpose(0, 2, 1)


def simulate(estimates: list[Estimate], noise: Floats, drift_uncertainty: bool) -> Floats:
    """`(scenario, index, future)` paths from `(scenario, LINE_TERMS + future, index)` normals.

    The innovations of the indices are correlated as their residuals are.
    """
    variances, axes = np.linalg.eigh(covariance(estimates))
    root = (axes * np.sqrt(variances.clip(0))[:, None, :]) @ axes.transpose(0, 2, 1)
    shocks = noise @ root
    paths = []
    for column, each in enumerate(estimates):
        path = each.mean + shocks[:, LINE_TERMS:, column] @ each.response.T
        if drift_uncertainty:
            errors = shocks[:, each.arima.differences : LINE_TERMS, column]
            path += errors @ each.line_response.T
        paths.append(path)
    return np.stack(paths, axis=1)
