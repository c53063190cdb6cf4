"""A portfolio's mortality as a factor on the population's: the gamma-Poisson model.

Deaths in a group of ages are Poisson about factor x expected deaths, and the factor has a
Gamma(shape, rate) prior. Every array here is `(group,)`.
"""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats, random_stream

LEAST_LEVEL_VARIANCE = 0.25
"""One total cannot show that the prior of a portfolio's level is narrow: allow 0.27 to 2.2."""

TYPICAL_SPREAD = 0.3
"""Before any data, the groups' coefficient of variation is half-normal with this scale."""

SPREADS: Floats = np.linspace(0.001, 2, 2000)


@dataclass(frozen=True)
class Prior:
    """`shared` is the part of the variance that is one error common to all groups."""

    shape: float
    rate: float
    shared: float = 0.0


def estimate_prior(deaths: Floats, expected: Floats) -> Prior:
    """The portfolio varies about the population, and its groups about the portfolio."""
    total, total_expected = float(deaths.sum()), float(expected.sum())
    chance = max(total, total_expected)
    beyond_chance = ((total - total_expected) ** 2 - chance) / total_expected**2
    strength = 1 / max(beyond_chance, LEAST_LEVEL_VARIANCE)
    if len(deaths) == 1:
        return Prior(strength, strength)
    mean = (strength + total) / (strength + total_expected)
    between = _relative_variance(deaths, mean * expected)
    of_mean = 1 / (strength + total) + between * np.sum((expected / total_expected) ** 2)
    shape = 1 / (between + of_mean)
    return Prior(float(shape), float(shape / mean), float(of_mean * shape))


def _relative_variance(deaths: Floats, means: Floats) -> float:
    """The posterior mean of the factors' squared coefficient of variation.

    Its maximum-likelihood value is often zero, which would give intervals of no width.
    """
    from scipy.special import gammaln

    shapes = SPREADS[:, None] ** -2
    negative_binomial = (
        gammaln(shapes + deaths)
        - gammaln(shapes)
        - shapes * np.log1p(means / shapes)
        - deaths * np.log(shapes + means)
    )
    log_density = negative_binomial.sum(axis=1) - (SPREADS / TYPICAL_SPREAD) ** 2 / 2
    return float(np.average(SPREADS**2, weights=np.exp(log_density - log_density.max())))


@dataclass(frozen=True, eq=False)
class Posterior:
    """Each group's factor is Gamma(prior shape + deaths, prior rate + expected deaths)."""

    prior: Prior
    deaths: Floats
    expected: Floats

    @property
    def shape(self) -> Floats:
        return self.prior.shape + self.deaths

    @property
    def rate(self) -> Floats:
        return self.prior.rate + self.expected

    @property
    def factor(self) -> Floats:
        return self.shape / self.rate

    @property
    def credibility(self) -> Floats:
        """The weight of actual over expected in the factor; the prior's mean has the rest."""
        return self.expected / self.rate

    @property
    def _common(self) -> Floats:
        """The correlation of each group's factor with the error in the prior's mean."""
        return np.sqrt(self.prior.shared * (1 - self.credibility))

    def quantiles(self, probabilities: Floats) -> Floats:
        """`(..., group)` factors at `(..., group)` or `(..., 1)` probabilities."""
        from scipy.special import gammaincinv

        factors: Floats = gammaincinv(self.shape, probabilities) / self.rate
        return factors

    def scenarios(self, seed: int, path_count: int) -> Floats:
        """`(scenario, group)`: the mean, then draws that share the error in the prior's mean."""
        from scipy.special import ndtr

        # Numbered by the deaths, so that a factor applied on top of another is independent of it.
        stream = random_stream(seed, "factors", int(self.deaths.sum()))
        normals = stream.standard_normal((path_count, 1 + len(self.rate)))
        mixed = self._common * normals[:, :1] + np.sqrt(1 - self._common**2) * normals[:, 1:]
        return np.vstack([self.factor, self.quantiles(ndtr(mixed))])

    def predicted_deaths(self, expected: Floats, tails: Floats) -> Floats:
        """`(3, group + 1)`: the mean and two quantiles of future deaths, with the total last.

        Each group's are negative binomial. So is the total's, matched in mean and variance.
        """
        from scipy.stats import nbinom

        mean = self.factor * expected
        spread = mean / np.sqrt(self.shape)
        of_total = (spread @ self._common) ** 2 + spread**2 @ (1 - self._common**2)
        mean, excess = np.append(mean, mean.sum()), np.append(spread**2, of_total)
        bounds, some = np.zeros((2, len(mean))), mean > 0
        size = mean[some] ** 2 / excess[some]
        bounds[:, some] = nbinom.ppf(tails[:, None], size, size / (size + mean[some]))
        return np.vstack([mean, bounds])
