"""Ten times the work through HTTP: its CPU time, and the memory that it adds to a new service."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench_batches import as_csv as varied_csv
from benchmarks.bench_batches import varied
from benchmarks.bench_quotes import publish_bases
from benchmarks.measure import Figure, cost, peak_memory
from tests.pricing import publish, table_id
from tests.servers import Server, finished, fit_thailand, upload_thailand

ABOUT_TEN = 12


def projection(uncertainty):
    def prepare(client, size):
        fit_id = fit_thailand(client, upload_thailand(client))

        def work(paths=size):
            options = {"uncertainty": uncertainty, "simulations": paths}
            run = finished(client, "/v1/projections", fit_id=fit_id, **options)
            quote = {"product": "annuity", "age": 65, "mortality_id": run["id"], "interest": 0.03}
            client.post("/v1/quotes", json=quote).raise_for_status()

        work(10)
        return work

    return prepare


def banded_batch(client, size):
    publish_bases(client)
    url, content = "/v1/quotes/batch?basis=projected&wait=120", varied_csv(varied(size))
    client.post(url, content=varied_csv(varied(100))).raise_for_status()
    return lambda: client.post(url, content=content).raise_for_status()


def batch(media_type, write):
    def prepare(client, size):
        publish(client, name="fixed", mortality={"total": table_id(client)}, interest=0.05)
        url = "/v1/quotes/batch?basis=fixed&product=term&wait=120"
        number = np.arange(size)
        content = write(
            pd.DataFrame({"policy": number, "age": 20 + number % 46, "term": 10 + number % 21})
        )
        # Long enough to make the imports that only a long file needs.
        client.post(url, content="age,term\n" + "40,10\n" * 30_000).raise_for_status()
        headers = {"Content-Type": media_type}
        return lambda: client.post(url, content=content, headers=headers).raise_for_status()

    return prepare


def as_csv(rows):
    return rows.to_csv(index=False)


def as_json(rows):
    return json.dumps({"rows": rows.to_dict("records")})


def measure(prepare, size):
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        work = prepare(server.client, size)
        seconds, memory = server.cpu_seconds, server.memory
        with peak_memory(server) as peak:
            work()
        return server.cpu_seconds - seconds, peak[0] - memory


def figures():
    for name, prepare, size in (
        ("paths, calibrated, and a quote", projection("calibrated"), 1000),
        ("paths, classical, and a quote", projection("classical"), 1000),
        ("policies as CSV", batch("text/csv", as_csv), 90_000),
        ("varied policies with bands", banded_batch, 90_000),
        ("policies as JSON", batch("application/json", as_json), 50_000),
    ):
        usual, tenfold = measure(prepare, size), measure(prepare, 10 * size)
        yield cost(f"{10 * size:,} {name} ({size:,})", tenfold[0], usual[0], ABOUT_TEN)
        ratio = tenfold[1] / max(usual[1], 1)
        shown = *(f"{each[1] / 2**20:.0f} MB" for each in (tenfold, usual)), f"{ratio:.2f}x"
        yield Figure("Memory added", *shown, f"at most {ABOUT_TEN}x", ratio <= ABOUT_TEN)
