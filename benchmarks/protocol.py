"""The trial that a default forecast is scored by. Run alone, it scores the first release's.

Both sexes; ages 0-89 fitted on up to 30 years, and at least 20, to each origin; 25 years forecast,
to 2019 at most; ages 30-89 scored, with Poisson noise on the paths. Two prices at 3% are scored
along their cohorts: 25 payments in advance from 65, and 20 years' cover from 45. The scoring shares
no code with the service's backtests, so that this file also runs inside the release's source.
"""

import sys

import numpy as np
import pandas as pd

from tests.data import hmd

WESTERN = ("BEL", "CAN", "CHE", "FIN", "GBR", "IRL", "ISL", "NLD", "NZL_NP", "PRT", "SWE", "USA")
EASTERN = ("BGR", "BLR", "CZE", "DEUTE", "EST", "LTU", "RUS", "SVK")
POPULATIONS = (*WESTERN, *EASTERN, "CHL", "HKG", "KOR")
SEXES = ("female", "male")

AGES, FIRST_SCORED_AGE = (0, 89), 30
ORIGINS, LATE_ORIGIN, CENTURY_ORIGIN = (1979, 1987, 1994, 2004), 2009, 1999
LAST_YEAR, HORIZON = 2019, 25
LONGEST_FIT, SHORTEST_FIT = 30, 20
DISCOUNT = 1 / 1.03


def past(population, sex, origin):
    return hmd(population, sex).window(AGES, (origin - LONGEST_FIT + 1, origin))


def later(population, sex, origin, last_year=LAST_YEAR):
    return hmd(population, sex).window(AGES, (origin + 1, min(origin + HORIZON, last_year)))


def cases(origins, shortest=SHORTEST_FIT):
    return [
        (population, origin)
        for population in POPULATIONS
        for origin in origins
        if len(past(population, "male", origin).years) >= shortest
        and len(later(population, "male", origin).years)
    ]


def prices(rates):
    """Of `(row, age from 30, year)` rates: those prices that the years suffice for."""

    def along(age, term):
        steps = np.arange(term)
        m = rates[:, age - FIRST_SCORED_AGE + steps, steps]
        q = m / (1 + m / 2)
        return q, np.cumprod(1 - q, axis=1) / (1 - q) * DISCOUNT**steps

    if rates.shape[2] >= 25:
        yield "annuity", along(65, 25)[1].sum(axis=1)
    if rates.shape[2] >= 20:
        q, alive = along(45, 20)
        yield "term", (q * alive).sum(axis=1) * DISCOUNT


def _scores(values):
    """Of `(row, ...)` values: the central forecast, the paths, and last the outcome."""
    central, outcome = values[0], values[-1]
    ordered = np.sort(np.moveaxis(values[1:-1], 0, -1).copy())
    ranks, parts = np.divmod(np.array([0.025, 0.975, 0.1, 0.9]) * (ordered.shape[-1] - 1), 1)
    under, over = (ordered[..., ranks.astype(int) + step] for step in (0, 1))
    lower, upper, low, high = np.moveaxis(under + parts * (over - under), -1, 0)
    miss = np.maximum(lower - outcome, 0) + np.maximum(outcome - upper, 0)
    return {
        "bias": central - outcome,
        "error": np.abs(central - outcome),
        "below": outcome < lower,
        "above": outcome > upper,
        "inside_80": (low <= outcome) & (outcome <= high),
        "width": upper - lower,
        "interval_score": upper - lower + 40 * miss,
    }


def scored(population, sex, origin, projection):
    """A row for each year's rates, as means over ln m, and for each price, as shares of cost."""
    outcome = later(population, sex, origin).window((FIRST_SCORED_AGE, AGES[1]))
    rates = np.stack([projection.rates(outcome.ages, year) for year in outcome.years[:, None]], -1)
    deaths = np.random.default_rng(origin).poisson(rates[1:] * outcome.exposure)
    noisy = np.maximum([*deaths, outcome.deaths], 0.5) / outcome.exposure
    rates = np.concatenate([rates[:1], noisy])
    by_year = {name: each.mean(axis=0) for name, each in _scores(np.log(rates)).items()}
    rows = pd.DataFrame(by_year).assign(measure="rate", ahead=outcome.years - origin)
    priced = [{"measure": name} | _scores(value / value[-1]) for name, value in prices(rates)]
    rows = pd.DataFrame([*rows.to_dict("records"), *priced]).astype(dict.fromkeys(by_year, float))
    return rows.assign(population=population, sex=sex, origin=origin)


def _released():
    """The modules are named as they were then."""
    from service.actuarial.backtest.trial import forecast_from
    from service.actuarial.projection.options import Options

    from service.actuarial.models.specification import Specification

    options = Options(horizon=HORIZON, ensemble=True)
    for population, origin in cases((*ORIGINS, CENTURY_ORIGIN, LATE_ORIGIN)):
        for sex in SEXES:
            projection = forecast_from(past(population, sex, origin), Specification(), options)
            yield scored(population, sex, origin, projection)


if __name__ == "__main__":
    pd.concat(_released()).to_csv(sys.argv[1], index=False)
