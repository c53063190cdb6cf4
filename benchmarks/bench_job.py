"""Whole jobs through HTTP on a fresh server (wall time and memory), and ARIMA paths (CPU time)."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.bench_fits import gnm_timings
from benchmarks.measure import Figure, cpu_seconds, duration, speed_up
from service.actuarial.forecast.indices import cohort_paths
from service.actuarial.forecast.options import Options
from service.settings import MEGABYTE, Settings
from tests.data import THAILAND, england_wales, outside_data
from tests.servers import Server, finished

SIMULATIONS = 1000


def figures():
    yield _arima_paths()
    processes = Settings().worker_processes
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder), worker_processes=processes) as server,
    ):
        client = server.client
        classical = {"model": "lee_carter"}, {"uncertainty": "classical"}
        first = _wall_seconds(lambda: _upload_to_quote(client, *classical), runs=1)
        yield _under("Thai upload to banded quote, classical, just after start", first, 5)
        seconds = _wall_seconds(lambda: _upload_to_quote(client, *classical))
        yield _under("Thai upload to banded quote, classical", seconds, 5)
        seconds = _wall_seconds(lambda: _upload_to_quote(client, {}, {}))
        yield _under("Thai upload to banded quote, defaults", seconds, 10)
        yield _whole_job(client)
        yield _memory(server)


def _upload_to_quote(client, fit_choices, projection_choices):
    dataset = client.post("/v1/datasets", files={"file": THAILAND.read_bytes()}).json()
    window = {"dataset_id": dataset["id"], "sex": "male", "years": [1999, 2009]}
    fit = finished(client, "/v1/fits", **window, **fit_choices)
    projection = finished(client, "/v1/projections", fit_id=fit["id"], **projection_choices)
    assert projection["result"]["path_count"] == SIMULATIONS
    quote = {"product": "annuity", "age": 65, "interest": 0.03, "mortality_id": projection["id"]}
    lower, upper = client.post("/v1/quotes", json=quote).json()["bands"]["net_single_premium"]
    assert lower < upper


def _whole_job(client):
    content = outside_data("england_wales_male_1961_2011.csv").read_bytes()
    dataset = client.post("/v1/datasets", files={"file": content}, data={"sex": "male"}).json()
    choices = {"dataset_id": dataset["id"], "sex": "male", "model": "lee_carter", "ages": [0, 100]}
    fit = finished(client, "/v1/fits", **choices)

    def job():
        choices = {"uncertainty": "classical", "simulations": SIMULATIONS, "horizon": 50}
        run = finished(client, "/v1/projections", fit_id=fit["id"], **choices)
        assert (run["result"]["refits"], run["result"]["failed_refits"]) == (SIMULATIONS, 0)
        return run["id"]

    seconds = _wall_seconds(job)
    client.get(f"/v1/projections/{job()}/table").raise_for_status()
    replicate, _ = gnm_timings(england_wales(), 0, "lee_carter_replicate")["lee_carter_replicate"]
    name = "England and Wales, 1,000 replicates and 50 years, against gnm's refits alone"
    return speed_up(name, seconds, replicate and replicate * SIMULATIONS, 100)


def _memory(server):
    """Each process's high-water mark, which Linux keeps."""
    name = "Peak memory of the largest process"
    if sys.platform != "linux":
        return Figure(name, "measured on Linux only")
    parent = psutil.Process(server.process.pid)
    statuses = (
        Path(f"/proc/{process.pid}/status").read_text()
        for process in [parent, *parent.children(recursive=True)]
    )
    peak = max(int(text.partition("VmHWM:")[2].split()[0]) for text in statuses) * 1024 / MEGABYTE
    return Figure(name, f"{peak:.0f} MB", target="at most 500 MB", met=peak <= 500)


def _arima_paths():
    from statsmodels.tsa.arima.model import ARIMA

    times, future = np.arange(80), np.arange(80, 130)
    series = np.random.default_rng(0).normal(size=80).cumsum()
    options = Options(simulations=SIMULATIONS, uncertainty="index")
    ours = cpu_seconds(lambda: cohort_paths(times, series[None], future, options))

    def peer():
        fitted = ARIMA(series, order=(1, 1, 0), trend="t").fit()
        return fitted.simulate(len(future), anchor="end", repetitions=SIMULATIONS)

    name = "ARIMA(1,1,0) and 1,000 paths of 50 years, against statsmodels"
    return speed_up(name, ours, cpu_seconds(peer, runs=3), 1)


def _wall_seconds(work, runs=3):
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def _under(name, seconds, limit):
    return Figure(name, duration(seconds), target=f"under {limit} s", met=seconds < limit)
