"""64 clients quote for a minute, first on an idle service and then with every worker busy."""

import re
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from benchmarks.bench_quotes import LOAD
from benchmarks.measure import Figure, duration
from tests.jobs.runs import start_bootstrap
from tests.servers import Server, finished, program, upload_thailand

PREMIUM = "/v1/premium?basis=thailand&product=endowment&sex=male&field=gross_premium_upper"
REPORT = """
done = function(summary, latency)
  local e = summary.errors
  local errors = e.connect + e.read + e.write + e.status + e.timeout
  print("RESULT", summary.requests, errors, latency:percentile(99) / 1e6, latency.max / 1e6)
end
"""


@contextmanager
def quoting(server, clients):
    """Clients ask for premiums without pause. After the block, what it gave has their figures."""
    found = SimpleNamespace()
    with tempfile.TemporaryDirectory() as name:
        script = Path(name, "load.lua")
        script.write_text(LOAD + REPORT)
        options = ["-t1", f"-c{clients}", "-d10m", "--timeout=10s", "-s", script]
        line = [program("wrk"), *options, server.url + PREMIUM]
        with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as wrk:
            try:
                yield found
            finally:
                wrk.send_signal(signal.SIGINT)
            numbers = re.search(r"RESULT(.+)", wrk.stdout.read())[1].split()
    found.requests, found.errors, found.p99, found.slowest = map(float, numbers)


def load(server, seconds):
    with quoting(server, clients=64) as found:
        time.sleep(seconds)
    return found


def figures():
    with (
        tempfile.TemporaryDirectory() as name,
        Server(Path(name), None, "--example", worker_processes=2) as server,
    ):
        client = server.client
        load(server, 10)
        idle = load(server, 60)
        fit = {"dataset_id": upload_thailand(client), "sex": "male", "years": [1999, 2009]}
        fit_id = finished(client, "/v1/fits", model="renshaw_haberman", **fit)["id"]
        runs = [start_bootstrap(client, fit_id, simulations=20_000, seed=s) for s in range(4)]
        busy = load(server, 60)
        unfinished = client.post(f"/v1/jobs/{runs[-1]['job_id']}/cancel")
        assert unfinished.is_success, "the workers ran out of work before the minute ended"
    shown = duration(busy.p99), duration(idle.p99), f"{busy.p99 / idle.p99:.2f}x"
    yield Figure("p99 of a banded premium with every worker busy (idle service)", *shown)
    counts = (f"{each.errors:,.0f} of {each.requests:,.0f}" for each in (busy, idle))
    yield Figure("Errors", *counts, target="none", met=idle.errors + busy.errors == 0)
