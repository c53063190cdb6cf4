"""Quotes beside four 60 MB JSON batches and 50 reads of one table that no process has loaded."""

import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import httpx

from benchmarks.bench_load import quoting
from benchmarks.measure import Figure, cost, duration
from service.settings import MEGABYTE
from tests.pricing import publish
from tests.servers import Server, finished, fit_thailand, upload_thailand

UPLOADS, READS = 4, 50


def batch():
    rows = (
        {"id": n, "product": "term", "sex": "male", "age": 20 + n % 46, "term": 10 + n % 21}
        for n in range(980_000)
    )
    text = ",".join(json.dumps(row, separators=(",", ":")) for row in rows)
    return f'{{"basis":"thailand","rows":[{text}]}}'.encode()


def insist(client, method, path, file=None):
    """Try again as often as `Retry-After` says to. Gives the number of refusals."""
    for refusals in range(100):
        headers = {"Content-Type": "application/json"} if file else {}
        answer = client.request(method, path, content=file and in_pieces(file), headers=headers)
        if answer.status_code != 429:
            answer.raise_for_status()
            return refusals
        time.sleep(int(answer.headers["retry-after"]))
    raise AssertionError(f"{path} was never admitted")


def in_pieces(file):
    with file.open("rb") as opened:
        yield from iter(lambda: opened.read(MEGABYTE), b"")


def store_inputs(folder):
    """Gives the id of a projection that is slow to tabulate."""
    with Server(folder) as server:
        client = server.client
        fit_id = fit_thailand(client, upload_thailand(client))
        usual, large = (
            finished(client, "/v1/projections", fit_id=fit_id, simulations=count)["id"]
            for count in (1000, 5000)
        )
        publish(client, name="thailand", mortality={"male": usual}, interest=0.03)
    return large


def figures():
    with tempfile.TemporaryDirectory() as name:
        folder, file = Path(name), Path(name, "batch.json")
        table = f"/v1/projections/{store_inputs(folder)}/table"
        file.write_bytes(batch())
        with (
            Server(folder, None, "--no-worker") as api,
            httpx.Client(base_url=api.url, timeout=300, trust_env=False) as client,
            ThreadPoolExecutor(UPLOADS + READS) as threads,
        ):
            for seconds in (5, 10):
                with quoting(api, clients=1) as idle:
                    time.sleep(seconds)
            memory, readiness = 0, 0
            with quoting(api, clients=1) as busy:
                heavy = [("POST", "/v1/quotes/batch", file)] * UPLOADS + [("GET", table)] * READS
                answers = [threads.submit(insist, client, *request) for request in heavy]
                while wait(answers, 0.25).not_done:
                    memory = max(memory, api.memory)
                    ready = api.client.get("/readyz").raise_for_status()
                    readiness = max(readiness, ready.elapsed.total_seconds())
            refusals = sum(answer.result() for answer in answers)
        size = file.stat().st_size / 1e6
    name = f"p99 of a banded premium beside {UPLOADS} uploads of {size:.0f} MB and {READS} reads"
    yield cost(f"{name} (idle service)", busy.p99, idle.p99, at_most=3)
    yield Figure("The slowest premium", duration(busy.slowest), duration(idle.slowest))
    errors = f"{busy.errors:,.0f} of {busy.requests:,.0f}"
    yield Figure("Errors", errors, target="none", met=not busy.errors)
    yield Figure("The slowest `/readyz`", duration(readiness))
    yield Figure("Heavy requests told to retry, and then answered", str(refusals))
    shown = f"{memory / MEGABYTE:.0f} MB"
    yield Figure("The API with its side processes", shown, target="under 1 GB", met=memory < 1e9)
