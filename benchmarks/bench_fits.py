"""Fits and bootstrap replicates on England and Wales, beside R's gnm: CPU time on one thread."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import cost, cpu_seconds, speed_up
from service.actuarial.models.bootstrap import bootstrap
from service.actuarial.models.cells import chosen_cells
from service.actuarial.models.fit import fit
from service.actuarial.models.specification import Specification
from tests.data import england_wales


def figures():
    yield from _all_ages()
    yield from _older_ages()


def _all_ages():
    experience = england_wales()
    gnm = gnm_timings(
        experience,
        0,
        "lee_carter",
        "lee_carter_replicate",
        "renshaw_haberman",
        "renshaw_haberman_full",
    )
    yield _fit("Lee-Carter fit, ages 0-100", experience, Specification(), gnm["lee_carter"], 500)
    fitted = fit(experience, Specification())
    name, seconds = "Lee-Carter replicate, ages 0-100", _replicate(fitted, 200)
    yield speed_up(name, seconds, gnm["lee_carter_replicate"][0], 400)
    random, mean = np.random.default_rng(0), fitted.expected_deaths
    # In turns and for equally many, since a machine's speed drifts by more than this margin.
    turns = [
        (_replicate(fitted, 100), cpu_seconds(lambda: random.poisson(mean), runs=300))
        for _ in range(9)
    ]
    yield cost(f"{name}, against drawing its deaths", *np.median(turns, axis=0), 3)
    for model, at_least in (("renshaw_haberman", 25), ("renshaw_haberman_full", 10)):
        for trend in ("free", "none"):
            specification = Specification(model, cohort_trend=trend)
            name = f"{model} fit, trend {trend}, ages 0-100"
            yield _fit(name, experience, specification, gnm[model], at_least)


def _older_ages():
    experience = england_wales().window(ages=(55, 89))
    others = {name: {"model": name} for name in ("apc", "cbd", "m6", "m7", "m8", "plat")}
    distributions = ("binomial", "negative_binomial", "negative_binomial_by_age")
    others |= {name: {"distribution": name} for name in distributions}
    gnm = gnm_timings(experience, 3, "renshaw_haberman_replicate", *others)
    for trend in ("free", "none"):
        specification = Specification("renshaw_haberman", clip_cohorts=3, cohort_trend=trend)
        seconds = _replicate(fit(experience, specification), 50)
        name = f"renshaw_haberman replicate, trend {trend}, ages 55-89"
        yield speed_up(name, seconds, gnm["renshaw_haberman_replicate"][0], 30)
    for name, options in others.items():
        specification = Specification(**options, clip_cohorts=3)
        yield _fit(f"{name} fit, ages 55-89", experience, specification, gnm[name], 10)


def _fit(name, experience, specification, peer, at_least):
    """gnm has no restriction on a cohort's trend; otherwise its deviance must be reached."""
    seconds, deviance = peer
    fitted = fit(experience, specification)
    assert fitted.converged, name
    if deviance and "trend none" not in name:
        assert fitted.distribution.deviances(fitted.expected_deaths).sum() < deviance * (1 + 1e-6)
    return speed_up(
        name, cpu_seconds(lambda: fit(experience, specification), 15), seconds, at_least
    )


def _replicate(fitted, count):
    return cpu_seconds(lambda: bootstrap(fitted, 1, range(count)), runs=3) / count


def gnm_timings(experience, clip_cohorts, *names):
    """Each name's CPU seconds and deviance in gnm, or a pair of None when R or gnm is absent."""
    probe = ["Rscript", "-e", "library(gnm)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return dict.fromkeys(names, (None, None))
    rows, columns = cells = np.nonzero(chosen_cells(experience, (), clip_cohorts))
    table = {
        "age": experience.ages[rows],
        "year": experience.years[columns],
        "deaths": experience.deaths[cells],
        "exposure": experience.exposure[cells],
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cells.csv")
        pd.DataFrame(table).to_csv(path, index=False)
        output = subprocess.check_output(
            ["Rscript", Path(__file__).with_name("gnm.R"), path, *names],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            text=True,
        )
    lines = (line.split() for line in output.splitlines())
    return {name: (float(seconds), float(deviance)) for name, seconds, deviance in lines}
