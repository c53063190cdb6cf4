"""How well a fit describes its own cells."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from service.actuarial.models.fit import Fit


@dataclass(frozen=True)
class Likelihood:
    log_likelihood: float
    deviance: float
    aic: float
    bic: float


@dataclass(frozen=True)
class Errors:
    """Of the central rate m. `mape` is a fraction, over the cells that have deaths."""

    mape: float
    mad: float
    mse: float
    rmse: float


@dataclass(frozen=True)
class Overdispersion:
    """Dean's (1992) score test. A small `p_value` says that deaths vary more than Poisson's."""

    statistic: float
    p_value: float


def likelihood(fit: Fit) -> Likelihood | None:
    """At the fit's estimates, whatever its method. A transform has none."""
    if fit.specification.is_transform:
        return None
    distribution, mean = fit.distribution, fit.expected_deaths
    value, count = distribution.log_likelihood(mean), fit.parameter_count
    return Likelihood(
        log_likelihood=value,
        deviance=max(float(distribution.deviances(mean).sum()), 0.0),
        aic=2 * count - 2 * value,
        bic=count * float(np.log(np.count_nonzero(fit.cells))) - 2 * value,
    )


def errors(fit: Fit) -> Errors:
    observed = fit.experience.rates[fit.cells]
    gaps = np.abs(fit.rates[fit.cells] - observed)
    mse = float((gaps**2).mean())
    mape = float((gaps[observed > 0] / observed[observed > 0]).mean())
    return Errors(mape, float(gaps.mean()), mse, mse**0.5)


def overdispersion(fit: Fit) -> Overdispersion:
    deaths, mean = fit.distribution.deaths, fit.expected_deaths
    statistic = float(((deaths - mean) ** 2 - deaths).sum() / np.sqrt(2 * (mean**2).sum()))
    return Overdispersion(statistic, float(ndtr(-statistic)))
