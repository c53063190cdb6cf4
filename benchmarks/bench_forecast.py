"""Upload to banded quote through HTTP: both sexes now, against one in the first release."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import release
from benchmarks.measure import cost
from tests.data import THAILAND, outside_data
from tests.servers import Server, finished

RUNS = 5
PROGRAM = sys.executable, "-c", "from service.cli.main import app; app()"


def _upload(client, paths):
    files = [("file", (path.name, path.read_bytes())) for path in paths]
    return client.post("/v1/datasets", files=files).raise_for_status().json()["id"]


def _quote(client, mortality_id):
    quote = {"product": "annuity", "age": 65, "interest": 0.03, "mortality_id": mortality_id}
    lower, upper = client.post("/v1/quotes", json=quote).json()["bands"]["net_single_premium"]
    assert lower < upper


def one_sex(client, paths, years):
    fit = finished(client, "/v1/fits", dataset_id=_upload(client, paths), sex="male", years=years)
    _quote(client, finished(client, "/v1/projections", fit_id=fit["id"])["id"])


def both_sexes(client, paths, years):
    forecast = finished(client, "/v1/forecasts", dataset_id=_upload(client, paths), years=years)
    for sex in ("female", "male"):
        _quote(client, forecast["result"]["mortality"][sex])


def _cases():
    yield "Thailand", [THAILAND], [1999, 2009]
    names = "Deaths_1x1.txt", "Exposures_1x1.txt"
    yield "Sweden", [outside_data("hmd", "SWE", name) for name in names], [1950, 2019]


def _seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def figures():
    with tempfile.TemporaryDirectory() as name:
        old, new = release.unpack(Path(name) / "old"), Path(name)
        with Server(old, program=PROGRAM) as before, Server(new) as now:
            for label, *case in _cases():
                pairs = [
                    (
                        _seconds(both_sexes, now.client, *case),
                        _seconds(one_sex, before.client, *case),
                    )
                    for _ in range(1 + RUNS)
                ]
                medians = map(statistics.median, zip(*pairs[1:], strict=True))
                yield cost(f"{label}: both sexes, against the release's one", *medians, 3)
