"""Estimate the constants of `calibration/dynamics.py` and `leaders.py` from 23 populations.

    python -m benchmarks.estimate_dynamics

It takes about ten minutes. It prints the constants from all the data, and writes two other kinds
to `left_out_dynamics.json` for the bands benchmark: those with each population left out, and those
from the years to 1999.

The criterion is the continuous ranked probability score, which is to a distribution what absolute
error is to a point. It is that of the ensemble's normal forecasts of ln m, 1 to 25 years ahead at
ages 20-89, from every seventh year. The long-run improvement is not chosen by that score, which
would fit it to one era's speeding up: it is the leaders' plain average since the 1950s.
"""

import json
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.stats import norm

from benchmarks import protocol
from benchmarks.protocol import AGES, CENTURY_ORIGIN, LAST_YEAR, POPULATIONS, SEXES
from service.actuarial.forecast.calibration import dynamics, leaders
from service.actuarial.forecast.calibration.dynamics import TAPER, Dynamics
from service.actuarial.forecast.calibration.ensemble import Ensemble, lee_carter_trend
from service.actuarial.forecast.calibration.leaders import KNOTS, POOLED_YEARS
from service.actuarial.models.fit import fit
from service.actuarial.models.specification import Specification
from tests.data import hmd

LEFT_OUT = Path(__file__).with_name("left_out_dynamics.json")
FIRST_ORIGIN, ORIGIN_SPACING, SHORTEST_FIT, ADULTS = 1972, 7, 10, (20, AGES[1])
FIRST_LEADERS, LEADER_COUNT = 1959, 6

OF_THE_FILTER = {
    "noise": 0.01,
    "scatter": 0.015,
    "walk": 0.02,
    "trend": 0.008,
    "trend_life": 20,
    "age_reach": 20,
    "age_fade": 0.7,
    "cohort": 0.06,
    "cohort_reach": 12,
}
OF_THE_BLEND = {
    "lee_carter_weight": 0.15,
    "other_sex_weight": 0.25,
    "international_weight": 0.25,
    "catch_up": 0.007,
    "catch_up_doubt": 0.007,
}
START = OF_THE_FILTER | OF_THE_BLEND
PULL = 300
"""A ridge towards the round starting values, in logs, which settles what the score leaves flat.
The cells of one forecast, over a thousand, err together, so it is a prior with a standard
deviation of about 0.6.
"""
STEPS = 4
NUDGE = 1e-3


@cache
def leading(left_out=None, last_year=LAST_YEAR):
    """`leaders.LEADERS`: broken lines through the mean rates of those who lived longest."""
    ages = np.arange(AGES[1] + 1)
    lines = np.transpose([np.interp(ages, KNOTS, knot) for knot in np.eye(len(KNOTS))])
    table = {}
    for year in range(FIRST_LEADERS, last_year + 1, 10):
        rates = []
        for population in (each for each in POPULATIONS if each != left_out):
            pair = [hmd(population, s).window(AGES, (year - POOLED_YEARS + 1, year)) for s in SEXES]
            if len(pair[0].years) == POOLED_YEARS:
                rates.append([one.deaths.sum(axis=1) / one.exposure.sum(axis=1) for one in pair])
        rates.sort(key=lambda pair: -np.exp(-np.cumsum(pair, axis=1)).sum())
        knots = np.linalg.lstsq(lines, -np.log(np.mean(rates[:LEADER_COUNT], axis=0)).T)[0]
        table[year] = tuple(map(tuple, knots.T.round(2).tolist()))
    return table


def mean_improvement(table):
    """Over both sexes and ages 20 to 80."""
    first, last = min(table), max(table)
    falls = np.subtract(table[first], table[last]).mean(axis=0) / (last - first)
    return -np.expm1(np.interp(np.arange(20, TAPER[0] + 1), KNOTS, falls).mean())


@contextmanager
def using(constants, table):
    with (
        patch.object(dynamics, "REFERENCE", Dynamics(**constants)),
        patch.object(leaders, "LEADERS", table),
    ):
        yield


def past(population, sex, origin):
    return protocol.past(population, sex, origin).window(ADULTS)


@cache
def trend(population, sex, origin):
    return lee_carter_trend(fit(past(population, sex, origin), Specification()))


def errors(pair, outcomes):
    """`(2, cell)`: each forecast error and the log of its variance."""
    found = []
    for own, other, outcome in zip(pair, pair[::-1], outcomes, strict=True):
        ensemble, count = replace(own, other=other), len(outcome.years)
        expected = outcome.exposure * np.exp(ensemble.log_rates(count))
        error = np.log((outcome.deaths + 0.5) / (expected + 0.5))
        found.append([error, np.log(ensemble.variance(count) + 1 / (expected + 0.5))])
    return np.concatenate(found, axis=2).reshape(2, -1)


def with_blend(ensemble, name):
    """The filter does not depend on these constants, so its states serve again."""
    state, constants = ensemble.state, ensemble.dynamics
    nudged = replace(constants, **{name: getattr(constants, name) * np.exp(NUDGE)})
    last = replace(state, space=replace(state.space, dynamics=nudged))
    return replace(ensemble, states=(last,))


def evidence(population, origin, constants, last_year):
    """The slope of one origin's score in the logs of the constants, and its information."""
    table = leading(population, last_year)
    outcomes = [protocol.later(population, sex, origin, last_year).window(ADULTS) for sex in SEXES]

    def pair():
        return [
            replace(
                Ensemble.of_data(past(population, sex, origin), sex, ()),
                lee_carter=trend(population, sex, origin),
            )
            for sex in SEXES
        ]

    near = []
    for name in OF_THE_FILTER:
        with using(constants | {name: constants[name] * np.exp(NUDGE)}, table):
            near.append(errors(pair(), outcomes))
    with using(constants, table):
        both = pair()
        here = errors(both, outcomes)
        near += [errors([with_blend(e, name) for e in both], outcomes) for name in OF_THE_BLEND]
    of_error, of_variance = ((np.array(near) - here) / NUDGE).transpose(1, 0, 2)
    spread = np.exp(here[1] / 2)
    surprise, of_spread = here[0] / spread, of_variance * spread / 2
    slope = of_error @ (2 * norm.cdf(surprise) - 1)
    slope += of_spread @ (2 * norm.pdf(surprise) - 1 / np.sqrt(np.pi))
    curvature = 1 / (np.sqrt(np.pi) * spread)
    information = (of_error * curvature) @ of_error.T + (of_spread * curvature) @ of_spread.T / 2
    return np.column_stack([slope, information])


def estimate(last_year):
    """By Fisher scoring: the constants from all populations, and with each one left out.

    A population is left out of the last step, which then lands where the others' score is best.
    """
    start = np.log(list(START.values()))

    def constants(logs, left_out=None):
        improvement = mean_improvement(leading(left_out, last_year))
        return dict(zip(START, np.exp(logs), strict=True), improvement=improvement)

    def stepped(logs, parts):
        slope, information = np.hsplit(sum(parts), [1])
        information = information + PULL * np.eye(len(logs))
        return logs - np.linalg.solve(information, slope[:, 0] + PULL * (logs - start))

    def rounded(found):
        return {name: float(f"{value:.2g}") for name, value in found.items()}

    logs, origins = start, range(FIRST_ORIGIN, last_year, ORIGIN_SPACING)
    for _ in range(STEPS):
        here, parts = logs, dict.fromkeys(POPULATIONS, 0)
        for population, origin in protocol.cases(origins, SHORTEST_FIT):
            parts[population] += evidence(population, origin, constants(here), last_year)
        logs = stepped(here, parts.values())
        print(f"To {last_year}:", rounded(constants(logs)), flush=True)
    folds = {out: stepped(here, (parts[p] for p in parts if p != out)) for out in parts}
    return rounded(constants(logs)), {out: rounded(constants(folds[out], out)) for out in folds}


if __name__ == "__main__":
    print("Leaders:", *leading().items(), sep="\n", flush=True)
    _, folds = estimate(LAST_YEAR)
    folds[str(CENTURY_ORIGIN)], _ = estimate(CENTURY_ORIGIN)
    lines = ",\n".join(f'  "{name}": {json.dumps(fold)}' for name, fold in folds.items())
    LEFT_OUT.write_text(f"{{\n{lines}\n}}\n")
