"""Whether mortalities can share a band, in which path 1 of each goes with path 1 of the others."""

from collections.abc import Iterable

import numpy as np

from service.actuarial.mortality.tracks import Track
from service.notices import Notice
from service.notices.adjustments import PARTIAL_BAND, PATHS_UNMATCHED
from service.operations.core.context import Context
from service.operations.mortality.interface import Mortality

_LEAST_CORRELATION = 0.2
"""Paths drawn with different seeds have none."""
_FEWEST_PATHS = 100
"""With fewer, a correlation is too uncertain to go by."""


def pairing_notices(context: Context, mortalities: Iterable[Mortality]) -> list[Notice]:
    distinct = dict.fromkeys(mortalities)
    fixed = [each.id for each in distinct if not each.path_count]
    notices = []
    if 0 < len(fixed) < len(distinct):
        message = f"The band takes {' and '.join(fixed)} as certain, for want of paths."
        notices.append(PARTIAL_BAND(message))
    # Rates without years have only the errors of their own data, which are unrelated in truth.
    forecasts = tuple(e for e in distinct if e.timeline and e.path_count >= _FEWEST_PATHS)
    if len(forecasts) > 1:
        least = context.cache.get(("pairing", forecasts), lambda: _correlation(context, forecasts))
        if least < _LEAST_CORRELATION:
            message = (
                f"The paths of {' and '.join(each.id for each in forecasts)} are paired in order, "
                f"but their life expectancies have a correlation of only {least:.2f}, so the band "
                "is not that of lives who share one future. Make both sexes in one forecast, or "
                "with one model and seed."
            )
            notices.append(PATHS_UNMATCHED(message))
    return notices


def _correlation(context: Context, mortalities: tuple[Mortality, ...]) -> float:
    """The least between any two, of the lifetimes of those aged about 60 when all are forecast."""
    year = max(each.timeline.default_year for each in mortalities if each.timeline)
    count, lifetimes = min(each.path_count for each in mortalities), []
    for each in mortalities:
        rates, age = each.tracked(context), min(max(60, each.ages[0]), each.ages[1])
        q = rates.along(Track.ultimate(rates, age, year), paths=True).q[1 : count + 1]
        lifetimes.append((1 - q).cumprod(axis=1).sum(axis=1))
    moving = [each for each in lifetimes if len(each) == count and each.std() > 0]
    return float(np.corrcoef(moving).min()) if len(moving) > 1 else 1.0
