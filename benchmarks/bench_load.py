"""64 clients quote for a minute, first on an idle service and then with every worker busy."""

import re
import subprocess
import tempfile
from pathlib import Path

from benchmarks.bench_quotes import LOAD
from benchmarks.measure import Figure, duration
from tests.jobs.runs import start_bootstrap
from tests.servers import Server, finished, program, upload_thailand

REPORT = """
done = function(summary, latency)
  local e = summary.errors
  local errors = e.connect + e.read + e.write + e.status + e.timeout
  print("RESULT", summary.requests, errors, latency:percentile(99))
end
"""


def load(url, script, seconds):
    """Requests, errors, and p99 in seconds."""
    line = [program("wrk"), "-t1", "-c64", f"-d{seconds}s", "--timeout=10s", "-s", script, url]
    report = subprocess.run(line, capture_output=True, text=True, check=True).stdout
    requests, errors, p99 = map(float, re.search(r"RESULT(.+)", report)[1].split())
    return requests, errors, p99 / 1e6


def figures():
    with tempfile.TemporaryDirectory() as name:
        script = Path(name, "load.lua")
        script.write_text(LOAD + REPORT)
        with Server(Path(name), None, "--example", worker_processes=2) as server:
            client = server.client
            query = "basis=thailand&product=endowment&sex=male&field=gross_premium_upper"
            url = f"{server.url}/v1/premium?{query}"
            load(url, script, 10)
            idle = load(url, script, 60)
            fit = {"dataset_id": upload_thailand(client), "sex": "male", "years": [1999, 2009]}
            fit_id = finished(client, "/v1/fits", model="renshaw_haberman", **fit)["id"]
            runs = [start_bootstrap(client, fit_id, simulations=20_000, seed=s) for s in range(4)]
            busy = load(url, script, 60)
            unfinished = client.post(f"/v1/jobs/{runs[-1]['job_id']}/cancel")
            assert unfinished.is_success, "the workers ran out of work before the minute ended"
    shown = duration(busy[2]), duration(idle[2]), f"{busy[2] / idle[2]:.2f}x"
    yield Figure("p99 of a banded premium with every worker busy (idle service)", *shown)
    errors = idle[1] + busy[1]
    counts = f"{busy[1]:,.0f} of {busy[0]:,.0f}", f"{idle[1]:,.0f} of {idle[0]:,.0f}"
    yield Figure("Errors", *counts, target="none", met=errors == 0)
