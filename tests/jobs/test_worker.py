"""A worker among others, at rest, and as other platforms run it."""

import signal
import sys
import time

import pytest
import sqlalchemy as sa

from models_store.database import connect
from tests.jobs.runs import start_bootstrap
from tests.postgres import own_postgres
from tests.servers import (
    LIFECAST,
    Server,
    Worker,
    eventually,
    fit_thailand,
    is_gone,
    postgres_database,
    upload_thailand,
)

pytestmark = pytest.mark.thorough


def ask(database_url, query):
    engine = connect(database_url)
    with engine.begin() as connection:
        found = connection.execute(sa.text(query))
        rows = found.scalars().all() if found.returns_rows else None
    engine.dispose()
    return rows


def test_workers_of_different_sizes_each_take_steps_for_their_own_pool(tmp_path):
    """The pools are frozen, so what each worker has taken stays taken."""
    with (
        postgres_database() as url,
        Server(tmp_path, url, worker_processes=4) as large,
        Worker(tmp_path, url, worker_processes=1).wait_for("worker started") as small,
    ):
        fit_id = fit_thailand(large.client, upload_thailand(large.client))
        pools = [*large.pool, *small.pool]
        for process in pools:
            process.suspend()
        for seed in range(12):
            start_bootstrap(large.client, fit_id, seed=seed)
        taken = (
            "SELECT count(*) FROM dbos.workflow_status WHERE status = 'PENDING' "
            "GROUP BY executor_id ORDER BY 1"
        )
        eventually(lambda: ask(url, taken) == [2, 8])
        eventually(lambda: ask(url, "SELECT sum(attempts) FROM job_steps") == [5])


def test_an_idle_service_asks_little_and_forgets_finished_steps(tmp_path):
    with own_postgres(log_statement="all") as postgres:
        with Server(tmp_path, postgres.url, worker_timeout_seconds=2) as server:
            fit_thailand(server.client, upload_thailand(server.client))
            eventually(lambda: not postgres.ask("SELECT count(*) FROM dbos.workflow_status"))
            assert not postgres.ask("SELECT count(*) FROM dbos.operation_outputs")
        with Server(tmp_path, postgres.url) as server:
            time.sleep(1)
            start, before = time.monotonic(), postgres.log.count("LOG:")
            time.sleep(4)
            assert (postgres.log.count("LOG:") - before) / (time.monotonic() - start) < 25


def test_a_step_that_drops_its_connection_each_time_fails_and_is_logged(tmp_path):
    with postgres_database() as url, Server(tmp_path, url, max_step_outages=2) as server:
        fit = {"dataset_id": upload_thailand(server.client), "sex": "male", "model": "lee_carter"}
        ask(
            url,
            "CREATE FUNCTION drop_it() RETURNS trigger LANGUAGE plpgsql AS "
            "$$ BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); RETURN NEW; END $$; "
            "CREATE TRIGGER drop_it BEFORE INSERT ON pieces EXECUTE FUNCTION drop_it()",
        )
        run = server.client.post("/v1/fits?wait=120", json=fit).json()
        assert (run["status"], run["error"]["code"]) == ("failed", "storage_failed")
        assert server.log.count("step not stored") == 2
        assert "terminating connection" in server.log


def test_without_the_forker_processes_start_afresh_as_on_windows_and_macos(tmp_path):
    with Server(tmp_path, program=[LIFECAST]) as server:
        (forker,) = server.children("lifecast-forker")
        for process in [*eventually(lambda: server.pool), forker]:
            process.kill()
        fit_thailand(server.client, upload_thailand(server.client))
        fresh = [*server.pool, *server.children("lifecast-side")]
        assert ["spawn_main" in " ".join(each.cmdline()) for each in fresh] == [True, True]
    eventually(lambda: all(map(is_gone, fresh)))


def test_ctrl_c_ends_a_worker_where_it_cannot_interrupt_a_lock(tmp_path):
    """On Windows a signal is seen only between Python's own steps, and in `time.sleep`."""
    as_on_windows = (
        "import runpy, signal, sys, threading\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "wait = threading.Condition.wait\n"
        "def deaf(self, timeout=None):\n"
        "    held = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])\n"
        "    try: return wait(self, timeout)\n"
        "    finally: signal.pthread_sigmask(signal.SIG_SETMASK, held)\n"
        "threading.Condition.wait = deaf\n"
        f"runpy.run_path({LIFECAST!r}, run_name='__main__')\n"
    )
    url = f"sqlite:///{tmp_path}/lifecast.db"
    with Worker(tmp_path, url, program=(sys.executable, "-c", as_on_windows)) as worker:
        family = worker.wait_for("worker started").family
        worker.process.send_signal(signal.SIGINT)
        assert worker.process.wait(30) == 0
        eventually(lambda: all(map(is_gone, family)))
    assert ask(url, "SELECT id FROM workers") == []
