"""Where a projection starts: at the model's own rates, or at those last observed."""

from dataclasses import replace

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.forecast.options import JumpOff
from service.actuarial.models.fit import Fit
from service.actuarial.models.parameters import Parameters
from service.actuarial.mortality.surface import LOWEST_RATE
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.forecasts import JUMP_OFF_SMOOTHED

SMOOTHING_AGES = 2.0
"""The standard deviation of the Gaussian kernel over age."""


def smoothed_ratio(ages: Ints, deaths: Floats, expected: Floats) -> Floats:
    """`(scenario, age)`: actual over expected deaths among neighbouring ages.

    Infants stand alone, as their many deaths would swamp the children's. One death is added to
    both sides, so that the ratio tends to 1 where there is little or no data.
    """
    kernel = np.exp(-(((ages[:, None] - ages) / SMOOTHING_AGES) ** 2) / 2)
    kernel[(ages[:, None] == 0) != (ages == 0)] = 0
    ratio: Floats = (np.vecmat(deaths, kernel) + 1) / (np.vecmat(expected, kernel) + 1)
    return ratio


def ratio_to_data(fit: Fit, start: Floats, jump_off: JumpOff) -> tuple[Floats, list[Notice]]:
    """`(scenario, age)`: what takes the predictor `start` to the data of the last year in use."""
    deaths, exposure = _last_counts(fit)
    ratio = _ratio(fit.ages, deaths, _expected(fit, start, deaths, exposure), jump_off)
    if jump_off != "observed" or deaths.all():
        return ratio, []
    message = (
        f"The jump-off year has no deaths or no data at ages {spans(fit.ages[deaths == 0])}. Those "
        "ages start from the smoothed rate instead of the observed one."
    )
    return ratio, [JUMP_OFF_SMOOTHED(message)]


def from_own_deaths(fit: Fit, jump_off: JumpOff, refits: Parameters, drawn: Floats) -> Parameters:
    """Refits moved to start from the `(replicate, age, year)` deaths that each was fitted to.

    Starting them all from the deaths observed would cancel their doubt about today's level.
    """
    if jump_off == "fitted" or fit.specification.is_transform:
        return refits
    column = np.flatnonzero(fit.fitted_years)[-1]
    (observed, exposure), used = _last_counts(fit), fit.cells[:, column]
    start = np.where(used, refits.predictor()[:, :, column], 0)
    expected = _expected(fit, start, observed, exposure) * used
    ratio = _ratio(fit.ages, drawn[:, :, column] * used, expected, jump_off)
    return replace(refits, static_age=refits.static_age + np.log(ratio))


def _last_counts(fit: Fit) -> tuple[Floats, Floats]:
    """`(age,)` deaths and exposure in the last year in use; both zero where either is missing."""
    column, data = np.flatnonzero(fit.fitted_years)[-1], fit.experience
    seen = data.observed[:, column]
    return np.where(seen, data.deaths[:, column], 0), np.where(seen, data.exposure[:, column], 0)


def _expected(fit: Fit, predictor: Floats, deaths: Floats, exposure: Floats) -> Floats:
    if fit.link == "log":
        return np.asarray(exposure * np.exp(predictor.clip(-50, 50)))
    probabilities = np.exp(-np.logaddexp(0, -predictor)).clip(LOWEST_RATE)
    return np.asarray((exposure + deaths / 2) * probabilities)


def _ratio(ages: Ints, deaths: Floats, expected: Floats, jump_off: JumpOff) -> Floats:
    """An `observed` ratio is smoothed too where a rate would be zero."""
    ratio = smoothed_ratio(ages, deaths, expected)
    if jump_off == "observed":
        np.divide(deaths, expected, out=ratio, where=deaths > 0)
    return ratio
