"""Do the bands hold? The defaults against Poisson Lee-Carter with index paths, as in StMoMo.

Both sexes of four populations; ages 0-89 fitted on the 30 years to each of five origins; 15 years
forecast; ages 30-89 scored, with Poisson noise on the paths. The figures marked "left out" score
each population with constants estimated from the other three (`estimate_dynamics.py`).
"""

import json
from unittest.mock import patch

import numpy as np

from benchmarks.estimate_dynamics import LEFT_OUT
from benchmarks.measure import Figure
from service.actuarial.backtest.scores import averages
from service.actuarial.backtest.trial import Protocol, forecast_from, model_trial
from service.actuarial.calibration import dynamics
from service.actuarial.models.specification import Specification
from service.actuarial.projection.options import Options
from tests.data import HMD_POPULATIONS, hmd

AGES = (0, 89)
ORIGINS = (1984, 1989, 1994, 1999, 2004)
PROTOCOL = Protocol(horizon=15, fit_length=30, age_bands=((30, 64), (65, 89)), interest=0.03)

DEFAULTS = Options(horizon=PROTOCOL.horizon, ensemble=True)
BASELINE = Options(horizon=PROTOCOL.horizon, uncertainty="index", jump_off="fitted")
CALIBRATED_LEE_CARTER = Options(horizon=PROTOCOL.horizon)


def backtest(population, options):
    """`(measure, age band, horizon, sum)`, over both sexes and every origin."""
    sums = 0
    for sex in ("female", "male"):
        experience = hmd(population, sex).window(AGES)
        for origin in ORIGINS:
            past = PROTOCOL.past(experience, origin)
            projection = forecast_from(past, Specification(sex=sex), options)
            sums += model_trial(experience, PROTOCOL, projection, options.seed)
    return sums


def left_out(population):
    constants = json.loads(LEFT_OUT.read_text())[population]
    with patch.object(dynamics, "REFERENCE", dynamics.Dynamics(**constants)):
        return backtest(population, DEFAULTS)


def pooled(sums):
    """The scores of rates, and of life expectancy and the annuity at 65."""
    rates, expectancy, annuity = np.sum(sums, axis=(0, 3))
    return averages(rates.sum(axis=0)), averages(expectancy[1]), averages(annuity[1])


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


def compared(label, sums, baseline_sums, targets):
    (rates, expectancy, annuity), (base, base_expectancy, base_annuity) = map(
        pooled, (sums, baseline_sums)
    )
    yield coverage(f"{label}: rates", rates, base, 95, targets and (0.92, 0.98))
    yield coverage(f"{label}: rates", rates, base, 80, targets and (0.74, 0.88))
    yield coverage(f"{label}: e at 65", expectancy, base_expectancy, 95, targets and (0.9, 1))
    yield coverage(f"{label}: annuity at 65", annuity, base_annuity, 95)
    for name, at_most in (("interval_score_95", 0.4), ("mean_absolute_error", 0.82)):
        shown = f"{label}: {name.replace('_', ' ')}"
        yield ratio(shown, rates[name], base[name], targets and at_most)


def figures():
    def each(options):
        return [backtest(population, options) for population in HMD_POPULATIONS]

    baseline = each(BASELINE)
    yield from compared("Defaults", each(DEFAULTS), baseline, targets=True)
    unseen = [left_out(population) for population in HMD_POPULATIONS]
    yield from compared("Left out", unseen, baseline, targets=True)
    for population, sums, base in zip(HMD_POPULATIONS, unseen, baseline, strict=True):
        yield from compared(f"{population} left out", [sums], [base], targets=False)
    yield from compared("Calibrated Lee-Carter", each(CALIBRATED_LEE_CARTER), baseline, False)
