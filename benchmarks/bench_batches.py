"""Batches through a real server, by the CPU time of all its processes."""

import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench_pricing import AGES, AMOUNTS, POLICIES, TERMS
from benchmarks.bench_quotes import EXPENSES, publish_bases
from benchmarks.measure import Figure, cost, cpu_seconds, peak_memory, speed_up
from tests.pricing import publish
from tests.servers import Server

MEGABYTE = 2**20


def as_csv(columns):
    count = len(columns["age"])
    named = {"policy": [f"P{number:07}" for number in range(count)], "sex": "male"}
    return pd.DataFrame(named | columns).to_csv(index=False).encode()


def varied(count):
    """Ages 20 to 65, 17 issue years, four terms and four ratings."""
    rng = np.random.default_rng(count)
    return {
        "product": "term",
        "age": rng.integers(20, 66, count),
        "issue_year": rng.integers(2010, 2027, count),
        "term": rng.choice([10, 15, 20, 30], count),
        "extra_mortality": rng.choice([0, 0.25, 0.5, 1], count),
        "amount": 1000 * rng.integers(10, 2000, count),
    }


def by_pandas(content):
    return cpu_seconds(lambda: pd.read_csv(io.BytesIO(content)).to_csv(index=False))


def seconds(server, content, basis, runs=3):
    times = []
    for _ in range(runs):
        start, query = server.cpu_seconds, {"basis": basis, "wait": 120}
        response = server.client.post("/v1/quotes/batch", params=query, content=content)
        assert (response.status_code, response.headers["lifecast-error-count"]) == (200, "0")
        times.append(server.cpu_seconds - start)
    return float(np.median(times))


def one_at_a_time(server, columns, sample=150):
    """What the policies cost when each life's paths are worked out for it alone."""
    rows = pd.DataFrame(columns)
    start, query = server.cpu_seconds, {"basis": "projected", "sex": "male"}
    for row in rows[:sample].to_dict("records"):
        asked = query | row | {"field": "gross_premium_upper"}
        server.client.get("/v1/premium", params=asked).raise_for_status()
    lives = len(rows.drop_duplicates(["age", "issue_year", "extra_mortality"]))
    return (server.cpu_seconds - start) * lives / sample


def few_lives(server):
    content = as_csv(
        {"product": "endowment", "age": AGES, "term": TERMS, "amount": AMOUNTS.astype(int)}
    )
    baseline, name = by_pandas(content), f"{len(POLICIES):,} premiums as CSV through HTTP"
    fixed = seconds(server, content, "fixed")
    yield cost(f"{name} (pandas reads and writes the file)", fixed, baseline, at_most=3)
    banded = seconds(server, content, "projected")
    yield cost("The same with bands over 1,000 paths", banded, baseline, at_most=10)


def many_lives(server):
    columns = varied(3000)
    plain = seconds(server, as_csv(columns), "projected")
    name = "3,000 policies of 17 issue years and four ratings, with bands (each life alone)"
    yield speed_up(name, plain, one_at_a_time(server, columns), at_least=10)
    lapsing = seconds(server, as_csv(columns), "lapsing")
    yield cost("The same with monthly lapses and commission (without)", lapsing, plain, 1.5)
    content = as_csv(varied(100_000))
    name = "100,000 such policies, as a job (pandas reads and writes the file)"
    yield cost(name, seconds(server, content, "projected"), by_pandas(content), at_most=25)
    with peak_memory(server) as peak:
        seconds(server, content, "projected", runs=1)
    shown = f"{peak[0] / MEGABYTE:.0f} MB"
    yield Figure(
        "Its peak memory, in all processes", shown, target="under 1 GB", met=peak[0] < 2**30
    )


def figures():
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        publish(
            server.client,
            name="lapsing",
            mortality={"male": publish_bases(server.client)},
            interest=0.05,
            expenses=EXPENSES,
            lapses=[0.15, 0.1, 0.05],
            lapse_timing="monthly",
            commission=[0.4, 0.05],
        )
        yield from few_lives(server)
        yield from many_lives(server)
