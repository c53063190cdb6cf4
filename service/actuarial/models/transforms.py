"""The proportional hazard, linear hazard and Wang transforms (Tharachompoo 2012).

Each carries every age on from its last observed value along a straight line: in the hazard
-ln(1 - q), or in the z-score of survival. As in the source, q = m / (1 + m/2) at every age.
Arrays are `(..., age, year)` over the years that are fitted.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import log_ndtr, ndtri_exp

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.grid import Experience
from service.actuarial.models.cells import rates_without_zeros
from service.actuarial.models.parameters import Parameters
from service.actuarial.models.specification import Specification

HIGHEST_PROBABILITY = 0.999
"""A hazard or a z-score needs some survivors."""

LOWEST_HAZARD = 1e-9


@dataclass(frozen=True, eq=False)
class Transform:
    """`series` is what the line is drawn through; `change` and `coefficients` are `(..., age)`."""

    series: Floats
    change: Floats
    coefficients: dict[str, Floats]


def estimate_transform(
    experience: Experience, specification: Specification, cells: Bools, deaths: Floats
) -> Transform:
    """Fit to `deaths`, `(..., age, year)` on the whole grid: those observed, or replicates."""
    fitted = cells.any(axis=0)
    years = experience.years[fitted]
    hazards = _hazards(deaths[..., fitted], experience.exposure[:, fitted], cells[:, fitted], years)
    if specification.model == "wang":
        return _wang(hazards, experience.ages, years)
    alpha, beta = _hazard_coefficients(
        hazards[..., 0],
        hazards[..., -1],
        specification.survival_years,
        linear=specification.model == "linear_hazard",
    )
    change = ((alpha - 1) * hazards[..., -1] + beta) / (years[-1] - years[0])
    shift = {"beta": beta} if specification.model == "linear_hazard" else {}
    return Transform(hazards, change, {"alpha": alpha, **shift})


def transform_parameters(transform: Transform, years: Ints, cells: Bools) -> Parameters:
    """The line as a(x) + b(x) k(t): the last value, the yearly change, and the years since."""
    fitted, ages = cells.any(axis=0), len(cells)
    since = np.where(fitted, years - years[fitted][-1], np.nan)
    change = transform.change.reshape(-1, 1, ages)
    last = transform.series[..., -1].reshape(-1, ages)
    return Parameters(last, change, np.tile(since, (len(change), 1, 1)))


def transform_rates(predictor: Floats, ages: Ints, *, wang: bool) -> Floats:
    """m from `(age, year)` hazards or z-scores, kept above zero where a line crosses it."""
    hazards = predictor
    if wang:
        start, hazards = _first_chained(ages), -log_ndtr(predictor)
        hazards[start + 1 :] = np.diff(hazards[start:], axis=0)
    return 2 * np.tanh(np.maximum(hazards, LOWEST_HAZARD) / 2)


def _hazards(deaths: Floats, exposure: Floats, cells: Bools, years: Ints) -> Floats:
    log_rates = np.log(rates_without_zeros(deaths, exposure, cells))
    if not cells.all():
        for grid in log_rates.reshape(-1, *cells.shape) if log_rates.ndim > 2 else [log_rates]:
            _fill(grid, cells, years)
    rates = np.exp(log_rates)
    return -np.log1p(-np.minimum(rates / (1 + rates / 2), HIGHEST_PROBABILITY))


def _fill(log_rates: Floats, cells: Bools, years: Ints) -> None:
    """Interpolate missing cells over the years, and wholly missing ages over age."""
    seen = cells.any(axis=1)
    for row in np.flatnonzero(seen & ~cells.all(axis=1)):
        log_rates[row] = np.interp(years, years[cells[row]], log_rates[row, cells[row]])
    for column in log_rates.T:
        column[~seen] = np.interp(np.flatnonzero(~seen), np.flatnonzero(seen), column[seen])


def _hazard_coefficients(
    first: Floats, last: Floats, survival_years: int, *, linear: bool
) -> tuple[Floats, Floats]:
    """Least squares in ln kp(last) = alpha ln kp(first) - beta k, for k = 1..survival_years.

    The oldest ages, whose survival would run off the table, share the last whole window.
    """
    count = first.shape[-1]
    windows = np.minimum(np.arange(count), count - survival_years)
    before, after = (
        sliding_window_view(hazards, survival_years, axis=-1).cumsum(axis=-1)[..., windows, :]
        for hazards in (first, last)
    )
    k = np.arange(1.0, survival_years + 1)
    if not linear:
        alpha = (before * after).sum(axis=-1) / (before**2).sum(axis=-1)
        return alpha, np.zeros_like(alpha)
    bend = before - (before * k).sum(axis=-1, keepdims=True) / (k @ k) * k
    # Where the hazard is level over age, a factor and a shift are the same thing: take the factor.
    level = (bend**2).sum(axis=-1) <= 1e-20 * (before**2).sum(axis=-1)
    regressor = np.where(level[..., None], before, bend)
    alpha = (regressor * after).sum(axis=-1) / (regressor**2).sum(axis=-1)
    return alpha, ((after - alpha[..., None] * before) * k).sum(axis=-1) / (k @ k)


def _wang(hazards: Floats, ages: Ints, years: Ints) -> Transform:
    """z = beta + lambda t by least squares at each age, where t is 1 in the first year."""
    start, cumulative = _first_chained(ages), hazards.copy()
    cumulative[..., start:, :] = hazards[..., start:, :].cumsum(axis=-2)
    scores = ndtri_exp(-cumulative)
    time = years - years[0] + 1.0
    centred = time - time.mean()
    slope = (scores * centred).sum(axis=-1) / (centred @ centred)
    intercept = scores.mean(axis=-1) - slope * time.mean()
    return Transform(scores, slope, {"beta": intercept, "lambda": slope})


def _first_chained(ages: Ints) -> int:
    """Age 0 stands outside survival: inside it, infants' trend soon turns q(1) negative."""
    return int(ages[0] == 0)
