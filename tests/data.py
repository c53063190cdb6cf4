"""Where the tests' inputs and expected values come from, read without the product's readers."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from service.actuarial.experience.grid import Experience

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
EXAMPLES = ROOT / "service" / "examples"
THAILAND = EXAMPLES / "thailand_1997_2009.csv"
THAILAND_ILLNESS = EXAMPLES / "thailand_critical_illness_2011_2015.csv"
HMD_POPULATIONS = ("GBR", "NLD", "SWE", "USA")


def reference(name):
    """A published table or a peer's results; `tests/reference/README.md` gives the sources."""
    return pd.read_csv(REFERENCE / name)


def outside_data(*parts):
    """A file that may not be redistributed. The test skips when the folder is not given."""
    folder = os.environ.get("LIFECAST_REFERENCE_DATA")
    if not folder:
        pytest.skip("needs LIFECAST_REFERENCE_DATA, the folder of data that is not redistributed")
    return Path(folder).joinpath(*parts)


@cache
def thailand(sex):
    rows = pd.read_csv(THAILAND, dtype={"age": str})
    return _experience(rows[rows.sex == sex])


@cache
def england_wales():
    return _experience(pd.read_csv(outside_data("england_wales_male_1961_2011.csv")))


@cache
def hmd(population, sex):
    deaths, exposure = (
        pd.read_csv(outside_data("hmd", population, f"{name}_1x1.txt"), sep=r"\s+", skiprows=2)
        for name in ("Deaths", "Exposures")
    )
    column = sex.title()
    rows = {"year": deaths.Year, "age": deaths.Age}
    return _experience(pd.DataFrame(rows).assign(deaths=deaths[column], exposure=exposure[column]))


def _experience(rows):
    labels = rows.age.astype(str)
    grid = rows.assign(age=labels.str.rstrip("+").astype(int)).pivot(index="age", columns="year")
    return Experience(
        ages=grid.index.to_numpy(np.int64),
        years=grid["deaths"].columns.to_numpy(np.int64),
        deaths=np.ascontiguousarray(grid["deaths"], dtype=float),
        exposure=np.ascontiguousarray(grid["exposure"], dtype=float),
        open_ended=bool(labels.str.endswith("+").any()),
    )
