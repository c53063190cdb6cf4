"""Is the default forecast right, and do its bands hold? `protocol.py` has the trial.

Each population is forecast with constants and leaders estimated without it. The baseline is the
first release's default, rerun meanwhile in a second process.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks import protocol, release
from benchmarks.estimate_dynamics import LEFT_OUT, leading, using
from benchmarks.measure import Figure
from benchmarks.protocol import CENTURY_ORIGIN, EASTERN, HORIZON, LATE_ORIGIN, ORIGINS, SEXES
from service.actuarial.forecast.backtest.trial import forecast_from
from service.actuarial.forecast.options import Options
from service.actuarial.models.specification import Specification
from tests.data import outside_data

NEAR, FAR = "measure == 'rate' and ahead <= 15", "measure == 'rate' and ahead > 15"
SHOWN = {"bias": "+.2%", "error": ".4f", "width": ".3f", "interval_score": ".3f"}


def scores():
    folds, options = json.loads(LEFT_OUT.read_text()), Options(horizon=HORIZON, ensemble=True)
    for population, origin in protocol.cases((*ORIGINS, CENTURY_ORIGIN, LATE_ORIGIN)):
        constants = folds[str(origin) if origin == CENTURY_ORIGIN else population]
        pasts = [protocol.past(population, sex, origin) for sex in SEXES]
        for sex, past, other in zip(SEXES, pasts, pasts[::-1], strict=True):
            with using(constants, leading(population)):
                projection = forecast_from(past, Specification(sex=sex), options, other)
            yield protocol.scored(population, sex, origin, projection)


def beside_the_release():
    outside_data()
    with tempfile.TemporaryDirectory() as name:
        folder = release.unpack(Path(name))
        shutil.copy(protocol.__file__, folder / "benchmarks")
        command = [sys.executable, "-m", "benchmarks.protocol", "scores.csv"]
        variables = os.environ | {"LIFECAST_REFERENCE_DATA": str(outside_data().resolve())}
        with subprocess.Popen(command, cwd=folder, env=variables):
            found = pd.concat(scores())
        return found, pd.read_csv(folder / "scores.csv")


def compared(label, pair, score, within=None, at_most=None):
    """`within` bounds the score, and `at_most` its ratio to the release's."""
    found, baseline = (rows.eval("inside_95 = 1 - below - above")[score].mean() for rows in pair)
    shown, ratio, target, met = SHOWN.get(score, ".1%"), "", "", None
    if score in SHOWN and score != "bias":
        ratio = f"{found / baseline:.3f}x"
    if within:
        target, met = f"{within[0]:.1%} to {within[1]:.1%}", within[0] <= found <= within[1]
    if at_most:
        target, met = f"at most {at_most:g}x", found <= at_most * baseline
    name = f"{label}: {score.replace('_', ' ')}"
    return Figure(name, f"{found:{shown}}", f"{baseline:{shown}}", ratio, target, met)


def report(both):
    def part(*conditions):
        return [rows.query(" and ".join(conditions)) for rows in both]

    usual, east = f"origin in {ORIGINS}", f"population in {EASTERN}"
    for label, cells, at_most in (("Years 1-15", NEAR, 0.94), ("Years 16-25", FAR, 0.89)):
        pair = part(usual, cells)
        yield compared(label, pair, "error", at_most=at_most)
        yield compared(label, pair, "interval_score", at_most=1)
        yield compared(label, pair, "inside_95", (0.93, 0.97))
        yield from (compared(label, pair, score) for score in ("inside_80", "width", "bias"))
        yield compared(f"{label}, eastern", part(usual, cells, east), "inside_95", (0.88, 1))
        yield compared(f"{label}, others", part(usual, cells, f"not {east}"), "inside_95")
    for price in ("annuity", "term"):
        cells, label = f"measure == '{price}'", price.capitalize()
        pair = part(usual, cells)
        yield compared(label, pair, "bias", (-0.005, 0.005) if price == "annuity" else None)
        yield compared(label, pair, "error")
        yield compared(label, pair, "interval_score", at_most=1)
        yield compared(label, pair, "inside_95", (0.93, 1))
        yield from (compared(label, pair, end, (0, 0.05)) for end in ("below", "above"))
        for group, chosen in (("eastern", east), ("others", f"not {east}")):
            pair = part(usual, cells, chosen)
            yield from (compared(f"{label}, {group}", pair, one) for one in ("bias", "inside_95"))
    pair = part(f"origin == {LATE_ORIGIN}", NEAR)
    yield compared(f"From {LATE_ORIGIN}", pair, "error", at_most=1)
    yield from (compared(f"From {LATE_ORIGIN}", pair, each) for each in ("bias", "inside_95"))
    for label, cells in (("years 1-15", NEAR), ("years 16-20", FAR), ("term", "measure == 'term'")):
        pair = part(f"origin == {CENTURY_ORIGIN}", cells)
        for score in ("error", "bias", "inside_95", "interval_score"):
            yield compared(f"Constants to {CENTURY_ORIGIN}, {label}", pair, score)


def figures():
    yield from report(beside_the_release())
