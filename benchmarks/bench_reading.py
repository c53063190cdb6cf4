"""Reading time: in proportion to the rows, and beside pandas."""

import io
import tracemalloc

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, cost, cpu_seconds
from service.formats.datasets.reading import read_dataset
from service.formats.reading.finding import read_table
from service.formats.reading.labels import read_sex
from service.formats.upload import Upload

HMD_YEARS = 60
"""Ten times as many must still be calendar years."""


def hmd_pair(years):
    """Files in the HMD's form, with 111 ages a year and numbers that seldom repeat."""
    rng = np.random.default_rng(0)
    uploads = []
    for title, most in (("Deaths", 1e4), ("Exposure to risk", 1e6)):
        lines = [f"Anywhere, {title} (period 1x1)", "", "  Year   Age   Female   Male   Total"]
        for year in range(2200 - years, 2200):
            for age, (female, male) in zip(
                [*range(110), "110+"], rng.uniform(0, most, (111, 2)), strict=True
            ):
                lines.append(
                    f"{year:6} {age:>11} {female:20.2f} {male:15.2f} {female + male:15.2f}"
                )
        uploads.append(Upload("", "\n".join(lines).encode()))
    return uploads


def policies(count):
    rng = np.random.default_rng(0)
    columns = {
        "policy": [f"P{number}" for number in range(count)],
        "sex": rng.choice(["male", "female"], count),
        "age": rng.integers(20, 60, count),
        "term": rng.integers(5, 30, count),
        "amount": rng.integers(1, 1000, count) * 1000,
    }
    return pd.DataFrame(columns).to_csv(index=False).encode()


def read_policies(content):
    table = read_table(Upload("", content), dict.fromkeys(("sex", "age", "term", "amount"), ()))
    return table.categories("sex", read_sex), [
        table.numbers(name) for name in ("age", "term", "amount")
    ]


def peak_bytes(uploads):
    tracemalloc.start()
    read_dataset(uploads)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def figures():
    usual, tenfold = hmd_pair(HMD_YEARS), hmd_pair(10 * HMD_YEARS)
    seconds = [cpu_seconds(lambda pair=pair: read_dataset(pair), 5) for pair in (tenfold, usual)]
    yield cost("Read ten times an HMD pair's rows, against the pair", *seconds, at_most=11)
    large, small = peak_bytes(tenfold), peak_bytes(usual)
    shown = (f"{peak / 1e6:.1f} MB" for peak in (large, small))
    yield Figure(
        "Its peak memory", *shown, f"{large / small:.2f}x", "at most 11x", large <= 11 * small
    )
    content = policies(100_000)
    yield cost(
        "Read and check 100,000 policies, against pandas.read_csv",
        cpu_seconds(lambda: read_policies(content)),
        cpu_seconds(lambda: pd.read_csv(io.BytesIO(content))),
        at_most=2,
    )
