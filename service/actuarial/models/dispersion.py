"""The negative binomial's dispersion phi, by maximum likelihood, accurate down to phi = 0.

With shape s = 1 / phi the likelihood holds differences of log-gamma functions that cancel as s
grows. They are written here as Stirling's leading terms plus small remainders.
"""

import numpy as np
from scipy.special import digamma, gammaln

from service.actuarial.arrays import Floats

SERIES_FROM = 30.0
SMALLEST, LARGEST = 1e-12, 1e4


def log_rising_factorial(deaths: Floats, shape: Floats) -> Floats:
    """ln Gamma(d + s) - ln Gamma(s) - d ln s."""
    leading = (deaths + shape - 0.5) * np.log1p(deaths / shape) - deaths
    return leading + _log_gamma_remainder(deaths + shape) - _log_gamma_remainder(shape)


def estimate_dispersion(deaths: Floats, mean: Floats, start: Floats) -> Floats:
    """`(group,)`: the likeliest phi of each row of `(group, cell)` deaths with known means.

    It is zero where the likelihood falls from there. Elsewhere the score's root is found by
    secant steps, kept inside a bracket.
    """
    excess = ((deaths - mean) ** 2 - deaths).sum(axis=1)
    dispersion = np.zeros(len(deaths))
    rows = np.flatnonzero(excess > 0)
    deaths, mean = deaths[rows], mean[rows]
    moments = excess[rows] / (mean**2).sum(axis=1)
    phi = np.clip(np.where(start[rows] > 0, start[rows], moments), SMALLEST, LARGEST)
    low, high = np.full_like(phi, SMALLEST), np.full_like(phi, LARGEST)
    information = 0.5 * ((mean / (1 + phi[:, None] * mean)) ** 2).sum(axis=1)
    score, slope = _score(deaths, mean, phi), -information
    for _ in range(100):
        low, high = np.where(score > 0, phi, low), np.where(score > 0, high, phi)
        proposal = phi - score / slope
        proposal = np.where((proposal >= low) & (proposal <= high), proposal, np.sqrt(low * high))
        step, phi = proposal - phi, proposal
        moving = np.abs(step) > 1e-9 * phi + SMALLEST
        if not moving.any():
            break
        previous, score = score, _score(deaths, mean, phi)
        secant = (score - previous) / np.where(moving, step, np.inf)
        slope = np.where(secant < 0, secant, np.where(moving, slope / 4, slope))
    dispersion[rows] = phi
    return dispersion


def _score(deaths: Floats, mean: Floats, phi: Floats) -> Floats:
    shape = 1 / phi[:, None]
    gap = (deaths - mean) / (shape + mean)
    remainders = _digamma_remainder(deaths + shape) - _digamma_remainder(shape)
    score: Floats = (gap - np.log1p(gap) - remainders).sum(axis=1) / phi**2
    return score


def _log_gamma_remainder(z: Floats) -> Floats:
    square = z**-2.0
    remainder = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / z
    near = z < SERIES_FROM
    small = z[near]
    remainder[near] = gammaln(small) - (small - 0.5) * np.log(small) + small - np.log(2 * np.pi) / 2
    return remainder


def _digamma_remainder(z: Floats) -> Floats:
    inverse = 1 / z
    square = inverse * inverse
    series = square * (1 / 12 - square * (1 / 120 - square * (1 / 252 - square / 240)))
    remainder = -inverse / 2 - series
    near = z < SERIES_FROM
    remainder[near] = digamma(z[near]) - np.log(z[near])
    return remainder
