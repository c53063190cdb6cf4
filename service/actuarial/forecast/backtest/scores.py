"""Scores of forecasts against outcomes, kept as sums so that any of them can be pooled."""

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.bands import band

LEVELS = (0.5, 0.8, 0.95)

BAND_SCORES = tuple(
    f"{name}_{level * 100:.0f}"
    for name in ("coverage", "width", "interval_score")
    for level in LEVELS
)
SUMS = ("count", "bias", "mean_absolute_error", "root_mean_squared_error", *BAND_SCORES)
"""What the last axis of `score` holds the makings of."""


def score(scenarios: Floats, outcomes: Floats) -> Floats:
    """`(cell, sum)` from `(scenario, cell)` forecasts and `(cell,)` outcomes.

    A cell whose outcome is NaN adds nothing. Without paths, the bands' sums are NaN. The interval
    score is the width, plus 2 / (1 - level) times any miss (Winkler's score).
    """
    error = scenarios[0] - outcomes
    lower, upper = np.stack([band(scenarios, level) for level in LEVELS], axis=1)
    miss = np.maximum(lower - outcomes, 0) + np.maximum(outcomes - upper, 0)
    penalty = 2 * miss / (1 - np.array(LEVELS)[:, None])
    bands = np.vstack([1 - np.sign(miss), upper - lower, upper - lower + penalty])
    sums = np.vstack([np.ones_like(error), error, np.abs(error), error**2, bands])
    return np.where(np.isfinite(error), sums, 0.0).T


def averages(sums: Floats) -> dict[str, float | None]:
    """The scores by name, from one `(sum,)` vector with a count above zero."""
    means = dict(zip(SUMS[1:], sums[1:] / sums[0], strict=True))
    means["root_mean_squared_error"] **= 0.5
    scores = {name: None if np.isnan(mean) else float(mean) for name, mean in means.items()}
    return {"count": int(sums[0]), **scores}
