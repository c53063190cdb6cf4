"""Whittaker-Henderson by Poisson likelihood, with its smoothing chosen by marginal likelihood.

Deaths d are Poisson with mean w = exposure x exp(y), and the fit minimises deviance + y'Py. Read
as Bayes's rule, P is a prior's precision, and y is near normal with precision diag(w) + P.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.models.gompertz_makeham import Ratio, poisson_deviance
from service.actuarial.problems import InputError

RATIO_SPREADS = (0.5, 1.5)
"""The bounds on the prior standard deviation of the log of a ratio to a standard table. Insured
lives at half the standard are common, and a tighter prior would pull them towards it."""
RATIO_REACHES = (5.0, 60.0)
"""Likewise on the years of age over which that ratio is remembered, within the data."""
REACH_BEYOND_DATA = 15.0
SPREAD_BEYOND_DATA = 0.2

_ITERATIONS = 100


@dataclass(frozen=True, eq=False)
class Penalty:
    """P in LAPACK's upper banded form, with Py worked out so that a large P loses no digits.

    `normaliser` is ln pdet(P) + k ln(2 pi), where k counts the zero eigenvalues.
    """

    bands: Floats
    times: Callable[[Floats], Floats]
    normaliser: float
    smoothing: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Smooth:
    """`log_rates` and `fitted_deaths` are `(age, policy year)`; `root` is the precision's factor.

    `criterion` is minus the log of the marginal likelihood, up to a constant.
    """

    log_rates: Floats
    fitted_deaths: Floats
    root: Floats
    smoothing: tuple[float, ...]
    criterion: float

    @cached_property
    def standard_errors(self) -> Floats:
        errors: Floats = np.linalg.norm(self._spread(np.eye(self.log_rates.size)), axis=0)
        return errors

    @property
    def parameter_count(self) -> float:
        """The effective number: the trace of the hat matrix."""
        return float(self._leverages.sum())

    def paths(self, random: np.random.Generator, count: int) -> Floats:
        """`(path, age, policy year)`: draws of the log rates.

        With few deaths their mean lies below the mode, by the next term of Laplace's expansion.
        """
        from scipy.linalg import cho_solve_banded

        skew = cho_solve_banded((self.root, False), self._leverages.ravel() / 2)
        errors = self._spread(random.standard_normal((count, self.log_rates.size)))
        paths: Floats = self.log_rates - skew.reshape(self.log_rates.shape) + errors
        return paths

    @property
    def _leverages(self) -> Floats:
        return self.standard_errors**2 * self.fitted_deaths

    def _spread(self, normals: Floats) -> Floats:
        from scipy.linalg import solve_banded

        errors: Floats = solve_banded((0, len(self.root) - 1), self.root, normals.T)
        return errors.T.reshape(len(normals), *self.log_rates.shape)


def whittaker_henderson(
    deaths: Floats, exposure: Floats, order: int = 2, smoothing: tuple[float, ...] | None = None
) -> Smooth:
    """Of `(age, policy year)` cells. `smoothing` has a lambda for each axis of several cells."""
    squares = [_differences(size, order) for size in deaths.shape if size > 1]
    eigenvalues = [np.linalg.svd(each, compute_uv=False) ** 2 for each in squares]

    def penalty(lambdas: tuple[float, ...]) -> Penalty:
        bands = np.zeros((order * deaths.shape[1] + 1, *deaths.shape))
        spectrum = np.zeros(deaths.shape)
        for axis, (weight, matrix) in enumerate(zip(lambdas, squares, strict=True)):
            size, stride = matrix.shape[1], deaths.shape[1] if axis == 0 else 1
            square = weight * matrix.T @ matrix
            for lag in range(size - len(matrix) + 1):
                diagonal = np.pad(np.diagonal(square, lag), (lag, 0))
                bands[-1 - lag * stride] += np.expand_dims(diagonal, 1 - axis)
            own = np.pad(weight * eigenvalues[axis], (0, size - len(matrix)))
            spectrum += np.expand_dims(own, 1 - axis)

        def times(y: Floats) -> Floats:
            parts = (
                (weight * matrix.T @ (matrix @ y.swapaxes(0, axis))).swapaxes(0, axis)
                for axis, (weight, matrix) in enumerate(zip(lambdas, squares, strict=True))
            )
            return sum(parts, np.zeros_like(y))

        normaliser = np.log(np.where(spectrum > 0, spectrum, 2 * np.pi)).sum()
        return Penalty(bands.reshape(len(bands), -1), times, normaliser, lambdas)

    if smoothing:
        return _fit(deaths, exposure, penalty(smoothing))
    return _best(deaths, exposure, penalty, [(0.1, 100.0 ** (order + 2))] * len(squares))


def smooth_ratio(deaths: Floats, expected: Floats) -> Smooth:
    """The log of actual over expected, `(age, 1)`, which returns to zero away from the data.

    The prior is Matern's of order 3/2: second differences, with a pull towards zero.
    """
    ages = np.arange(len(deaths))
    within = ages.clip(*np.searchsorted(expected.cumsum() / expected.sum(), [0.001, 0.999]))

    def penalty(choice: tuple[float, ...]) -> Penalty:
        spread, reach = choice
        places = within / reach + (ages - within) / min(reach, REACH_BEYOND_DATA)
        distance = np.sqrt(3) * np.abs(places[:, None] - places)
        near = np.exp(-(((ages - within) / REACH_BEYOND_DATA) ** 2))
        spreads = near * spread + (1 - near) * SPREAD_BEYOND_DATA
        precision = np.linalg.inv(np.outer(spreads, spreads) * (1 + distance) * np.exp(-distance))
        bands = np.triu(precision)[ages - ages[::-1, None], ages]
        return Penalty(bands, lambda y: precision @ y, np.linalg.slogdet(precision)[1])

    return _best(deaths, expected, penalty, [RATIO_SPREADS, RATIO_REACHES])


def _differences(size: int, order: int) -> Floats:
    return np.diff(np.eye(size), min(order, size - 1), axis=0)


def _best(
    deaths: Floats,
    exposure: Floats,
    penalty: Callable[[tuple[float, ...]], Penalty],
    bounds: list[tuple[float, float]],
) -> Smooth:
    """The criterion may have several minima, so a grid comes before the search."""
    from scipy.optimize import minimize

    best: Smooth | None = None

    def criterion(logs: Floats) -> float:
        nonlocal best
        fit = _fit(deaths, exposure, penalty(tuple(np.exp(logs).tolist())), best)
        if best is None or fit.criterion < best.criterion:
            best = fit
        return fit.criterion

    limits = np.log(bounds)
    points = 12 if len(bounds) == 1 else 4
    grid = [
        np.array(each)
        for each in product(*(np.linspace(high, low, points) for low, high in limits))
    ]
    start = min(grid, key=criterion)
    inward = np.where(start > limits.mean(axis=1), -1, 1) * np.ptp(limits) / points / 2
    simplex = start + np.vstack([np.zeros(len(start)), np.diag(inward)])
    options = {"initial_simplex": simplex.clip(*limits.T), "xatol": 1e-3, "fatol": 1e-6}
    minimize(criterion, start, method="Nelder-Mead", bounds=limits, options=options)
    assert best
    return best


def _fit(deaths: Floats, exposure: Floats, penalty: Penalty, near: Smooth | None = None) -> Smooth:
    """Newton's method. The problem is convex, so a limit on each step is all the care it needs."""
    from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

    level = np.log(max(deaths.sum(), 0.5) / exposure.sum())
    y = near.log_rates if near else np.full(deaths.shape, level)
    for _ in range(_ITERATIONS):
        fitted, bands = exposure * np.exp(np.where(exposure > 0, y, 0)), penalty.bands.copy()
        bands[-1] += fitted.ravel()
        try:
            root = cholesky_banded(bands)
        except LinAlgError:
            break
        slope = deaths - fitted - penalty.times(y)
        step = cho_solve_banded((root, False), slope.ravel()).reshape(y.shape)
        if np.abs(step).max() < 1e-9 or np.vdot(step, slope) < 1e-18 * deaths.sum():
            seen = exposure > 0
            counts = Ratio(deaths[seen][None], exposure[seen][None])
            deviance = poisson_deviance(counts, np.exp(y[seen]).clip(1e-300)[None])[0]
            total = deviance + np.vdot(y, penalty.times(y)) + 2 * np.log(root[-1]).sum()
            return Smooth(y, fitted, root, penalty.smoothing, float(total - penalty.normaliser) / 2)
        y = y + step / max(1, step[exposure > 0].max() / 2)
    raise InputError(
        "too_little_data",
        "The deaths lie at too few ages or policy years to fix a curve. Give a `standard_id`, "
        "a lower `order` or a shorter `select_period`.",
    )
