"""From deaths and exposures to a closed table with paths, by any method."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.models.gompertz_makeham import Ratio, poisson_deviance
from service.actuarial.models.graduation.adherence import AdherenceTest, adherence_tests, merged
from service.actuarial.models.graduation.laws import Law, fit_law
from service.actuarial.models.graduation.whittaker_henderson import (
    smooth_ratio,
    whittaker_henderson,
)
from service.actuarial.mortality.closure import SLOPE_AGES, SLOPE_BOUNDS, kannisto, old_age_slope
from service.actuarial.mortality.graduated_table import GraduatedTable
from service.actuarial.mortality.life_table import LAST_AGE
from service.actuarial.mortality.rates import Rates
from service.actuarial.mortality.surface import HIGHEST_RATE, LOWEST_RATE
from service.actuarial.problems import InputError

Method = Literal["whittaker_henderson", "ratio", Law]


@dataclass(frozen=True, eq=False)
class Counts:
    """`(age, policy year)` cells, zero where there is none. The last column has all later years."""

    ages: Ints
    deaths: Floats
    exposure: Floats

    def with_select_period(self, years: int) -> "Counts":
        def pooled(cells: Floats) -> Floats:
            padded = np.pad(cells, ((0, 0), (0, years + 1)))
            return np.column_stack([padded[:, :years], padded[:, years:].sum(axis=1)])

        return Counts(self.ages, pooled(self.deaths), pooled(self.exposure))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fitted curve. `fitted_deaths` has the cells of `counts`, and `force` those of a table.

    `draw` gives `(path, age, policy year)` changes in ln force.
    """

    method: Method
    counts: Counts
    fitted_deaths: Floats
    parameter_count: float
    first_age: int
    force: Floats
    draw: Callable[[np.random.Generator, int], Floats]
    smoothing: tuple[float, ...] = ()
    estimates: dict[str, tuple[float, float]] = field(default_factory=dict)
    dropped: list[str] = field(default_factory=list)

    @property
    def deviance(self) -> float:
        seen = self.fitted_deaths > 0
        cells = Ratio(self.counts.deaths[seen][None], self.fitted_deaths[seen][None])
        return float(poisson_deviance(cells, np.ones_like(cells.events))[0])

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.parameter_count

    @property
    def tests(self) -> list[AdherenceTest]:
        groups = merged(self.counts.deaths, self.fitted_deaths)
        return adherence_tests(*groups, self.parameter_count)

    def table(self, random: np.random.Generator, path_count: int) -> GraduatedTable:
        return GraduatedTable(
            self.first_age, self.force, self.draw(random, path_count).astype("f4")
        )


def by_whittaker_henderson(
    counts: Counts, order: int = 2, smoothing: tuple[float, ...] | None = None
) -> Candidate:
    """Its own straight line would run on to rates above 1, so Kannisto's law closes it."""
    if np.count_nonzero(counts.deaths.any(axis=1)) <= order:
        raise InputError(
            "too_little_data",
            f"A curve of `order` {order} needs deaths at {order + 1} ages or more. Give a "
            "`standard_id`, whose shape then stands in for the data's.",
        )
    fit = whittaker_henderson(counts.deaths, counts.exposure, order, smoothing)
    above = np.arange(1, LAST_AGE - counts.ages[-1] + 1)

    def closed(log_rates: Floats) -> Floats:
        rates = np.exp(log_rates.clip(np.log(LOWEST_RATE), np.log(HIGHEST_RATE))).swapaxes(-1, -2)
        slope = old_age_slope("kannisto", rates[..., -SLOPE_AGES:]).clip(*SLOPE_BOUNDS)
        older = kannisto(rates[..., -1:], slope[..., None], above)
        return np.concatenate([rates, older], axis=-1).swapaxes(-1, -2)

    force = closed(fit.log_rates)
    return Candidate(
        "whittaker_henderson",
        counts,
        fit.fitted_deaths,
        fit.parameter_count,
        int(counts.ages[0]),
        _ending_in_death(force),
        lambda random, count: np.log(closed(fit.paths(random, count)) / force),
        fit.smoothing,
    )


def by_law(law: Law, counts: Counts) -> Candidate:
    fit = fit_law(law, counts.ages, counts.deaths.sum(axis=1), counts.exposure.sum(axis=1))
    ages = np.arange(counts.ages[0], LAST_AGE + 1)
    force = fit.rates(ages).clip(LOWEST_RATE, HIGHEST_RATE)[:, None]

    def draw(random: np.random.Generator, count: int) -> Floats:
        paths = fit.paths(random, count, ages).clip(LOWEST_RATE, HIGHEST_RATE)
        errors: Floats = np.log(paths[..., None] / force)
        return errors

    return Candidate(
        law,
        counts,
        counts.exposure * force[: len(counts.ages)],
        len(fit.free),
        int(ages[0]),
        _ending_in_death(force),
        draw,
        estimates=fit.estimates,
        dropped=fit.dropped,
    )


def by_ratio(counts: Counts, first_age: int, standard: Floats) -> Candidate:
    """One ratio for each age multiplies the `(age, policy year)` force of a standard.

    The standard must have a finite force wherever there is exposure.
    """
    rows = counts.ages - first_age
    exposure = counts.with_select_period(standard.shape[1] - 1).exposure
    by_age = counts.with_select_period(0)
    deaths, expected = np.zeros((2, len(standard), 1))
    deaths[rows], expected[rows] = by_age.deaths, (exposure * standard[rows]).sum(1, keepdims=True)
    fit = smooth_ratio(deaths, expected)
    return Candidate(
        "ratio",
        by_age,
        fit.fitted_deaths[rows],
        fit.parameter_count,
        first_age,
        standard * np.exp(fit.log_rates),
        lambda random, count: fit.paths(random, count) - fit.log_rates,
    )


def forces(rates: Rates, first_age: int) -> Floats:
    """`(attained age, policy year)` of rates that do not change with time, from `first_age`.

    The ultimate force stands where there is no select one.
    """
    period = rates.select_period
    ultimate = rates.follow(first_age - period, None, False, period).q[0]
    q = np.tile(ultimate[:, None], period + 1)
    for issue_age in range(first_age, first_age + len(q)) if period else ():
        select, row = rates.follow(issue_age, None, False).q[0], issue_age - first_age
        years = np.arange(min(period, len(select), len(q) - row))
        q[row + years, years] = select[years]
    with np.errstate(divide="ignore"):
        force: Floats = -np.log1p(-q.clip(LOWEST_RATE))
    return force


def _ending_in_death(force: Floats) -> Floats:
    return np.vstack([force[:-1], np.full_like(force[:1], np.inf)])
