"""kill -9 of a pool process, a worker or the API, while jobs of every kind keep arriving.

The variable KILLS gives their number. Three follow the start of each job, at random moments.
"""

import hashlib
import json
import os
import random
import re
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from itertools import cycle
from pathlib import Path

import psutil
import sqlalchemy as sa

from benchmarks.measure import Figure
from models_store import encoding, pieces
from service.operations.core.context import Context
from service.operations.core.jobs import workload
from service.settings import Settings
from tests.jobs.every_kind import ended, requests, start
from tests.servers import Forked, Server, Worker, eventually, postgres_database

KILLS = int(os.environ.get("KILLS", 108))
KILLS_A_JOB = 3
MOST_UNFINISHED = 6
# At this rate of kills, five blows to one step are chance, and no sign of a job that crashes.
SETTINGS = {"worker_timeout_seconds": 2, "max_step_attempts": 100}
NOTE_REPEATS = """
CREATE TABLE repeated (job_id text);
CREATE FUNCTION note_repeat() RETURNS trigger LANGUAGE plpgsql AS
  $$ BEGIN INSERT INTO repeated VALUES (NEW.job_id); RETURN NEW; END $$;
CREATE TRIGGER note_repeat AFTER UPDATE OF attempts ON job_steps
  FOR EACH ROW WHEN (NEW.attempts > 1) EXECUTE FUNCTION note_repeat()
"""
REPEATED = """
SELECT kind, count(DISTINCT job_id) FROM repeated
  JOIN jobs ON jobs.id = job_id JOIN records ON records.id = record_id GROUP BY kind
"""


class Cluster:
    def __init__(self, folder, url):
        self._start_api = lambda: Server(folder, url, "--no-worker").__enter__()
        self._start_worker = lambda: Worker(folder, url, **SETTINGS).wait_for("worker started")
        self.api = self._start_api()
        self.workers = [self._start_worker() for _ in range(2)]

    def kill(self, target, chance):
        """Of the workers, one that is computing is chosen first."""
        victim = max(self.workers, key=lambda worker: (is_computing(worker), chance.random()))
        if target == "API":
            self.api.process.kill()
            self.api.__exit__()
            self.api = self._start_api()
        elif target == "worker":
            victim.process.kill()
            victim.__exit__()
            self.workers[self.workers.index(victim)] = self._start_worker()
        else:
            # One that died idle is replaced only when its worker has a step for it.
            pool = victim.pool or [each for worker in self.workers for each in worker.pool]
            if not pool:
                return self.kill("worker", chance)
            try:
                pool[0].kill()
            except psutil.NoSuchProcess:
                return self.kill(target, chance)
        return target

    def close(self):
        for process in (self.api, *self.workers):
            process.__exit__()


def is_computing(worker):
    with suppress(psutil.Error):
        return any(process.status() == psutil.STATUS_RUNNING for process in worker.pool)
    return False


def digest(context, record_id):
    """Of all that is stored of a record and its inputs, apart from ids and dates."""
    record = context.record(record_id)
    text = json.dumps([record.status, record.result, record.warnings])
    hashed = hashlib.sha256(re.sub(r"_[0-9a-f]{16}", "", text).encode())
    with suppress(pieces.MissingContentError):
        for array in encoding.decode(pieces.Reader(context.engine.connect, record_id)).values():
            hashed.update(array.tobytes())
    hashed.update("".join(sorted(digest(context, each) for each in record.inputs)).encode())
    return hashed.hexdigest()


def ask(context, query):
    with context.engine.begin() as connection:
        found = connection.execute(sa.text(query))
        return Counter(dict(found.all())) if found.returns_rows else None


def stored(context):
    return ask(context, "SELECT kind, count(*) FROM records GROUP BY kind")


def undisturbed(context, client, request):
    """Its seconds once the processes are warm, its digest, and the records that it adds."""
    ended(client, start(client, request))
    before, address = stored(context), start(client, request)
    begun = time.monotonic()
    run = ended(client, address)
    assert run["status"] == "succeeded", run
    return time.monotonic() - begun, digest(context, run["id"]), stored(context) - before


def trial(context, cluster):
    chance, asked = random.Random(1), requests(cluster.api.client)
    calm = {kind: undisturbed(context, cluster.api.client, asked[kind]) for kind in asked}
    ask(context, NOTE_REPEATS)
    expected, kinds, started, targets = stored(context), cycle(asked), [], Counter()
    for kill in range(KILLS):
        if kill % KILLS_A_JOB == 0:
            kind = next(kinds)
            seconds, _, added = calm[kind]
            eventually(lambda: sum(workload(context).jobs.values()) < MOST_UNFINISHED, 300)
            started.append((kind, start(cluster.api.client, asked[kind])))
            expected += added
        time.sleep(chance.uniform(0, seconds / KILLS_A_JOB))
        targets[cluster.kill(chance.choice(["pool process", "worker", "API"]), chance)] += 1
        if kill % 100 == 99:
            print(f"{kill + 1} of {KILLS} kills", file=sys.stderr)
    runs = [(kind, ended(cluster.api.client, address)) for kind, address in started]
    succeeded = sum(run["status"] == "succeeded" for _, run in runs)
    same = sum(digest(context, run["id"]) == calm[kind][1] for kind, run in runs)
    repeated, found = ask(context, REPEATED), stored(context)
    strays = (found - expected).total() + (expected - found).total()

    yield Figure("Kills", ", ".join(f"{target} {count}" for target, count in targets.items()))
    by_kind = ", ".join(f"{kind} {repeated[kind]}" for kind in asked)
    yield Figure("Jobs with a step that was cut short", f"{repeated.total()}: {by_kind}")
    for what, count in (("Jobs that succeeded", succeeded), ("With undisturbed numbers", same)):
        yield Figure(what, f"{count} of {len(runs)}", target="all", met=count == len(runs))
    yield Figure("Records lost or stored twice", str(strays), target="none", met=not strays)


def figures():
    # Nothing is timed here, and starting each process afresh would take most of the trial.
    Forked.enabled = True
    try:
        with (
            tempfile.TemporaryDirectory() as name,
            postgres_database() as url,
            closing(Cluster(Path(name), url)) as cluster,
        ):
            yield from trial(Context.open(Settings(database_url=url)), cluster)
    finally:
        Forked.enabled = False
