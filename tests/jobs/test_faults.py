"""Real processes, really killed. Each job must end with the numbers of an undisturbed one."""

import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.data import THAILAND
from tests.jobs.runs import ended, job_of, numbers, start_bootstrap, until_midway
from tests.postgres import own_postgres
from tests.servers import (
    LIFECAST,
    Server,
    Worker,
    eventually,
    fit_thailand,
    is_gone,
    new_database,
    program,
    refusal,
    upload_thailand,
)

pytestmark = pytest.mark.thorough

IMPATIENT = {"worker_timeout_seconds": 2}


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    with new_database(tmp_path, request.param) as url:
        yield url


def test_a_killed_pool_process_is_replaced(tmp_path, database_url, undisturbed):
    with Server(tmp_path, database_url) as server:
        run = start_bootstrap(server.client)
        until_midway(server.client, run)
        server.pool[0].kill()
        assert numbers(server.client, run) == undisturbed


# No freezing on SQLite, where a frozen process may hold the one write lock.
@pytest.mark.parametrize(
    ("database_url", "blow"),
    [("sqlite", signal.SIGKILL), ("postgres", signal.SIGKILL), ("postgres", signal.SIGSTOP)],
    indirect=["database_url"],
)
def test_the_work_of_a_worker_that_never_returns_passes_to_another(
    tmp_path, database_url, undisturbed, blow
):
    with (
        Server(tmp_path, database_url, "--no-worker") as api,
        Worker(tmp_path, database_url, **IMPATIENT) as victim,
    ):
        run = start_bootstrap(api.client)
        until_midway(api.client, run)
        pool = victim.pool
        victim.process.send_signal(blow)
        with Worker(tmp_path, database_url, **IMPATIENT):
            assert numbers(api.client, run) == undisturbed
        victim.process.kill()
        eventually(lambda: all(map(is_gone, pool)))


def test_a_killed_service_finishes_its_job_after_a_restart(tmp_path, database_url, undisturbed):
    with Server(tmp_path, database_url, **IMPATIENT) as first:
        run = start_bootstrap(first.client)
        until_midway(first.client, run)
        first.process.kill()
    with Server(tmp_path, database_url, **IMPATIENT) as second:
        assert numbers(second.client, run) == undisturbed


def test_a_job_that_always_crashes_fails_with_a_reason(tmp_path, database_url):
    with Server(tmp_path, database_url, max_step_attempts=2) as server:
        run = start_bootstrap(server.client)
        until_midway(server.client, run)

        def failed_under_fire():
            for process in server.pool:
                with suppress(psutil.Error):
                    process.kill()
            return job_of(server.client, run)["status"] == "failed"

        eventually(failed_under_fire)
        body = ended(server.client, run)
        assert (body["error"]["code"], body["result"]) == ("job_crashed", None)
        fit_thailand(server.client, upload_thailand(server.client))


def test_a_step_that_hangs_fails_its_job_and_frees_the_worker(tmp_path, database_url):
    with Server(tmp_path, database_url, max_step_seconds=15) as server:
        fit_id = fit_thailand(server.client, upload_thailand(server.client))
        server.pool[0].suspend()
        run = start_bootstrap(server.client, fit_id)
        assert ended(server.client, run)["error"]["code"] == "job_timed_out"
        fit_thailand(server.client, upload_thailand(server.client))


def test_a_database_that_goes_away_gives_503_until_it_is_back(tmp_path, undisturbed):
    with own_postgres() as postgres, Server(tmp_path, postgres.url, **IMPATIENT) as server:
        run = start_bootstrap(server.client)
        until_midway(server.client, run)
        assert "lifecast_workers 1.0" in server.client.get("/metrics").text
        postgres.control("stop", "--mode=immediate")
        for path in ("/v1/datasets", f"/v1/jobs/{run['job_id']}", "/readyz"):
            answer = server.client.get(path)
            assert refusal(answer, 503)["code"] == "database_unavailable"
            assert answer.headers["retry-after"]
        # Even what needs no database is refused, once revoked keys could have gone unnoticed.
        eventually(lambda: server.client.get("/v1/models").status_code == 503)
        assert server.client.get("/healthz").is_success
        metrics = server.client.get("/metrics").text.splitlines()
        unknown = {"lifecast_workers NaN", 'lifecast_jobs{status="running"} NaN'}
        assert {"lifecast_database_up 0.0", *unknown} <= set(metrics)
        postgres.control("start")
        eventually(lambda: server.client.get("/readyz").is_success)
        assert numbers(server.client, run) == undisturbed


@pytest.mark.skipif(sys.platform != "linux", reason="mounts a small disk in a Linux namespace")
def test_a_full_disk_stores_nothing_by_halves_and_work_resumes_with_room(tmp_path, undisturbed):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = f'mount -t tmpfs -o size=96m none {disk} && exec "$@"'
    on_disk = (program("unshare"), "--mount", "--map-root-user", "sh", "-c", mount, "-", LIFECAST)
    with Server(tmp_path, f"sqlite:///{disk}/lifecast.db", program=on_disk, **IMPATIENT) as server:
        client = server.client
        run = start_bootstrap(client)
        until_midway(client, run)
        filler = Path(f"/proc/{server.process.pid}/root{disk}/filler")
        with pytest.raises(OSError, match="No space"):
            filler.write_bytes(bytes(96 * 2**20))

        stored = 1
        while (answer := client.post("/v1/datasets", content=THAILAND.read_bytes())).is_success:
            stored += 1
        assert refusal(answer, 503)["code"] == "database_unavailable"
        eventually(lambda: "database unavailable" in server.log)
        # Long enough for the steps, the heartbeat and DBOS all to meet the full disk.
        time.sleep(3)
        filler.unlink()

        assert numbers(client, run) == undisturbed
        datasets = client.get("/v1/datasets", params={"limit": 500}).json()["items"]
        assert len(datasets) == stored
        assert len({client.get(f"/v1/datasets/{d['id']}/data").content for d in datasets}) == 1
