"""Heavy requests wait in side processes, here frozen, while the rest are answered."""

import json
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import psutil
import pytest

from service.formats.reading.files import read_sheets
from service.formats.upload import DEFAULT_LIMITS, DEFAULT_OPTIONS, Upload
from tests.pricing import publish, table_id
from tests.servers import Server, bearer, create_key, eventually, new_database, refusal

POLICY = {"basis": "gate", "product": "whole_life", "sex": "male", "age": 40}


@pytest.fixture(scope="module")
def narrow(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("gate")
    with new_database(folder, request.config.getoption("database")) as url:
        busy, calm = (bearer(create_key(url, name, "actuary")) for name in ("busy", "calm"))
        with Server(folder, url, "--no-worker", heavy_processes=1, max_heavy_requests=45) as server:
            server.client.headers.update(busy)
            server.calm, server.table = calm, table_id(server.client)
            publish(server.client, name="gate", mortality={"total": server.table}, interest=0.05)
            yield server


@contextmanager
def frozen(server):
    assert server.client.get(f"/v1/tables/{server.table}/rates").is_success
    (side,) = server.children("lifecast-side")
    side.suspend()
    try:
        yield side
    finally:
        with suppress(psutil.Error):
            side.resume()


def until_in_hand(server, count):
    eventually(lambda: f"lifecast_heavy_requests {count}.0" in server.client.get("/metrics").text)


@pytest.mark.thorough
def test_quotes_and_readiness_pass_a_full_gate_and_the_excess_is_told_to_retry(narrow):
    client, rates = narrow.client, f"/v1/tables/{narrow.table}/rates"
    with ThreadPoolExecutor(46) as threads:
        with frozen(narrow):
            waiting = [threads.submit(client.get, rates) for _ in range(44)]
            padded = json.dumps(POLICY) + " " * 300_000
            headers = {"Content-Type": "application/json"}
            waiting.append(
                threads.submit(client.post, "/v1/quotes", content=padded, headers=headers)
            )
            until_in_hand(narrow, 45)
            refused = client.post("/v1/quotes/batch", json={"rows": [POLICY]})
            assert refusal(refused, 429)["code"] == "too_busy"
            assert refused.headers["retry-after"]
            waiting.append(threads.submit(client.get, rates, headers=narrow.calm))
            until_in_hand(narrow, 46)
            assert client.get("/readyz").is_success
            assert client.get("/v1/premium", params=POLICY).is_success
            chunked = iter([json.dumps(POLICY).encode()])
            assert client.post("/v1/quotes", content=chunked, headers=headers).is_success
            assert not any(answer.done() for answer in waiting)
        assert {answer.result().status_code for answer in waiting} == {200}


@pytest.mark.thorough
def test_a_side_process_that_dies_costs_one_request(narrow):
    rates = f"/v1/tables/{narrow.table}/rates"
    with ThreadPoolExecutor(1) as threads, frozen(narrow) as side:
        answer = threads.submit(narrow.client.get, rates)
        until_in_hand(narrow, 1)
        side.kill()
        side.wait()
        assert answer.result().status_code in (200, 500)
    assert narrow.client.get(rates).is_success


def test_a_side_process_sees_a_new_version_and_a_deletion_at_once(client):
    table = client.post("/v1/tables", content=b"age,q\n0,0.5\n1,1\n").json()["id"]
    assert client.get(f"/v1/tables/{table}/rates").is_success
    assert client.delete(f"/v1/tables/{table}").is_success
    refusal(client.get(f"/v1/tables/{table}/rates"), 404)
    for version, interest in enumerate((0.02, 0.04), start=1):
        basis = {"name": "gate", "mortality": {"total": table_id(client)}, "interest": interest}
        assert client.post("/v1/bases", json=basis).is_success
        assert client.get("/v1/bases/gate").json()["version"] == version
        batch = client.post("/v1/quotes/batch", json={"rows": [POLICY]}).json()
        assert batch["bases"] == [f"gate@{version}"]


def test_a_run_with_a_large_body_is_still_waited_for(client, thai_dataset):
    fit = json.dumps({"dataset_id": thai_dataset, "sex": "male", "model": "lee_carter"})
    answer = client.post(
        "/v1/fits?wait=120",
        content=fit + " " * 300_000,
        headers={"Content-Type": "application/json"},
    )
    assert (answer.status_code, answer.json()["status"]) == (200, "succeeded")


def test_json_rows_are_read_in_a_few_times_their_size():
    rows = [{"product": "term", "sex": "male", "age": 20 + n % 40, "term": 10} for n in range(9000)]
    upload = Upload("", json.dumps({"rows": rows}).encode())
    tracemalloc.start()
    (sheet,) = read_sheets(upload, DEFAULT_OPTIONS, DEFAULT_LIMITS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sheet.cells[-1].tolist() == list(rows[-1].values())
    assert peak < 4 * len(upload.content)


def test_a_huge_body_gets_a_process_of_its_own_which_ends_with_it(narrow):
    with frozen(narrow):
        padded = json.dumps(POLICY) + " " * 17_000_000
        headers = {"Content-Type": "application/json"}
        assert narrow.client.post("/v1/quotes", content=padded, headers=headers).is_success
        eventually(lambda: not narrow.children("lifecast-side"))
