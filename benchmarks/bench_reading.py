"""Reading time: in proportion to the rows, and beside pandas."""

import gzip
import io
import tracemalloc
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, cost, cpu_seconds
from service.actuarial.problems import TooLargeError
from service.formats.datasets.options import DatasetOptions, as_field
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
    yield from office_figures()


def eurostat_pair(countries):
    """Packed labels, flags, an open group without a number, and one country to choose."""
    rng, years = np.random.default_rng(0), range(1990, 2024)
    ages = ["TOTAL", "Y_LT1", *(f"Y{age}" for age in range(1, 100)), "Y_OPEN"]
    uploads = []
    for name, least in (("demo_magec", 10), ("demo_pjan", 10**5)):
        lines = ["freq,unit,sex,age,geo\\TIME_PERIOD\t" + " \t".join(map(str, years))]
        for sex, age, country in product("FM", ages, range(countries)):
            counts = " \t".join(map(str, rng.integers(least, 50 * least, len(years))))
            lines.append(f"A,NR,{sex},{age},C{country}\t{counts} p")
        uploads.append(Upload(f"{name}.tsv.gz", gzip.compress("\n".join(lines).encode(), 1)))
    return uploads


def with_pandas(uploads):
    """What an analyst would write, knowing the files' form, and checking nothing."""
    for upload in uploads:
        rows = pd.read_csv(io.BytesIO(upload.content), sep="\t", compression="gzip", dtype=str)
        rows = rows[rows.iloc[:, 0].str.endswith(",C7")].iloc[:, 1:]
        rows.apply(lambda column: column.str.split().str[0].astype(float))


def refuse(upload):
    try:
        read_dataset([upload])
    except TooLargeError:
        return
    raise AssertionError("The archive was read.")


def unpack_all(archive):
    with gzip.open(io.BytesIO(archive)) as stream:
        while stream.read(2**24):
            pass


def office_figures():
    pair, options = eurostat_pair(50), DatasetOptions(select="C7")
    guessed = cpu_seconds(lambda: read_dataset(pair, None, options))
    yield cost(
        "Guess and read one of 50 countries in a Eurostat pair, against a pandas script for it",
        guessed,
        cpu_seconds(lambda: with_pandas(pair)),
        at_most=3,
    )
    told = DatasetOptions(layout=as_field(read_dataset(pair, None, options).layouts))
    yield cost(
        "Read it by a layout that the caller sends, against guessing",
        cpu_seconds(lambda: read_dataset(pair, None, told)),
        guessed,
        at_most=1,
    )
    archive = gzip.compress(b"0" * 2**24) * 64
    yield cost(
        "Refuse a gzip file of four times the limit, against unpacking it",
        cpu_seconds(lambda: refuse(Upload("", archive))),
        cpu_seconds(lambda: unpack_all(archive), 1),
        at_most=0.5,
    )
