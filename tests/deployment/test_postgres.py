"""PostgreSQL as insurers run it: behind PgBouncer, with a standby, and with few connections."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psycopg
import pytest

from tests.data import THAILAND
from tests.postgres import own_postgres, pgbouncer
from tests.servers import Server, eventually, fit_thailand, refusal, upload_thailand

pytestmark = pytest.mark.thorough


def test_two_services_migrate_and_work_through_pgbouncer_in_transaction_mode(tmp_path):
    with own_postgres() as postgres, pgbouncer(postgres) as url:
        starting = Server(tmp_path, url), Server(tmp_path, url, "--no-worker")
        with starting[0] as first, starting[1] as second, ThreadPoolExecutor(8) as threads:
            fit_id = fit_thailand(second.client, upload_thailand(first.client))
            answers = threads.map(first.client.get, [f"/v1/fits/{fit_id}", "/readyz"] * 100)
            assert {answer.status_code for answer in answers} == {200}
        assert "ERROR" not in postgres.log


def test_a_read_only_server_is_not_ready_until_it_is_promoted(tmp_path):
    with (
        own_postgres() as primary,
        own_postgres(standby_of=primary) as standby,
        Server(tmp_path, f"{primary.url},{standby.folder}") as server,
    ):
        client = server.client
        dataset_id = upload_thailand(client)
        eventually(lambda: standby.ask("SELECT to_regclass('records') IS NOT NULL"))
        eventually(lambda: standby.ask("SELECT count(*) FROM records"))
        primary.control("stop", "--mode=fast")
        eventually(lambda: client.get(f"/v1/datasets/{dataset_id}").is_success)
        fit = {"dataset_id": dataset_id, "sex": "male", "model": "lee_carter"}
        for answer in (
            client.get("/readyz"),
            client.post("/v1/datasets", content=THAILAND.read_bytes()),
            client.post("/v1/fits", json=fit),
            client.delete(f"/v1/datasets/{dataset_id}"),
        ):
            assert refusal(answer, 503)["code"] == "database_unavailable"
            assert answer.headers["retry-after"]
        standby.control("promote")
        eventually(lambda: client.get("/readyz").is_success)
        fit_thailand(client, dataset_id)


def test_four_busy_services_stay_within_half_of_the_default_connections(tmp_path):
    with own_postgres() as postgres, ExitStack() as stack:
        apis = [Server(tmp_path, postgres.url, "--no-worker") for _ in range(4)]
        clients = [stack.enter_context(api).client for api in apis]
        with psycopg.connect(postgres.url) as blocker, ThreadPoolExecutor(160) as threads:
            blocker.execute("LOCK TABLE records")
            answers = [threads.submit(client.get, "/v1/fits") for client in clients * 40]
            count = "SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'client backend'"
            eventually(lambda: postgres.ask(f"{count} AND wait_event_type = 'Lock'") >= 4 * 8)
            held = postgres.ask(count)
            blocker.rollback()
            assert {answer.result().status_code for answer in answers} == {200}
        assert max(held, postgres.ask(count)) <= 50
