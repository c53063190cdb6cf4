"""Do the bands hold? The defaults against Poisson Lee-Carter with index paths, as in StMoMo.

Both sexes of four populations; ages 0-89 fitted on the 30 years to each of five origins; 15 years
forecast; ages 30-89 scored, with Poisson noise on the paths. The figures marked "left out" score
each population with constants estimated from the other three (`estimate_dynamics.py`).
"""

import json
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.estimate_dynamics import LEFT_OUT
from benchmarks.measure import Figure
from service.actuarial.forecast.backtest.scores import averages, score
from service.actuarial.forecast.backtest.trial import Protocol, forecast_from, model_trial
from service.actuarial.forecast.calibration import dynamics
from service.actuarial.forecast.options import Options
from service.actuarial.models.specification import Specification
from service.actuarial.mortality.life_table import death_probabilities, life_expectancies
from service.actuarial.mortality.projected_tables import period_expectancies
from tests.data import HMD_POPULATIONS, hmd

AGES = (0, 89)
ORIGINS = (1984, 1989, 1994, 1999, 2004)
PROTOCOL = Protocol(horizon=15, fit_length=30, age_bands=((30, 64), (65, 89)), interest=0.03)
SHORT = replace(PROTOCOL, fit_length=11)

DEFAULTS = Options(horizon=PROTOCOL.horizon, ensemble=True)
BASELINE = Options(horizon=PROTOCOL.horizon, uncertainty="index", jump_off="fitted")
CALIBRATED_LEE_CARTER = Options(horizon=PROTOCOL.horizon)


def forecasts(population, options, protocol=PROTOCOL):
    for sex in ("female", "male"):
        experience = hmd(population, sex).window(AGES)
        for origin in ORIGINS:
            past = protocol.past(experience, origin)
            yield sex, forecast_from(past, Specification(sex=sex), options)


def backtest(population, projections):
    """`(measure, age band, horizon, sum)`, over both sexes and every origin."""
    return sum(
        model_trial(hmd(population, sex).window(AGES), PROTOCOL, projection, seed=0)
        for sex, projection in projections
    )


def served_expectancies(population, projections):
    """Sums for e at 65 as a table serves it, closed and without Poisson noise, against all ages."""
    sums = 0
    for sex, projection in projections:
        later = hmd(population, sex).window((65, 110), tuple(projection.years[[0, -1]]))
        probabilities = death_probabilities(np.nan_to_num(later.rates.T, nan=2.0), later.ages)
        served = period_expectancies(projection, 65, projection.years)
        outcomes = life_expectancies(probabilities, later.ages)[:, 0]
        sums += score(served, outcomes).sum(axis=0)
    return sums


def scored(population, options, protocol=PROTOCOL):
    projections = list(forecasts(population, options, protocol))
    return backtest(population, projections), served_expectancies(population, projections)


def left_out(population):
    constants = json.loads(LEFT_OUT.read_text())[population]
    with patch.object(dynamics, "REFERENCE", dynamics.Dynamics(**constants)):
        return scored(population, DEFAULTS)


def pooled(results):
    """The scores of rates; of life expectancy and the annuity from 65 to 90; and of e at 65."""
    sums, served = (sum(part) for part in zip(*results, strict=True))
    rates, expectancy, annuity = sums.sum(axis=2)
    return [averages(one) for one in (rates.sum(axis=0), expectancy[1], annuity[1], served)]


def coverage(name, found, baseline, level, bounds=None):
    value = found[f"coverage_{level}"]
    return Figure(
        f"{name}, {level}% band",
        f"{value:.1%}",
        f"{baseline[f'coverage_{level}']:.1%}",
        target=f"{bounds[0]:.0%} to {bounds[1]:.0%}" if bounds else "",
        met=bounds[0] <= value <= bounds[1] if bounds else None,
    )


def ratio(name, found, baseline, at_most=None):
    return Figure(
        name,
        f"{found:.3f}",
        f"{baseline:.3f}",
        f"{found / baseline:.2f}x",
        f"at most {at_most:g}x" if at_most else "",
        found / baseline <= at_most if at_most else None,
    )


def compared(label, results, baseline_results, targets=False):
    rates, expectancy, annuity, served = zip(pooled(results), pooled(baseline_results), strict=True)
    yield coverage(f"{label}: rates", *rates, 95, targets and (0.92, 0.98))
    yield coverage(f"{label}: rates", *rates, 80, targets and (0.74, 0.88))
    yield coverage(f"{label}: e from 65 to 90", *expectancy, 95, targets and (0.9, 1))
    yield coverage(f"{label}: e at 65 as served", *served, 95, targets and (0.9, 1))
    yield coverage(f"{label}: annuity from 65 to 90", *annuity, 95)
    limits = {"width_95": None, "interval_score_95": 0.4, "mean_absolute_error": 0.82}
    for name, at_most in limits.items():
        shown = f"{label}: {name.replace('_', ' ')}"
        yield ratio(shown, *(scores[name] for scores in rates), targets and at_most)


def figures():
    def each(options, protocol=PROTOCOL):
        return [scored(population, options, protocol) for population in HMD_POPULATIONS]

    baseline = each(BASELINE)
    yield from compared("Defaults", each(DEFAULTS), baseline, targets=True)
    unseen = [left_out(population) for population in HMD_POPULATIONS]
    yield from compared("Left out", unseen, baseline, targets=True)
    for population, result, base in zip(HMD_POPULATIONS, unseen, baseline, strict=True):
        yield from compared(f"{population} left out", [result], [base])
    yield from compared("Calibrated Lee-Carter", each(CALIBRATED_LEE_CARTER), baseline)
    yield from compared("Defaults on 11 years", each(DEFAULTS, SHORT), baseline)
