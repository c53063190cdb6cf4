"""A book of several chunks, on real workers."""

import pytest

from service.examples.invent import term_policies
from service.formats.writing import to_csv
from tests.jobs.runs import until_midway
from tests.servers import Server, Worker, finished, fit_thailand, upload_thailand
from tests.valuations import PATH, basis, book_id

pytestmark = pytest.mark.thorough

IMPATIENT = {"worker_timeout_seconds": 2}


def test_the_totals_depend_on_neither_workers_nor_a_kill_nor_chunks(tmp_path, database_url):
    with Server(tmp_path, database_url, "--no-worker") as api:
        client = api.client

        def answers(run):
            ended = client.get(f"{PATH}/{run['id']}", params={"wait": 120}).json()
            parts = ("groups", "paths", "cash-flows")
            return [ended["result"], *(client.get(f"{PATH}/{run['id']}/{p}").json() for p in parts)]

        with Worker(tmp_path, database_url, **IMPATIENT) as victim:
            fit_id = fit_thailand(client, upload_thailand(client))
            paths = finished(client, "/v1/projections", fit_id=fit_id, simulations=200)["id"]
            request = {
                "book_id": book_id(client, to_csv(term_policies(100_000)).decode()),
                "basis": basis(client, mortality={"total": paths}, lapses=[0.05]),
                "valuation_date": "2024-12-31",
                "group_by": ["term"],
                "stresses": "solvency_ii",
            }
            whole = finished(client, PATH, **request)["result"]
            request["monthly_bands"] = True
            undisturbed = answers(finished(client, PATH, **request))
            run = client.post(PATH, json=request).json()
            until_midway(client, run)
            victim.process.kill()
        with (
            Worker(tmp_path, database_url, **IMPATIENT),
            Worker(tmp_path, database_url, **IMPATIENT),
        ):
            assert answers(run) == undisturbed
    chunked = undisturbed[0]
    assert chunked["policy_count"] == whole["policy_count"] > 40_000
    assert chunked["liability"] == pytest.approx(whole["liability"], rel=1e-12)
    assert chunked["solvency_ii"] == pytest.approx(whole["solvency_ii"], rel=1e-12)
    # A cohort that two chunks share has its mean fraction of a year taken in each.
    lower, upper = whole["bands"]["liability"]
    assert chunked["bands"]["liability"] == pytest.approx(
        [lower, upper], abs=1e-4 * (upper - lower)
    )
