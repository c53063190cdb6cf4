"""Redrawing an illness model's counts, with the variation between years."""

import numpy as np

from service.actuarial.arrays import Floats, random_stream
from service.actuarial.illness.counts import CrudeRates
from service.actuarial.models.gompertz_makeham import Ratio

_WIDEST_YEAR_EFFECT = 3.0
"""On the log scale. Two years give Cauchy tails, which would otherwise overflow."""


def draw_rates(yearly: CrudeRates, seed: int, replicates: range) -> CrudeRates:
    """Pooled rates with one row for each replicate.

    Each count is Poisson about its observed value times a year effect. The effect is a wild
    bootstrap: the years' departures from the pooled rates, under random weights that all ages and
    all three rates share. Its scale is drawn too, so that it follows Student's t, as the mean of
    a few years does. The same people are patients year after year, so pooling does not lessen
    their Poisson error.
    """
    ratios = (yearly.prevalence, yearly.ill_mortality, yearly.other_mortality)
    departures = np.stack([_departures(ratio) for ratio in ratios])
    pooled = [ratio.pooled() for ratio in ratios]
    years_counted = (yearly.prevalence.exposure > 0).sum(axis=0)
    repeats = np.ones((len(ratios), len(years_counted)))
    repeats[0] = years_counted
    means = np.concatenate([ratio.events for ratio in pooled]) / repeats
    events = np.empty((len(ratios), len(replicates), len(years_counted)))
    for row, number in enumerate(replicates):
        stream = random_stream(seed, "illness counts", number)
        effects = _year_weights(stream, departures.shape[1]) @ departures
        factors = np.exp(effects.clip(-_WIDEST_YEAR_EFFECT, _WIDEST_YEAR_EFFECT))
        events[:, row] = stream.poisson(means * factors) * repeats
    # No incidence leads to a prevalence of 1, so a draw keeps a hundredth of the healthy.
    healthy = pooled[0].exposure - pooled[0].events
    events[0] = np.minimum(events[0], pooled[0].exposure - healthy / 100)
    return CrudeRates(
        yearly.boundaries,
        *(
            Ratio(drawn, np.broadcast_to(ratio.exposure, drawn.shape))
            for drawn, ratio in zip(events, pooled, strict=True)
        ),
    )


def _departures(yearly: Ratio) -> Floats:
    """`(year, group)`: each year's share in the relative error of the pooled rate.

    They are shrunk by the part of their variance that Poisson chance explains, as that part is
    drawn separately.
    """
    pooled = yearly.pooled()
    expected = pooled.rates * yearly.exposure
    residuals = yearly.events - expected
    counted = expected > 0
    freedom = counted.sum() - counted.any(axis=0).sum()
    pearson = (residuals[counted] ** 2 / expected[counted]).sum()
    if freedom == 0 or pearson <= freedom:
        return np.zeros_like(residuals)
    shares = residuals / np.where(pooled.events > 0, pooled.events, 1)
    return np.asarray(shares * np.sqrt(1 - freedom / pearson))


def _year_weights(stream: np.random.Generator, year_count: int) -> Floats:
    if year_count == 1:
        return np.zeros(1)
    scale = np.sqrt(year_count / stream.chisquare(year_count - 1))
    return np.asarray(stream.standard_normal(year_count) * scale)
