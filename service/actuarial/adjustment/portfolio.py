"""Setting a portfolio's experience, or fixed ratios, against a population's projection."""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.grid import Experience
from service.actuarial.mortality.closure import SLOPE_AGES
from service.actuarial.mortality.projection import Projection
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.adjustments import (
    EXPECTED_FROM_PROJECTION,
    EXPERIENCE_LEFT_OUT,
    RATIOS_EXTENDED,
)


@dataclass(frozen=True, eq=False)
class Study:
    """A portfolio's totals over its years, each `(age,)` over the projection's ages.

    `expected_next` is the population's deaths in `next_year` on the last year's exposure.
    """

    exposure: Floats
    deaths: Floats
    expected: Floats
    expected_next: Floats
    years: tuple[int, int]
    notices: list[Notice]

    @property
    def next_year(self) -> int:
        return self.years[1] + 1


def population_rates(projection: Projection, history: Experience | None, years: Ints) -> Floats:
    """`(age, year)`: m as observed before the projection starts, and as projected from then.

    It is NaN where neither is known. Above the closure's age, an observed year has the first
    projected year's curve, scaled to that year's deaths at the oldest fitted ages.
    """
    ages, start = projection.ages, projection.years[:1]
    rates = np.full((len(ages), len(years)), np.nan)
    for column in np.flatnonzero(years >= start):
        rates[:, column] = projection.rates(ages, years[column : column + 1], paths=False)[0]
    if history is None:
        return rates
    history = history.window(ages=(int(ages[0]), projection.closure.age))
    factors = np.ones(len(ages)) if projection.factors is None else projection.factors[0]
    curve, count = projection.rates(ages, start, paths=False)[0] / factors, len(history.ages)
    oldest = history.observed & (history.ages > history.ages[-1] - SLOPE_AGES)[:, None]
    deaths = np.where(oldest, history.deaths, 0).sum(axis=0)
    expected = curve[:count] @ np.where(oldest, history.exposure, 0)
    scale = np.divide(deaths, expected, out=np.full(len(deaths), np.nan), where=expected > 0)
    past = np.vstack([history.rates, np.outer(curve[count:], scale)]) * factors[:, None]
    _, columns, sources = np.intersect1d(years, history.years, return_indices=True)
    rates[:, columns] = past[:, sources]
    return rates


def study(portfolio: Experience, projection: Projection, history: Experience | None) -> Study:
    """Actual and expected deaths wherever both the portfolio and the population are known."""
    rows = portfolio.ages - projection.ages[0]
    inside = (rows >= 0) & (rows < len(projection.ages))
    inside[-1] &= not portfolio.open_ended
    rates = np.full(portfolio.deaths.shape, np.nan)
    rates[inside] = population_rates(projection, history, portfolio.years)[rows[inside]]
    used = portfolio.observed & np.isfinite(rates)
    if not (rates[used] > 0).any():
        first_year = (projection if history is None else history).years[0]
        raise InputError(
            "no_overlap",
            f"The portfolio has no exposure where the population's rates are known: single ages "
            f"{spans(projection.ages)}, from {first_year} on. It has ages {spans(portfolio.ages)} "
            f"in {spans(portfolio.years)}. Choose a projection that covers them.",
        )

    def by_age(values: Floats) -> Floats:
        totals = np.zeros(len(projection.ages))
        totals[rows[inside]] = values[inside].sum(axis=1)
        return totals

    exposure, years = np.where(used, portfolio.exposure, 0), portfolio.years[used.any(axis=0)]
    following = population_rates(projection, history, years[-1:] + 1)[:, 0]
    nearest = projection.rates(projection.ages, projection.years[:1], paths=False)[0]
    latest = by_age(exposure[:, portfolio.years == years[-1]])
    left_out = ~used & (portfolio.observed | (portfolio.deaths > 0))
    return Study(
        exposure=by_age(exposure),
        deaths=by_age(np.where(used, portfolio.deaths, 0)),
        expected=by_age(exposure * np.nan_to_num(rates)),
        expected_next=latest * np.where(np.isnan(following), nearest, following),
        years=(int(years[0]), int(years[-1])),
        notices=_left_out(portfolio, left_out) + _projected(years[years >= projection.years[0]]),
    )


def _left_out(portfolio: Experience, cells: Bools) -> list[Notice]:
    if not cells.any():
        return []
    message = (
        f"{cells.sum():,} cells with {portfolio.deaths[cells].sum():,.0f} deaths were left out, "
        f"among ages {spans(portfolio.ages[cells.any(axis=1)])} in "
        f"{spans(portfolio.years[cells.any(axis=0)])}: they are an open age group, or have no "
        "exposure, or the population has no rate for them."
    )
    return [EXPERIENCE_LEFT_OUT(message)]


def _projected(years: Ints) -> list[Notice]:
    message = (
        f"Expected deaths in {spans(years)} come from the central projection, as the population "
        "has no data then. The factor includes any error of the projection in those years."
    )
    return [EXPECTED_FROM_PROJECTION(message)] if len(years) else []


def group_numbers(ages: Ints, bands: list[tuple[int, int]]) -> Ints:
    """`(age,)`: each age's group. Ages below, between or above the bands form further groups."""
    starts = sorted({edge for first, last in bands for edge in (first, last + 1)})
    places = np.searchsorted(starts, ages, side="right")
    return np.unique(places, return_inverse=True)[1]


def fixed_factors(
    ages: Ints, ratios: dict[int, float], smoothing_ages: int
) -> tuple[Floats, list[Notice]]:
    """`(age,)`: the ratios, joined by straight lines, smoothed, and held beyond their ends.

    The smoothing is a centred mean, which narrows at the ends so as to stay centred.
    """
    given = sorted(ratios)
    span = np.arange(given[0], given[-1] + 1)
    values = np.interp(span, given, [ratios[age] for age in given])
    reaches = np.minimum(smoothing_ages // 2, np.minimum(span - span[0], span[-1] - span))
    smoothed = [values[row - reach : row + reach + 1].mean() for row, reach in enumerate(reaches)]
    missing = np.setdiff1d(ages, given)
    message = (
        f"No ratio was given at ages {spans(missing)}. Ratios are joined by straight lines between "
        "the given ages and held beyond them."
    )
    notices = [RATIOS_EXTENDED(message)] if len(missing) else []
    return np.interp(ages, span, smoothed), notices
