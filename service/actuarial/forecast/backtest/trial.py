"""One forecast from one origin, scored on the years that followed."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from service.actuarial.arrays import Floats, Ints, random_stream
from service.actuarial.experience.grid import Experience
from service.actuarial.forecast.backtest.scores import SUMS, score
from service.actuarial.forecast.forecast import project
from service.actuarial.forecast.options import Options
from service.actuarial.models.fit import fit
from service.actuarial.models.specification import Specification
from service.actuarial.mortality import life_table
from service.actuarial.mortality.projection import Projection
from service.actuarial.problems import InputError

Measure = Literal["log_rate", "life_expectancy", "annuity", "cohort_annuity", "cohort_term"]
MEASURES: tuple[Measure, ...] = get_args(Measure)
OF_A_YEAR = 3
"""The first measures are of one year's rates. The others are prices along a cohort, and their
sums stand under the first age band, at the horizon of their last year."""

NO_DEATHS = 0.5
"""Counts, observed or simulated, are raised to this so that their rate has a logarithm."""


@dataclass(frozen=True)
class Protocol:
    """What all the trials of a backtest share.

    A fit takes the `fit_length` years to its origin, or all of them. Life expectancy and the
    annuity run from each age band's first age to the experience's last, where the data ends.
    `priced_ages` are those that each cohort price runs through, from the year after the origin.
    """

    horizon: int
    fit_length: int | None
    age_bands: tuple[tuple[int, int], ...]
    interest: float
    exclude_years: Collection[int] = ()
    priced_ages: tuple[tuple[int, int] | None, ...] = (None, None)

    def past(self, experience: Experience, origin: int) -> Experience:
        length = self.fit_length or len(experience.years)
        return experience.window(years=(origin - length + 1, origin))


def forecast_from(
    past: Experience,
    specification: Specification,
    options: Options,
    other_sex: Experience | None = None,
) -> Projection:
    """What a fit and a projection would have given in the last year of `past`."""
    fitted = fit(past, specification)
    if options.rests_on_the_fit and not fitted.converged:
        raise InputError("not_converged", "The fit did not converge.")
    return project(fitted, options, other_sex=other_sex).projection


def model_trial(
    experience: Experience, protocol: Protocol, projection: Projection, seed: int
) -> Floats:
    """`(measure, age band, horizon, sum)`. Each path gets the Poisson noise that outcomes have."""
    origin = int(projection.years[0]) - 1
    stream = random_stream(seed, "backtest noise", origin)

    def forecast(year: int, exposure: Floats) -> Floats:
        rates = projection.rates(experience.ages, np.array([year]))
        rates[1:] = _rates(stream.poisson(rates[1:] * exposure), exposure)
        return rates

    return _sums(experience, protocol, origin, forecast)


def naive_trial(experience: Experience, protocol: Protocol, origin: int) -> Floats:
    """As `model_trial`, for each age's last observed rate left unchanged. It has no bands."""
    past = protocol.past(experience, origin)
    seen = past.observed & ~np.isin(past.years, list(protocol.exclude_years))
    last = np.arange(len(seen)), (seen * np.arange(len(past.years))).argmax(axis=1)
    rates = _rates(past.deaths[last], np.where(seen[last], past.exposure[last], np.nan))
    return _sums(experience, protocol, origin, lambda *_: rates[None])


def _sums(
    experience: Experience,
    protocol: Protocol,
    origin: int,
    forecast: Callable[[int, Floats], Floats],
) -> Floats:
    """`forecast` gives `(scenario, age)` rates from a year and its exposure."""
    sums = np.zeros((len(MEASURES), len(protocol.age_bands), protocol.horizon, len(SUMS)))
    priced = {place: ages for place, ages in enumerate(protocol.priced_ages, OF_A_YEAR) if ages}
    lived: dict[int, list[Floats]] = {place: [] for place in priced}
    for step, year, outcomes, exposure in _later_years(experience, protocol, origin):
        rates = np.vstack([forecast(year, exposure), outcomes])
        probabilities = life_table.death_probabilities(rates, experience.ages)
        sums[:OF_A_YEAR, :, step] = _year_sums(experience.ages, protocol, rates, probabilities)
        for place, (first, last) in priced.items():
            if len(lived[place]) == step <= last - first:
                lived[place].append(probabilities[:, first + step - experience.ages[0]].copy())
    for place, (first, last) in priced.items():
        if len(lived[place]) > last - first:
            prices = _prices(MEASURES[place], np.transpose(lived[place]), protocol.interest)
            sums[place, 0, last - first] = score(prices[:-1, None] / prices[-1], np.ones(1))[0]
    return sums


def _prices(measure: Measure, probabilities: Floats, interest: float) -> Floats:
    """`(row,)` from `(row, year)` q: 1 a year in advance, or 1 at the end of the year of death."""
    if measure == "cohort_annuity":
        return _annuities(probabilities, interest)[:, 0]
    value = np.zeros(len(probabilities))
    for q in probabilities.T[::-1]:
        value = (q + (1 - q) * value) / (1 + interest)
    return value


def _later_years(
    experience: Experience, protocol: Protocol, origin: int
) -> list[tuple[int, int, Floats, Floats]]:
    """Each scored year's position, year, rates (NaN where missing) and exposure (1 there)."""
    later = experience.window(years=(origin + 1, origin + protocol.horizon))
    exposure = np.where(later.observed, later.exposure, 1.0)
    rates = _rates(np.where(later.observed, later.deaths, np.nan), exposure)
    return [
        (step, year, rates[:, step], exposure[:, step])
        for step, year in enumerate(later.years.tolist())
        if year not in protocol.exclude_years
    ]


def _rates(deaths: Floats | Ints, exposure: Floats) -> Floats:
    return np.maximum(deaths, NO_DEATHS) / exposure


def _year_sums(ages: Ints, protocol: Protocol, rates: Floats, probabilities: Floats) -> Floats:
    """`(measure, age band, sum)` from `(row, age)` m and q: the scenarios, and last the outcome."""
    starts = [first - int(ages[0]) for first, _ in protocol.age_bands]

    def scored(values: Floats) -> Floats:
        return score(values[:-1], values[-1])

    by_age = scored(np.log(rates))
    return np.stack(
        [
            [
                by_age[(ages >= low) & (ages <= high)].sum(axis=0)
                for low, high in protocol.age_bands
            ],
            scored(life_table.life_expectancies(probabilities, ages)[:, starts]),
            scored(_annuities(probabilities, protocol.interest)[:, starts]),
        ]
    )


def _annuities(probabilities: Floats, interest: float) -> Floats:
    """`(row, age)`: the value of 1 a year in advance, from each age to the last."""
    carried = np.ascontiguousarray((1 - probabilities.T) / (1 + interest))
    values = np.ones_like(carried)
    for row in reversed(range(len(carried) - 1)):
        values[row] += carried[row] * values[row + 1]
    return values.T
