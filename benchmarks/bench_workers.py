"""Bootstraps on one one-process worker and on two, through PostgreSQL, by wall time."""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.measure import Figure, duration, speed_up
from tests.data import outside_data
from tests.jobs.runs import ended, numbers, start_bootstrap
from tests.servers import Server, Worker, eventually, finished, postgres_database, upload_thailand


def timed(client, fit_id, simulations):
    # Enough small jobs at once that every worker has made its first imports.
    for run in [start_bootstrap(client, fit_id, simulations=20) for _ in range(6)]:
        ended(client, run)
    start = time.perf_counter()
    run = start_bootstrap(client, fit_id, simulations=simulations)
    ended(client, run)
    return time.perf_counter() - start, numbers(client, run)


def figures():
    content = outside_data("england_wales_male_1961_2011.csv").read_bytes()
    with tempfile.TemporaryDirectory() as name, postgres_database() as url, ExitStack() as stack:
        folder = Path(name)
        client = stack.enter_context(Server(folder, url, "--no-worker")).client
        england = {"dataset_id": client.post("/v1/datasets", content=content).json()["id"]}
        thailand = {"dataset_id": upload_thailand(client), "years": [1999, 2009]}
        model = {"sex": "male", "model": "renshaw_haberman"}
        long, quick = [], []
        for count in (1, 2):
            stack.enter_context(Worker(folder, url))
            eventually(lambda count=count: client.get("/readyz").json()["workers"] == count)
            fit = finished(client, "/v1/fits", **england, **model, cohort_trend="free")
            long.append(timed(client, fit["id"], 2000))
            quick.append(
                timed(client, finished(client, "/v1/fits", **thailand, **model)["id"], 20_000)
            )
    yield speed_up("Two workers against one: 2,000 slow refits", long[1][0], long[0][0], 1.7)
    two, one = quick[1][0], quick[0][0]
    yield Figure("The same: 20,000 quick refits", duration(two), duration(one), f"{one / two:.2f}x")
    same = long[0][1] == long[1][1] and quick[0][1] == quick[1][1]
    yield Figure("Their tables", "identical" if same else "different", target="identical", met=same)
