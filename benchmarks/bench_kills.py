"""100 times kill -9 of a pool process, a worker or the API, while jobs keep arriving."""

import random
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from benchmarks.measure import Figure
from tests.jobs.runs import ended, numbers, start_bootstrap
from tests.servers import (
    Server,
    Worker,
    eventually,
    fit_thailand,
    postgres_database,
    upload_thailand,
)

KILLS = 100
SEEDS = 3


class Cluster:
    def __init__(self, folder, url, stack):
        self._start_api = lambda: stack.enter_context(Server(folder, url, "--no-worker"))
        self._start_worker = lambda: stack.enter_context(
            Worker(folder, url, worker_timeout_seconds=2)
        ).wait_for("worker started")
        self.api = self._start_api()
        self.workers = [self._start_worker() for _ in range(2)]

    def kill(self, target, place):
        if target == "API":
            self.api.process.kill()
            self.api = self._start_api()
        elif target == "worker":
            self.workers[place].process.kill()
            self.workers[place] = self._start_worker()
        else:
            eventually(lambda: self.workers[place].pool)[0].kill()


def figures():
    chance = random.Random(1)
    with tempfile.TemporaryDirectory() as name, postgres_database() as url, ExitStack() as stack:
        cluster = Cluster(Path(name), url, stack)
        client = cluster.api.client
        fit_id = fit_thailand(client, upload_thailand(client))
        expected = [numbers(client, start_bootstrap(client, fit_id, seed=s)) for s in range(SEEDS)]
        runs, targets = [], Counter()
        for kill in range(KILLS):
            runs.append(start_bootstrap(cluster.api.client, fit_id, seed=kill % SEEDS))
            time.sleep(chance.uniform(0, 2))
            target = chance.choice(["pool process", "worker", "API"])
            targets[target] += 1
            cluster.kill(target, chance.randrange(2))
        client = cluster.api.client
        done = [run for run in runs if ended(client, run)["status"] == "succeeded"]
        same = sum(numbers(client, run) == expected[run["request"]["seed"]] for run in done)
    yield Figure("Kills", ", ".join(f"{target} {count}" for target, count in targets.items()))
    for what, count in (("Jobs that succeeded", len(done)), ("With undisturbed numbers", same)):
        yield Figure(what, f"{count} of {KILLS}", target="all", met=count == KILLS)
