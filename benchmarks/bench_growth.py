"""Ten times the work through HTTP: its CPU time, and the memory that it adds to a new service."""

import json
import re
import tempfile
from pathlib import Path

import psutil

from benchmarks.measure import Figure, cost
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


def batch(client, size):
    publish(client, name="fixed", mortality={"total": table_id(client)}, interest=0.05)
    rows = (f"{n},{20 + n % 46},{10 + n % 21}" for n in range(size))
    content = "\n".join(["policy,age,term", *rows])
    url = "/v1/quotes/batch?basis=fixed&product=term&wait=120"
    client.post(url, content="age,term\n40,10").raise_for_status()
    return lambda: client.post(url, content=content).raise_for_status()


def json_dataset(client, size):
    cells = ({"year": 1600 + n // 100, "age": n % 100} for n in range(size))
    rows = [cell | {"deaths": 10 + cell["age"], "exposure": 9000 + cell["year"]} for cell in cells]
    body, headers = json.dumps({"sex": "male", "rows": rows}), {"Content-Type": "application/json"}
    upload_thailand(client)
    return lambda: client.post("/v1/datasets", content=body, headers=headers).raise_for_status()


def status_bytes(process, field):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return 1024 * int(re.search(rf"{field}:\s+(\d+)", status)[1])


def measure(prepare, size):
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        work = prepare(server.client, size)
        processes = [psutil.Process(server.process.pid), *server.pool]
        for process in processes:
            Path(f"/proc/{process.pid}/clear_refs").write_text("5")  # Resets the peak.

        def used(memory):
            seconds = sum(sum(process.cpu_times()[:2]) for process in processes)
            return seconds, sum(status_bytes(process, memory) for process in processes)

        before = used("VmRSS")
        work()
        return [after - start for after, start in zip(used("VmHWM"), before, strict=True)]


def figures():
    for name, prepare, size in (
        ("paths, calibrated, and a quote", projection("calibrated"), 1000),
        ("paths, classical, and a quote", projection("classical"), 1000),
        ("policies in a batch", batch, 90_000),
        ("rows of a dataset in JSON", json_dataset, 8000),
    ):
        usual, tenfold = measure(prepare, size), measure(prepare, 10 * size)
        yield cost(f"{10 * size:,} {name} ({size:,})", tenfold[0], usual[0], ABOUT_TEN)
        ratio = tenfold[1] / max(usual[1], 1)
        shown = *(f"{each[1] / 2**20:.0f} MB" for each in (tenfold, usual)), f"{ratio:.2f}x"
        yield Figure("Memory added", *shown, f"at most {ABOUT_TEN}x", ratio <= ABOUT_TEN)
