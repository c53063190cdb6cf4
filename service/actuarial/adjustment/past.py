"""The fitted years' rates, for a projection that was stored without them.

Premiums that start in those years rest on this, so its arithmetic must not change.
"""

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.models.fit import Fit
from service.actuarial.mortality.surface import LOWEST_RATE, Surface

SMOOTHING_AGES = 2.0

MODEL_DEATHS = 400
"""The model's rate weighs as much as this many deaths, which is to trust it within 5%."""


def rebuilt_past(fit: Fit, forecast: Surface, starts_from_fit: bool, ensemble: bool) -> Floats:
    """`(age, year)`: ln m from the fit's first year until the forecast's.

    A forecast that starts from the data does not join the model's own rates. So its start is
    carried back by the model's changes, and each year is drawn towards its own deaths, smoothed
    over age. Ratios of a later year to an earlier one are then free of the model's misfit.
    """
    ages, years = fit.ages, np.append(fit.years, forecast.years[0])
    opening = [forecast.log_rates(ages, year, paths=False)[0] for year in forecast.years[:2, None]]
    first, step = opening[0], opening[-1] - opening[0]
    fitted = np.log(np.where(fit.fitted_years & (fit.rates > LOWEST_RATE), fit.rates, np.nan))
    if not starts_from_fit:
        fitted = _bridged(fitted, fit.years)
        kernel = np.exp(-(((ages[:, None] - ages) / SMOOTHING_AGES) ** 2) / 2)
        kernel[(ages[:, None] == 0) != (ages == 0)] = 0
        mean = kernel / kernel.sum(axis=1, keepdims=True)
        change = np.nan_to_num(fitted - fitted[:, -1:])
        gap = forecast.years[0] - fit.years[fit.fitted_years][-1]
        start = first - gap * mean @ step
        fitted = start[:, None] + (mean @ change if ensemble else change)
        seen = fit.experience.observed
        deaths = kernel @ np.where(seen, fit.experience.deaths, 0)
        expected = kernel @ (np.where(seen, fit.experience.exposure, 0) * np.exp(fitted))
        fitted += np.log((deaths + MODEL_DEATHS) / (expected + MODEL_DEATHS))
        fitted[:, ~fit.fitted_years] = np.nan
    return _bridged(np.column_stack([fitted, first]), years)[:, :-1]


def _bridged(values: Floats, years: Ints) -> Floats:
    """`(age, year)`, with each age's gaps joined by straight lines and its ends held."""
    known = np.isfinite(values)
    return np.array(
        [
            np.interp(years, years[there], row[there]) if there.any() else row
            for row, there in zip(values, known, strict=True)
        ]
    )
