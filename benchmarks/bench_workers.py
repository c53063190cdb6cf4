"""A long bootstrap on one one-process worker and on two, through PostgreSQL."""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.measure import Figure, speed_up
from tests.jobs.runs import ended, numbers, start_bootstrap
from tests.servers import Server, Worker, eventually, finished, postgres_database, upload_thailand


def figures():
    with tempfile.TemporaryDirectory() as name, postgres_database() as url, ExitStack() as stack:
        folder = Path(name)
        client = stack.enter_context(Server(folder, url, "--no-worker")).client
        fit = {"dataset_id": upload_thailand(client), "sex": "male", "years": [1999, 2009]}
        seconds, tables = [], []
        for count in (1, 2):
            stack.enter_context(Worker(folder, url))
            eventually(lambda count=count: client.get("/readyz").json()["workers"] == count)
            fit_id = finished(client, "/v1/fits", model="renshaw_haberman", **fit)["id"]
            ended(client, start_bootstrap(client, fit_id, simulations=300))
            start = time.perf_counter()
            run = start_bootstrap(client, fit_id, simulations=4000)
            ended(client, run)
            seconds.append(time.perf_counter() - start)
            tables.append(numbers(client, run))
    yield speed_up("Two workers against one: 4,000 Renshaw-Haberman refits", *seconds[::-1], 1.7)
    same = tables[0] == tables[1]
    yield Figure("Their tables", "identical" if same else "different", target="identical", met=same)
