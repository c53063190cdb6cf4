"""Setting a portfolio's experience, or fixed ratios, against any mortality."""

from dataclasses import dataclass

import numpy as np

from service.actuarial.adjustment.amounts import death_unit
from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.grid import Experience
from service.actuarial.mortality.closure import SLOPE_AGES
from service.actuarial.mortality.tracks import Track, TrackedRates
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
    """A portfolio's totals over its years, each `(age,)` over the base's ages.

    `expected_next` is the base's deaths in `next_year` on the last year's exposure. `unit` is
    what one death counts for, which is 1 unless the deaths are amounts.
    """

    exposure: Floats
    deaths: Floats
    expected: Floats
    expected_next: Floats
    years: tuple[int, int]
    unit: float
    notices: list[Notice]

    @property
    def next_year(self) -> int:
        return self.years[1] + 1


@dataclass(frozen=True, eq=False)
class Base:
    """The mortality that a portfolio is measured against, and any data that it describes.

    Its rates start in `first_year`, and are a forecast from `forecast_year`, if they are dated.
    """

    rates: TrackedRates
    ages: Ints
    history: Experience | None = None
    first_year: int | None = None
    forecast_year: int | None = None

    def in_year(self, year: int | None) -> Floats:
        """`(age,)`: central ultimate m."""
        dated = year if self.first_year else None
        track = Track.ultimate(self.rates, int(self.ages[0]), dated, held=True)
        return self.rates.along(track, paths=False).rates(track)[0, : len(self.ages)]

    def by_year(self, years: Ints) -> Floats:
        """`(age, year)`: m as observed where there are data, and otherwise as modelled.

        It is NaN where neither is known. Above the ages of the data, an observed year has the
        first forecast year's curve, scaled to that year's deaths at the oldest ages.
        """
        rates, history = np.full((len(self.ages), len(years)), np.nan), self.history
        modelled_from = (self.first_year or 0) if history is None else history.years[-1] + 1
        for column in np.flatnonzero(years >= modelled_from):
            rates[:, column] = self.in_year(int(years[column]))
        if history is None:
            return rates
        curve, count = self.in_year(self.forecast_year), len(history.ages)
        oldest = history.observed & (history.ages > history.ages[-1] - SLOPE_AGES)[:, None]
        deaths = np.where(oldest, history.deaths, 0).sum(axis=0)
        expected = curve[:count] @ np.where(oldest, history.exposure, 0)
        scale = np.divide(deaths, expected, out=np.full(len(deaths), np.nan), where=expected > 0)
        past = np.vstack([history.rates, np.outer(curve[count:], scale)])
        _, columns, sources = np.intersect1d(years, history.years, return_indices=True)
        rates[:, columns] = past[:, sources]
        return rates


def study(portfolio: Experience, base: Base) -> Study:
    """Actual and expected deaths wherever both the portfolio and the base are known."""
    rows = portfolio.ages - base.ages[0]
    inside = (rows >= 0) & (rows < len(base.ages))
    inside[-1] &= not portfolio.open_ended
    rates = np.full(portfolio.deaths.shape, np.nan)
    rates[inside] = base.by_year(portfolio.years)[rows[inside]]
    used = portfolio.observed & np.isfinite(rates)
    if not (rates[used] > 0).any():
        since = f", from {base.first_year} on" if base.first_year else ""
        raise InputError(
            "no_overlap",
            f"The portfolio has no exposure where its base's rates are known: single ages "
            f"{spans(base.ages)}{since}. It has ages {spans(portfolio.ages)} "
            f"in {spans(portfolio.years)}. Choose a mortality that covers them.",
        )

    def by_age(values: Floats) -> Floats:
        totals = np.zeros(len(base.ages))
        totals[rows[inside]] = values[inside].sum(axis=1)
        return totals

    exposure, years = np.where(used, portfolio.exposure, 0), portfolio.years[used.any(axis=0)]
    deaths, expected = np.where(used, portfolio.deaths, 0), exposure * np.nan_to_num(rates)
    following = base.by_year(years[-1:] + 1)[:, 0]
    latest = by_age(exposure[:, portfolio.years == years[-1]])
    left_out = ~used & (portfolio.observed | (portfolio.deaths > 0))
    past_infancy = portfolio.ages > 0
    unit, of_unit = death_unit(*(each[past_infancy] for each in (deaths, expected, exposure)))
    forecast = years[years >= base.forecast_year] if base.forecast_year else years[:0]
    return Study(
        exposure=by_age(exposure),
        deaths=by_age(deaths),
        expected=by_age(expected),
        expected_next=latest
        * np.where(np.isnan(following), base.in_year(base.forecast_year), following),
        years=(int(years[0]), int(years[-1])),
        unit=unit,
        notices=_left_out(portfolio, left_out) + _projected(forecast) + of_unit,
    )


def _left_out(portfolio: Experience, cells: Bools) -> list[Notice]:
    if not cells.any():
        return []
    message = (
        f"{cells.sum():,} cells with {portfolio.deaths[cells].sum():,.0f} deaths were left out, "
        f"among ages {spans(portfolio.ages[cells.any(axis=1)])} in "
        f"{spans(portfolio.years[cells.any(axis=0)])}: they are an open age group, or have no "
        "exposure, or the base has no rate for them."
    )
    return [EXPERIENCE_LEFT_OUT(message)]


def _projected(years: Ints) -> list[Notice]:
    message = (
        f"Expected deaths in {spans(years)} come from the central projection, as the base "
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
