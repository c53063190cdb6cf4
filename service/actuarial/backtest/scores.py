"""Scores of forecasts against outcomes, kept as sums so that any of them can be pooled."""

import numpy as np

from service.actuarial.arrays import Floats

LEVELS = (0.5, 0.8, 0.95)

BAND_SCORES = tuple(
    f"{name}_{level * 100:.0f}"
    for name in ("coverage", "width", "interval_score")
    for level in LEVELS
)
SUMS = ("count", "bias", "mean_absolute_error", "root_mean_squared_error", *BAND_SCORES)
"""What the last axis of `score` holds the makings of."""


def score(central: Floats, simulated: Floats | None, outcomes: Floats) -> Floats:
    """`(cell, sum)` from `(cell,)` forecasts and outcomes and `(path, cell)` simulated outcomes.

    A cell whose outcome is NaN adds nothing. Without paths, the bands' sums are NaN. The interval
    score is the width, plus 2 / (1 - level) times any miss (Winkler's score).
    """
    error = central - outcomes
    levels = np.array(LEVELS)[:, None]
    if simulated is None:
        bands = np.full((len(BAND_SCORES), len(outcomes)), np.nan)
    else:
        ends = _quantiles(simulated, np.concatenate([1 - levels, 1 + levels]).ravel() / 2)
        lower, upper = np.split(ends, 2)
        miss = np.maximum(lower - outcomes, 0) + np.maximum(outcomes - upper, 0)
        bands = np.vstack([miss == 0, upper - lower, upper - lower + 2 * miss / (1 - levels)])
    sums = np.vstack([np.ones_like(error), error, np.abs(error), error**2, bands])
    return np.where(np.isfinite(error), sums, 0.0).T


def averages(sums: Floats) -> dict[str, float | None]:
    """The scores by name, from one `(sum,)` vector with a count above zero."""
    means = dict(zip(SUMS[1:], sums[1:] / sums[0], strict=True))
    means["root_mean_squared_error"] **= 0.5
    scores = {name: None if np.isnan(mean) else float(mean) for name, mean in means.items()}
    return {"count": int(sums[0]), **scores}


def _quantiles(values: Floats, probabilities: Floats) -> Floats:
    # Selecting is several times faster along a contiguous axis that is already sorted.
    ordered = np.array(values.T, order="C")
    ordered.sort()
    return np.asarray(np.quantile(ordered, probabilities, axis=1, overwrite_input=True))
