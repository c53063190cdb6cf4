"""How deaths scatter about a model's prediction.

Arrays are `(age, year)`, or `(replicate, age, year)` for deaths and predictors. A cell that is not
fitted has no deaths and no exposure, so it adds nothing to any sum.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln, xlogy

from service.actuarial.arrays import Floats
from service.actuarial.models.dispersion import log_rising_factorial

TINY = 1e-300


class Criterion(ABC):
    """What the solver maximises, as a function of each cell's predictor."""

    @abstractmethod
    def evaluate(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        """The value up to a constant, and each cell's slope and downward curvature."""

    @abstractmethod
    def linearised(self) -> tuple[Floats, Floats]:
        """Each cell's observed predictor and its weight, from which to take a first guess."""


@dataclass(frozen=True, eq=False)
class LeastSquares(Criterion):
    target: Floats
    weights: Floats

    def evaluate(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        error = self.target - predictor
        slope = self.weights * error
        return -0.5 * float(np.vdot(slope, error)), slope, self.weights

    def linearised(self) -> tuple[Floats, Floats]:
        return self.target, self.weights


@dataclass(frozen=True, eq=False)
class Poisson(Criterion):
    """Deaths with mean and variance mu = exposure x exp(predictor).

    The other distributions override what differs.
    """

    deaths: Floats
    exposure: Floats

    def mean(self, predictor: Floats) -> Floats:
        mean = np.exp(predictor)
        mean *= self.exposure
        return mean

    def variance(self, mean: Floats) -> Floats:
        return mean

    def slope(self, predictor: Floats) -> Floats:
        mean = self.mean(predictor)
        return np.subtract(self.deaths, mean, out=mean)

    def evaluate(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        mean = self.mean(predictor)
        return float(np.vdot(self.deaths, predictor) - mean.sum()), self.deaths - mean, mean

    def linearised(self) -> tuple[Floats, Floats]:
        fitted = self.exposure > 0
        deaths = self.deaths + 0.5
        return np.log(deaths / np.where(fitted, self.exposure, deaths)), deaths * fitted

    def log_likelihood(self, mean: Floats) -> float:
        kernel = np.vdot(self.deaths, np.log(mean + TINY)) - mean.sum()
        return float(kernel - gammaln(self.deaths + 1).sum())

    def deviances(self, mean: Floats) -> Floats:
        return 2 * (_times_log_ratio(self.deaths, mean) - (self.deaths - mean))

    def deviance_slope(self, mean: Floats) -> Floats:
        """The derivative of each cell's deviance by its deaths."""
        return 2 * _log_ratio(self.deaths, mean)

    def most_deaths(self) -> Floats:
        return np.where(self.exposure > 0, np.inf, 0.0)

    def draw(self, mean: Floats, random: np.random.Generator) -> Floats:
        return random.poisson(mean).astype(float)


@dataclass(frozen=True, eq=False)
class Binomial(Poisson):
    """Deaths among `exposure` lives at the start of the year, with q = expit(predictor)."""

    def mean(self, predictor: Floats) -> Floats:
        mean: Floats = self.exposure * expit(predictor)
        return mean

    def variance(self, mean: Floats) -> Floats:
        return mean * (1 - mean / (self.exposure + TINY))

    def evaluate(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        odds = np.exp(predictor)
        survival = 1 / (1 + odds)
        mean = self.exposure * odds * survival
        value = np.vdot(self.deaths, predictor) - np.vdot(self.exposure, np.log1p(odds))
        return float(value), self.deaths - mean, mean * survival

    def linearised(self) -> tuple[Floats, Floats]:
        deaths, survivors = self.deaths + 0.5, self.exposure - self.deaths + 0.5
        weights = deaths * survivors / (self.exposure + 1) * (self.exposure > 0)
        return np.log(deaths / survivors), weights

    def log_likelihood(self, mean: Floats) -> float:
        """Only the binomial coefficient is rounded, as in StMoMo."""
        lives, deaths = np.round(self.exposure), np.round(self.deaths)
        choose = gammaln(lives + 1) - gammaln(deaths + 1) - gammaln(lives - deaths + 1)
        q = mean / (self.exposure + TINY)
        kernel = xlogy(self.deaths, q) + xlogy(self.exposure - self.deaths, 1 - q + TINY)
        return float((choose + kernel).sum())

    def deviances(self, mean: Floats) -> Floats:
        survivors = _times_log_ratio(self.exposure - self.deaths, self.exposure - mean)
        return 2 * (_times_log_ratio(self.deaths, mean) + survivors)

    def deviance_slope(self, mean: Floats) -> Floats:
        survivors = _log_ratio(self.exposure - self.deaths, self.exposure - mean)
        return 2 * (_log_ratio(self.deaths, mean) - survivors)

    def most_deaths(self) -> Floats:
        return self.exposure

    def draw(self, mean: Floats, random: np.random.Generator) -> Floats:
        """Whole lives are drawn, then scaled to the fractional exposure so that the mean holds."""
        lives = np.maximum(np.round(self.exposure), 1).astype(np.int64)
        return random.binomial(lives, mean / (self.exposure + TINY)) / lives * self.exposure


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Poisson):
    """Variance mu + phi mu^2, where `dispersion` is phi, `(age, 1)`. Zero is Poisson."""

    dispersion: Floats

    @property
    def _shape(self) -> Floats:
        """1 / phi, finite, and at phi = 0 so large that every formula is Poisson's."""
        return 1 / np.maximum(self.dispersion, 1e-30)

    def variance(self, mean: Floats) -> Floats:
        return mean * (1 + self.dispersion * mean)

    def slope(self, predictor: Floats) -> Floats:
        mean = self.mean(predictor)
        return (self.deaths - mean) / (1 + self.dispersion * mean)

    def evaluate(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        mean, shape = self.mean(predictor), self._shape
        excess = mean / shape
        value = np.vdot(self.deaths, predictor) - np.vdot(self.deaths + shape, np.log1p(excess))
        curvature = mean * (1 + self.deaths / shape) / (1 + excess) ** 2
        return float(value), (self.deaths - mean) / (1 + excess), curvature

    def log_likelihood(self, mean: Floats) -> float:
        deaths, shape = self.deaths, self._shape
        kernel = deaths * np.log(mean + TINY) - (deaths + shape) * np.log1p(mean / shape)
        return float((kernel + log_rising_factorial(deaths, shape) - gammaln(deaths + 1)).sum())

    def deviances(self, mean: Floats) -> Floats:
        mixing = (self.deaths + self._shape) * self._log_shifted_ratio(mean)
        return 2 * (_times_log_ratio(self.deaths, mean) - mixing)

    def deviance_slope(self, mean: Floats) -> Floats:
        return 2 * (_log_ratio(self.deaths, mean) - self._log_shifted_ratio(mean))

    def draw(self, mean: Floats, random: np.random.Generator) -> Floats:
        frailty = random.standard_gamma(self._shape, mean.shape) / self._shape
        return random.poisson(mean * frailty).astype(float)

    def _log_shifted_ratio(self, mean: Floats) -> Floats:
        return np.log1p((self.deaths - mean) / (mean + self._shape))


def _log_ratio(count: Floats, mean: Floats) -> Floats:
    return np.log((count + 1e-100) / (mean + 1e-100))


def _times_log_ratio(count: Floats, mean: Floats) -> Floats:
    return count * _log_ratio(count, mean)
