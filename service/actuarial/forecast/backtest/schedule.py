"""The origins, horizon and age bands that a backtest takes when it is given none."""

import numpy as np

from service.actuarial.models.fit import FEWEST_YEARS

ORIGIN_COUNT = 5
WIDEST_SPACING = 5
LONGEST_HORIZON = 15
AMPLE_YEARS = 20
BAND_STARTS = (30, 50, 65, 80)


def usual_horizon(year_count: int) -> int:
    """A third of the data, which leaves room for several origins."""
    return int(np.clip(year_count // 3, 1, LONGEST_HORIZON))


def usual_origins(years: list[int], horizon: int, fit_length: int | None) -> list[int]:
    """Evenly spaced among the years in use, the latest leaving `horizon` years to score.

    The earliest leaves `fit_length` years to fit, or else half the data or 20 years. There are
    none if the data is too short for that.
    """
    shortest = fit_length or int(np.clip(len(years) // 2, FEWEST_YEARS, AMPLE_YEARS))
    possible = years[shortest - 1 : -1]
    whole = [year for year in possible if year + horizon <= years[-1]] or possible[:1]
    spacing = int(np.clip((len(whole) - 1) // (ORIGIN_COUNT - 1), 1, WIDEST_SPACING))
    return sorted(whole[::-spacing][:ORIGIN_COUNT])


def usual_age_bands(first_age: int, last_age: int) -> list[tuple[int, int]]:
    starts = [first_age, *(age for age in BAND_STARTS if first_age < age <= last_age)]
    return list(zip(starts, [*(age - 1 for age in starts[1:]), last_age], strict=True))
