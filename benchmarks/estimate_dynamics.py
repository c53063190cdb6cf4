"""Estimate the constants of `calibration/dynamics.py` from the four reference populations.

    python -m benchmarks.estimate_dynamics

It prints the constants from all four, and writes those found with each one left out to
`left_out_dynamics.json`, which the bands benchmark scores on the population left out. The
criterion is the normal log score of the ensemble's forecasts 1 to 15 years ahead, at ages 0-89.
The long-run improvement is not chosen by that score, which would fit it to one era's speeding up:
it is the plain average since 1950.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from service.actuarial.forecast.calibration.dynamics import TAPER, Dynamics
from service.actuarial.forecast.calibration.ensemble import combine, lee_carter_trend
from service.actuarial.forecast.calibration.state_space import filtered
from service.actuarial.models.fit import fit
from service.actuarial.models.specification import Specification
from tests.data import HMD_POPULATIONS, hmd

LEFT_OUT = Path(__file__).with_name("left_out_dynamics.json")
AGES = (0, 89)
ORIGINS = range(1969, 2015, 5)
LAST_YEAR = 2019
HORIZON = 15

START = {
    "noise": 0.012,
    "scatter": 0.012,
    "walk": 0.015,
    "trend": 0.008,
    "trend_life": 20,
    "age_reach": 25,
    "age_fade": 0.7,
    "cohort": 0.08,
    "cohort_reach": 12,
    "lee_carter_weight": 0.2,
}
PULL = 2000
"""A ridge towards the round starting values, in logs, which settles what the score leaves flat.
The cells of one forecast, about a thousand, err together, so it is a prior with a standard
deviation of about 0.7.
"""
STEPS = 5
NUDGE = 1e-3


@cache
def trend(population, sex, origin):
    window = hmd(population, sex).window(AGES, (origin - 29, origin))
    return lee_carter_trend(fit(window, Specification()))


def errors(dynamics, populations):
    """Every cell's forecast error and the log of its variance."""
    found = []
    for population in populations:
        for sex in ("female", "male"):
            experience = hmd(population, sex).window(AGES, (1950, LAST_YEAR))
            for state in filtered(experience.window(years=(1950, ORIGINS[-1])), dynamics):
                if state.year not in ORIGINS:
                    continue
                later = experience.window(years=(state.year + 1, state.year + HORIZON))
                count = len(later.years)
                forecast = combine(state, trend(population, sex, state.year), count)
                expected = later.exposure * np.exp(forecast)
                variance = state.ahead(count)[1] + 1 / expected
                error = np.log((later.deaths + 0.5) / (expected + 0.5))
                found.append([error.ravel(), np.log(variance).ravel()])
    return np.concatenate(found, axis=1)


def mean_improvement(populations):
    """The yearly fall of ln m since 1950, averaged over sexes and over ages 20 to 80."""
    falls = []
    for population in populations:
        for sex in ("female", "male"):
            rates = hmd(population, sex).window((20, TAPER[0]), (1950, LAST_YEAR)).rates
            falls.append(np.log(rates[:, 0] / rates[:, -1]).mean() / (LAST_YEAR - 1950))
    return np.mean(falls)


def estimate(populations):
    """Fisher scoring on the logs of the constants, with numerical derivatives."""
    improvement = mean_improvement(populations)

    def constants(logs):
        return dict(zip(START, np.exp(logs), strict=True), improvement=improvement)

    start = np.log(list(START.values()))
    logs, identity = start.copy(), np.eye(len(start))
    for _ in range(STEPS):
        here, *near = (
            errors(Dynamics(**constants(logs + nudge)), populations)
            for nudge in (0, *(NUDGE * identity))
        )
        of_error, of_variance = ((np.array(near) - here) / NUDGE).transpose(1, 0, 2)
        error, precision = here[0], np.exp(-here[1])
        slope = of_error @ (error * precision) + of_variance @ (1 - error**2 * precision) / 2
        information = (of_error * precision) @ of_error.T + of_variance @ of_variance.T / 2
        step = np.linalg.solve(information + PULL * identity, slope + PULL * (logs - start))
        logs -= 0.7 * step.clip(-0.5, 0.5)
    return {name: float(f"{value:.2g}") for name, value in constants(logs).items()}


if __name__ == "__main__":
    print("All four:", estimate(HMD_POPULATIONS), flush=True)
    folds = {out: estimate([p for p in HMD_POPULATIONS if p != out]) for out in HMD_POPULATIONS}
    LEFT_OUT.write_text(json.dumps(folds, indent=2) + "\n")
