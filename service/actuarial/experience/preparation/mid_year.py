"""Move populations to the middle of the year, where they stand in for exposure."""

from calendar import monthrange
from dataclasses import replace
from datetime import date
from math import exp, log
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.experience.dataset import Dataset
from service.actuarial.experience.preparation.outcome import Prepared
from service.actuarial.problems import InputError
from service.notices.fits import YEARS_LEFT_OUT

CountedAt = Literal["year_end", "year_start"]

FASTEST_GROWTH = 0.2


def mid_year_population(dataset: Dataset, counted_at: CountedAt) -> Prepared:
    """The mean of the counts at the same age that open and close each year.

    Deaths stay as they are, unless they came from rates: then the rates do.
    """
    if len(dataset.years) < 2:
        raise InputError(
            "too_little_data",
            "a mid-year population needs the counts of two successive years. Upload both.",
        )
    kept, lost = (slice(1, None), 0) if counted_at == "year_end" else (slice(None, -1), -1)

    def moved(counts: dict[str, Floats]) -> dict[str, Floats]:
        people = counts["exposure"]
        middle = (people[..., :-1] + people[..., 1:]) / 2
        deaths = counts["deaths"][..., kept]
        if dataset.from_rates:
            deaths = deaths * middle / np.where(people[..., kept] > 0, people[..., kept], np.nan)
        return {"deaths": deaths, "exposure": middle}

    counts = moved(dataset.counts)
    if not (np.isfinite(counts["deaths"]) & (counts["exposure"] > 0)).any():
        raise InputError(
            "too_little_data",
            f"no year with deaths has populations at both its ends, counted at {counted_at}. "
            "Check `counted_at`, or upload the population of one more year.",
        )
    notices = []
    if np.isfinite(dataset.counts["deaths"][..., lost]).any():
        message = (
            f"{dataset.years[lost]} was dropped with its deaths: its population is known at only "
            "one end of the year."
        )
        notices.append(YEARS_LEFT_OUT(message))
    years = dataset.years[kept]
    unknown = {name: np.nan_to_num(each) for name, each in moved(dataset.unknown_age).items()}
    return Prepared(replace(dataset, years=years, counts=counts, unknown_age=unknown), notices)


def census_to_mid_year(dataset: Dataset, census_date: date, growth_rate: float) -> Prepared:
    """Scale the census year's population to 1 July, at a continuous yearly rate of growth."""
    column = _census_column(dataset, census_date)
    factor = exp(-growth_rate * (_in_years(census_date) - census_date.year - 0.5))
    factors = np.where(np.arange(len(dataset.years)) == column, factor, 1)
    scaled = ("deaths", "exposure") if dataset.from_rates else ("exposure",)
    counts = dataset.counts | {name: dataset.counts[name] * factors for name in scaled}
    unknown = dataset.unknown_age | {name: dataset.unknown_age[name] * factors for name in scaled}
    estimate = {"year": census_date.year, "growth_rate": growth_rate, "factor": factor}
    return Prepared(replace(dataset, counts=counts, unknown_age=unknown), estimates=[{**estimate}])


def growth_since(
    dataset: Dataset, census_date: date, earlier_date: date, earlier_population: float
) -> float:
    """The rate that takes an earlier count to the dataset's whole population at the census."""
    column = _census_column(dataset, census_date)
    total = np.nansum(dataset.counts["exposure"][..., column])
    total += dataset.unknown_age["exposure"][:, column].sum()
    years = _in_years(census_date) - _in_years(earlier_date)
    rate = (log(total) - log(earlier_population)) / years
    if abs(rate) > FASTEST_GROWTH:
        raise InputError(
            "implausible_growth",
            f"earlier_population: going from {earlier_population:,.0f} to the dataset's "
            f"{total:,.0f} is a growth of {rate:.0%} a year. Give the earlier total of the same "
            "sexes and ages, or a `growth_rate`.",
        )
    return rate


def _census_column(dataset: Dataset, census_date: date) -> int:
    column = census_date.year - int(dataset.years[0])
    if not (
        0 <= column < len(dataset.years) and (dataset.counts["exposure"][..., column] > 0).any()
    ):
        raise InputError(
            "years_not_covered",
            f"census_date: the dataset has no population for {census_date.year}. Its years are "
            f"{dataset.years[0]} to {dataset.years[-1]}.",
        )
    return column


def _in_years(day: date) -> float:
    """Months count as twelfths, so that 1 July is exactly mid-year."""
    return day.year + (day.month - 1 + (day.day - 1) / monthrange(day.year, day.month)[1]) / 12
