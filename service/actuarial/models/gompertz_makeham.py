"""Gompertz-Makeham curves, and fitting a stack of them at once."""

from dataclasses import dataclass
from math import comb
from typing import Literal

import numpy as np

from service.actuarial.arrays import Bools, Floats

Method = Literal["least_squares", "poisson"]
Criterion = Literal["least_squares", "log_least_squares", "poisson"]
Order = tuple[int, int]

_STEEPEST = 40.0
"""The limit on a coefficient of the exponent, with ages scaled to -1..1. Past it, the
exponential term only chases the rate at one end."""
_LARGEST = 1e3
"""The limit on the exponential term, over the highest rate. Past it, the term and the polynomial
only cancel each other."""
_LARGEST_EXPONENT = 200
_STARTING_SLOPES = np.outer([-1, 1], np.geomspace(0.1, 16, 12)).ravel()
_ITERATIONS = 150
_TOLERANCE = 1e-13


@dataclass(frozen=True, eq=False)
class Ratio:
    """Events over exposure, each `(row, group)`. A row is a year, or a replicate of all years."""

    events: Floats
    exposure: Floats

    @property
    def rates(self) -> Floats:
        return self.events / self.exposure

    def pooled(self) -> "Ratio":
        """The ratio of sums, as one row."""
        return Ratio(self.events.sum(0, keepdims=True), self.exposure.sum(0, keepdims=True))


@dataclass(frozen=True, eq=False)
class Curves:
    """GM(r,s)(x) = sum of alpha_h x^(h-1), h = 1..r, plus exp(sum of beta_k x^(k-1), k = 1..s).

    `coefficients` is `(scenario, r + s)`: the alphas, then the betas. With s = 0 there is no
    exponential term.
    """

    order: Order
    coefficients: Floats

    def __call__(self, ages: Floats, scenarios: slice = slice(None)) -> Floats:
        """`(scenario, *ages.shape)`."""
        (r, s), coefficients = self.order, self.coefficients[scenarios]
        powers = ages.ravel() ** np.arange(float(max(r, s)))[:, None]
        values = coefficients[:, :r] @ powers[:r]
        if s:
            values += np.exp(np.minimum(coefficients[:, r:] @ powers[:s], _LARGEST_EXPONENT))
        return values.reshape(len(values), *ages.shape)

    @property
    def names(self) -> list[str]:
        r, s = self.order
        return [f"alpha{h + 1}" for h in range(r)] + [f"beta{k + 1}" for k in range(s)]

    def goes_negative(self, first_age: int, end_age: int) -> Bools:
        """`(scenario,)`: whether the curve is below zero anywhere between two exact ages."""
        ages = np.linspace(first_age, end_age, 32 * (end_age - first_age) + 1)
        return np.asarray(self(ages).min(axis=1) < 0)


@dataclass(frozen=True, eq=False)
class CurveFit:
    """`standard_errors` is None where there are as many coefficients as age groups."""

    curve: Curves
    criterion: Criterion
    standard_errors: Floats | None


def fit_curve(ages: Floats, ratio: Ratio, order: Order, method: Method) -> CurveFit | None:
    """The best curve through one row of rates, or None if no finite optimum exists."""
    problem = _Problem(ages, order, _criterion(ratio, order, method))
    starts = problem.starts(ratio)
    if not len(starts):
        return None
    shape = (len(starts), len(ages))
    stack = Ratio(np.broadcast_to(ratio.events, shape), np.broadcast_to(ratio.exposure, shape))
    found, converged = _descend(problem, stack, starts)
    losses = problem.loss(found, stack)
    # A start that did better without settling shows that the settled ones are only local optima.
    best = converged & (losses <= losses.min() * (1 + 1e-6) + problem.floor(ratio))
    if not best.any():
        return None
    scaled = found[best][:1]
    return CurveFit(
        Curves(order, scaled @ problem.unscaling.T),
        problem.criterion,
        problem.standard_errors(scaled, ratio),
    )


def refit_curves(ages: Floats, replicates: Ratio, start: CurveFit) -> Curves:
    """One curve for each row of rates, of the same order and by the same criterion as `start`."""
    criterion = start.criterion
    problem = _Problem(ages, start.curve.order, criterion)
    if criterion == "log_least_squares":
        # A replicate may draw no deaths where the data had some; the log needs the usual half.
        replicates = Ratio(np.maximum(replicates.events, 0.5), replicates.exposure)
    scaled = np.linalg.solve(problem.unscaling, start.curve.coefficients[0])
    found, _ = _descend(problem, replicates, np.tile(scaled, (len(replicates.events), 1)))
    return Curves(start.curve.order, found @ problem.unscaling.T)


def poisson_deviance(ratio: Ratio, fitted: Floats) -> Floats:
    """`(row,)`: infinite where a fitted rate is not positive."""
    expected = fitted * ratio.exposure
    with np.errstate(all="ignore"):
        excess = expected / ratio.events - 1
        terms = np.where(ratio.events > 0, ratio.events * (excess - np.log1p(excess)), expected)
    return np.where((fitted > 0).all(axis=1), 2 * terms.sum(axis=1), np.inf)


def _criterion(ratio: Ratio, order: Order, method: Method) -> Criterion:
    """The thesis fits Gompertz's law, alone among the curves, as a line through the log rates."""
    if method == "least_squares" and order == (0, 2) and (ratio.events > 0).all():
        return "log_least_squares"
    return method


class _Problem:
    """A fit in ages scaled to -1..1, where powers of age are far from collinear."""

    def __init__(self, ages: Floats, order: Order, criterion: Criterion) -> None:
        self.r, self.s = order
        self.criterion = criterion
        centre, scale = (ages[-1] + ages[0]) / 2, max((ages[-1] - ages[0]) / 2, 1)
        self.powers = np.vander((ages - centre) / scale, max(order), increasing=True)
        self.unscaling = np.zeros((sum(order), sum(order)))
        for offset, size in ((0, self.r), (self.r, self.s)):
            for high in range(size):
                for low in range(high + 1):
                    term = comb(high, low) * (-centre) ** (high - low) / scale**high
                    self.unscaling[offset + low, offset + high] = term

    def parts(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The fitted rates, and their exponential term, each `(row, group)`."""
        fitted = coefficients[:, : self.r] @ self.powers[:, : self.r].T
        if not self.s:
            return fitted, np.zeros_like(fitted)
        exponent = coefficients[:, self.r :] @ self.powers[:, : self.s].T
        exponential = np.exp(exponent.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        return fitted + exponential, exponential

    def loss(self, coefficients: Floats, ratio: Ratio) -> Floats:
        """`(row,)`: infinite for a curve on its way to an optimum at infinity."""
        fitted, exponential = self.parts(coefficients)
        if self.criterion == "poisson":
            losses = poisson_deviance(ratio, fitted)
        else:
            losses = (self._errors(fitted, ratio) ** 2).sum(axis=1)
        too_steep = (np.abs(coefficients[:, self.r + 1 :]) > _STEEPEST).any(axis=1)
        too_large = exponential.max(axis=1) > _LARGEST * ratio.rates.max(axis=1)
        return np.where((too_steep & (self.s > 1)) | too_large, np.inf, losses)

    def floor(self, ratio: Ratio) -> Floats:
        """`(row,)`: a loss that rounding alone explains, as in an exact fit."""
        sizes = {
            "poisson": ratio.events,
            "least_squares": ratio.rates**2,
            "log_least_squares": np.ones_like(ratio.events),
        }
        return np.asarray(1e-22 * sizes[self.criterion].sum(axis=1))

    def linearised(self, coefficients: Floats, ratio: Ratio) -> tuple[Floats, Floats]:
        """The weighted Jacobian `(row, group, coefficient)` and residuals `(row, group)`."""
        fitted, exponential = self.parts(coefficients)
        polynomial = np.broadcast_to(self.powers[:, : self.r], (*fitted.shape, self.r))
        jacobian = np.concatenate(
            [polynomial, exponential[..., None] * self.powers[:, : self.s]], axis=2
        )
        errors = self._errors(fitted, ratio)
        if self.criterion == "poisson":
            weights = self.weights(ratio, fitted)
            return jacobian * weights[..., None], errors * weights
        if self.criterion == "log_least_squares":
            return jacobian / fitted[..., None], errors
        return jacobian, errors

    def with_best_linear_part(self, coefficients: Floats, ratio: Ratio, weights: Floats) -> Floats:
        """The alphas and beta1 that suit the exponent's shape best (variable projection).

        A row whose exponential term would have to be negative comes back unchanged.
        """
        exponent = coefficients[:, self.r + 1 :] @ self.powers[:, 1 : self.s].T
        shape = np.exp(exponent.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        polynomial = np.broadcast_to(self.powers[:, : self.r], (*shape.shape, self.r))
        design = np.concatenate([polynomial, shape[..., None]], axis=2)
        linear = _least_squares(design * weights[..., None], ratio.rates * weights)
        positive = linear[:, -1] > 0
        improved = coefficients.copy()
        improved[positive, : self.r] = linear[positive, :-1]
        improved[positive, self.r] = np.log(linear[positive, -1])
        return improved

    def weights(self, ratio: Ratio, fitted: Floats) -> Floats:
        if self.criterion == "poisson":
            # A group without deaths pulls its fitted rate towards zero.
            return np.sqrt(ratio.exposure / np.maximum(fitted, 1e-30))
        return np.ones_like(fitted)

    def starts(self, ratio: Ratio) -> Floats:
        """`(start, coefficient)`: a flat curve, or the best curves of a range of steepness."""
        level = float(ratio.events.sum() / ratio.exposure.sum())
        starts = np.zeros((len(_STARTING_SLOPES) if self.r and self.s else 1, self.r + self.s))
        starts[:, 0] = level if self.r else np.log(level)
        if not (self.r and self.s):
            return starts
        starts[:, self.r] = np.log(level) - np.abs(_STARTING_SLOPES)
        starts[:, self.r + 1] = _STARTING_SLOPES
        weights = self.weights(ratio, np.maximum(ratio.events, 0.5) / ratio.exposure)
        improved = self.with_best_linear_part(starts, ratio, weights)
        starts = np.concatenate([improved, starts])
        return starts[np.argsort(self.loss(starts, ratio), kind="stable")[:4]]

    def standard_errors(self, coefficients: Floats, ratio: Ratio) -> Floats | None:
        """From the residual variance; under Poisson it is Pearson's dispersion, and at least 1."""
        (jacobian,), (residuals,) = self.linearised(coefficients, ratio)
        freedom = len(residuals) - self.r - self.s
        if freedom == 0:
            return None
        least = 1.0 if self.criterion == "poisson" else float(self.floor(ratio)[0])
        variance = max(residuals @ residuals / freedom, least)
        norms = np.linalg.norm(jacobian, axis=0)
        sensitivity = self.unscaling @ (np.linalg.pinv(jacobian / norms, rtol=0) / norms[:, None])
        return np.asarray(np.sqrt(variance * (sensitivity**2).sum(axis=1)))

    def _errors(self, fitted: Floats, ratio: Ratio) -> Floats:
        if self.criterion == "log_least_squares":
            return np.log(ratio.rates / fitted)
        return ratio.rates - fitted


def _descend(problem: _Problem, ratio: Ratio, start: Floats) -> tuple[Floats, Bools]:
    """Gauss-Newton steps on every row, each shortened until it lowers that row's loss."""
    found, losses = start.copy(), problem.loss(start, ratio)
    floors, sizes = problem.floor(ratio), np.ones(len(start))
    converged = np.zeros(len(start), dtype=bool)
    rows = np.arange(len(start))
    for _ in range(_ITERATIONS):
        part = Ratio(ratio.events[rows], ratio.exposure[rows])
        jacobian, residuals = problem.linearised(found[rows], part)
        step = _least_squares(jacobian, residuals)
        promised = ((jacobian @ step[..., None]) ** 2).sum(axis=(1, 2))
        trial, trial_losses = _try(problem, part, found[rows], sizes[rows, None] * step)
        better = trial_losses < losses[rows]
        found[rows[better]], losses[rows[better]] = trial[better], trial_losses[better]
        sizes[rows] = np.where(better, np.minimum(2 * sizes[rows], 1), sizes[rows] / 4)
        stalled = sizes[rows] < 1e-9
        # Rounding can stall the last steps of a fit that has all but settled.
        tolerance = np.where(stalled, 1e-8, _TOLERANCE)
        converged[rows] = promised <= tolerance * losses[rows] + floors[rows]
        rows = rows[~(converged[rows] | stalled)]
        if not len(rows):
            break
    return found, converged


def _try(problem: _Problem, ratio: Ratio, current: Floats, step: Floats) -> tuple[Floats, Floats]:
    trial = current + step
    losses = problem.loss(trial, ratio)
    if not (problem.r and problem.s):
        return trial, losses
    weights = problem.weights(ratio, problem.parts(current)[0])
    projected = problem.with_best_linear_part(trial, ratio, weights)
    projected_losses = problem.loss(projected, ratio)
    better = projected_losses < losses
    return np.where(better[:, None], projected, trial), np.where(better, projected_losses, losses)


def _least_squares(design: Floats, target: Floats) -> Floats:
    """`(row, column)` from `(row, group, column)` and `(row, group)`."""
    norms = np.linalg.norm(design, axis=1, keepdims=True)
    return np.asarray((np.linalg.pinv(design / norms) @ target[..., None])[..., 0] / norms[:, 0])
