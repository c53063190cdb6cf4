"""What a service costs while nobody calls, and how soon a job then starts."""

import random
import statistics
import tempfile
import time
from datetime import datetime
from pathlib import Path

from benchmarks.measure import Figure, duration
from tests.postgres import own_postgres
from tests.servers import Server, finished, upload_thailand

SECONDS = 25
JOBS = 20


def delays(client):
    """From the storing of each job to the start of its first step."""
    chance = random.Random(1)
    fit = {"dataset_id": upload_thailand(client), "sex": "male", "model": "lee_carter"}
    for _ in range(JOBS):
        time.sleep(chance.uniform(0.2, 0.6))
        job = client.get(f"/v1/jobs/{finished(client, '/v1/fits', **fit)['job_id']}").json()
        stored, started = (datetime.fromisoformat(job[at]) for at in ("created_at", "started_at"))
        yield (started - stored).total_seconds()


def idle_figures(database, folder, postgres=None):
    with Server(folder, postgres and postgres.url, worker_processes=2) as server:
        waits = list(delays(server.client))
        time.sleep(13)  # Until the finished steps have been cleared away.
        used, logged = server.cpu_seconds, postgres and postgres.log.count("LOG:")
        time.sleep(SECONDS)
        share = (server.cpu_seconds - used) / SECONDS
        name = f"An idle service on {database}, as a share of a core"
        yield Figure(name, f"{share:.2%}", target="at most 1%", met=share <= 0.01)
        if postgres:
            rate = (postgres.log.count("LOG:") - logged) / SECONDS
            yield Figure("Its statements a second", f"{rate:.0f}")
    # Even against a job that started at once, this would be the whole of the slowing.
    mean = statistics.mean(waits)
    shown = f"{duration(mean)}; at most {duration(max(waits))}"
    yield Figure("A job's mean wait to start", shown, target="at most 100 ms", met=mean <= 0.1)


def figures():
    with tempfile.TemporaryDirectory() as name:
        yield from idle_figures("SQLite", Path(name))
        with own_postgres(log_statement="all") as postgres:
            yield from idle_figures("PostgreSQL", Path(name), postgres)
