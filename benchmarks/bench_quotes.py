"""Single quotes through a real server, by the CPU time of its process."""

import re
import shutil
import socket
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import httpx
import psutil
from fastapi import FastAPI

from benchmarks.measure import Figure, duration
from tests.data import ROOT, THAILAND
from tests.pricing import publish, table_id
from tests.servers import Server, eventually, finished

EXPENSES = {"initial_per_policy": 500, "renewal_per_policy": 50, "renewal_share_of_premium": 0.05}
LOAD = """
local number = 0
request = function()
  number = number + 1
  local query = "&age=" .. 20 + number % 46 .. "&term=" .. 10 + number % 21
  return wrk.format("GET", wrk.path .. query .. "&amount=" .. 1000 + number)
end
"""
QUOTES = """
local number = 0
request = function()
  number = number + 1
  local body = '{"basis": "projected", "product": "endowment", "sex": "male", "age": '
    .. 20 + number % 46 .. ', "term": ' .. 10 + number % 21
    .. ', "amount": ' .. 1000 + number .. '}'
  return wrk.format("POST", wrk.path, {["Content-Type"] = "application/json"}, body)
end
"""

empty_app = FastAPI()


@empty_app.get("/")
async def empty():
    return None


def used_seconds(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def publish_bases(client):
    dataset = client.post("/v1/datasets", files={"file": THAILAND.read_bytes()}).json()["id"]
    fit = finished(client, "/v1/fits", dataset_id=dataset, sex="male", years=[1999, 2009])
    projection = finished(client, "/v1/projections", fit_id=fit["id"], simulations=1000, seed=1)
    for name, mortality in (("fixed", table_id(client)), ("projected", projection["id"])):
        publish(client, name=name, mortality={"male": mortality}, interest=0.05, expenses=EXPENSES)
    return projection["id"]


def request_rate(process, url, script):
    """Requests answered per second of the server's CPU time, once warm."""

    def load(seconds):
        command = ["wrk", "-t1", "-c16", f"-d{seconds}s", "-s", script, url]
        report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        assert "Non-2xx" not in report, report
        return int(re.search(r"(\d+) requests in", report)[1])

    warmed = 0
    while warmed < 2000:
        warmed += load(1)
    start = used_seconds(process)
    return load(4) / (used_seconds(process) - start)


def empty_rate(script):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "uvicorn", f"{__name__}:empty_app", f"--port={port}"]
    with subprocess.Popen([*command, "--log-level=warning"], cwd=ROOT) as process:

        def answers():
            try:
                return httpx.get(f"http://127.0.0.1:{port}/", trust_env=False)
            except httpx.ConnectError:
                return False

        try:
            eventually(answers)
            return request_rate(process, f"http://127.0.0.1:{port}/?basis=fixed", script)
        finally:
            process.terminate()


def premium_figures(server, script):
    baseline = empty_rate(script)
    for name, query, least in (
        ("GET /v1/premium, varied ages, terms and amounts (empty FastAPI route)", "fixed", 0.5),
        ("The same with a band", "projected&field=gross_premium_upper", 0.25),
    ):
        url = f"{server.url}/v1/premium?product=endowment&sex=male&basis={query}"
        rate = request_rate(server.process, url, script)
        shown = f"{rate:,.0f}/s", f"{baseline:,.0f}/s", f"{rate / baseline:.2f}x"
        yield Figure(name, *shown, f"at least {least}x", rate / baseline >= least)


def quote_figure(server, script):
    script.write_text("")
    baseline = request_rate(server.process, f"{server.url}/healthz", script)
    script.write_text(QUOTES)
    rate = request_rate(server.process, f"{server.url}/v1/quotes", script)
    name = "POST /v1/quotes with bands, on contracts already valued (/healthz)"
    shown = f"{rate:,.0f}/s", f"{baseline:,.0f}/s", f"{rate / baseline:.2f}x"
    return Figure(name, *shown, "at least 0.4x", rate / baseline >= 0.4)


def first_time_figures(server):
    """Each request is for a contract that the server has not valued, one request at a time."""

    def seconds(field, ages, terms):
        query = {"basis": "projected", "product": "term", "sex": "male", "field": field}
        start = used_seconds(server.process)
        for age, term in product(ages, terms):
            response = server.client.get("/v1/premium", params=query | {"age": age, "term": term})
            assert response.status_code == 200, response.text
        return duration((used_seconds(server.process) - start) / len(ages) / len(terms))

    for field, band in (("gross_premium", ""), ("gross_premium_upper", ", with a band")):
        name = f"GET /v1/premium, first time{band}"
        yield Figure(f"{name}: a new age", seconds(field, range(100), [1]))
        yield Figure(f"{name}: a new term", seconds(field, range(20, 60), range(2, 27)))


def figures():
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        publish_bases(server.client)
        yield from first_time_figures(server)
        if not shutil.which("wrk"):
            yield Figure("GET /v1/premium", "wrk is not installed")
            return
        script = Path(folder, "load.lua")
        script.write_text(LOAD)
        yield from premium_figures(server, script)
        yield quote_figure(server, script)
