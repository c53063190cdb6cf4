"""What holds on every route: idempotency, ETags, strict input, request ids, health."""

import json
import secrets
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.data import THAILAND
from tests.servers import eventually, refusal

JSON = {"Content-Type": "application/json"}


@pytest.fixture
def once():
    return {"Idempotency-Key": secrets.token_hex(8)}


def test_concurrent_retries_of_an_upload_make_one_dataset(client, once):
    name = once["Idempotency-Key"]

    def upload(_):
        files = {"file": THAILAND.read_bytes()}
        return client.post("/v1/datasets", files=files, data={"name": name}, headers=once)

    with ThreadPoolExecutor(6) as threads:
        answers = list(threads.map(upload, range(6)))
    assert {answer.status_code for answer in answers} == {201}
    (stored,) = client.get("/v1/datasets", params={"name": name}).json()["items"]
    assert {answer.json()["id"] for answer in answers} == {stored["id"]}


@pytest.fixture
def storing(thai_dataset, thai_projection):
    projection = thai_projection("male")
    quote = {"product": "term", "age": 40, "term": 10, "mortality_id": projection}
    return {
        "/v1/fits": ({"dataset_id": thai_dataset, "sex": "male"}, {"sex": "female"}),
        "/v1/bases": (
            {"name": "retried", "mortality": {"male": projection}, "interest": 0.03},
            {"interest": 0.04},
        ),
        "/v1/quotes": ({**quote, "interest": 0.03, "record": True}, {"age": 41}),
    }


@pytest.mark.parametrize("path", ["/v1/fits", "/v1/bases", "/v1/quotes"])
def test_a_key_stores_once_and_is_refused_with_another_body(client, once, storing, path):
    body, change = storing[path]
    with ThreadPoolExecutor(6) as threads:
        answers = list(threads.map(lambda _: client.post(path, json=body, headers=once), range(6)))
    reordered = client.post(path, json=dict(reversed(body.items())), headers=once)
    assert len({answer.json()["id"] for answer in [*answers, reordered]}) == 1
    changed = client.post(path, json=body | change, headers=once)
    assert refusal(changed)["code"] == "idempotency_key_reused"


def test_a_held_etag_spares_the_body_and_each_format_has_its_own(client, thai_dataset):
    tags = set()
    for query in ("", "/data", "/data?format=csv", "/data?format=xlsx"):
        tag = client.get(f"/v1/datasets/{thai_dataset}{query}").headers["etag"]
        again = client.get(f"/v1/datasets/{thai_dataset}{query}", headers={"If-None-Match": tag})
        assert (again.status_code, again.content) == (304, b"")
        tags.add(tag)
    assert len(tags) == 4


@pytest.mark.parametrize(
    ("content", "status", "named"),
    [
        ('{"dataset_id": "x", "sex": "male", "modle": "cbd"}', 422, 'Did you mean "model"'),
        ('{"sex": "male"}', 422, '"dataset_id" is required'),
        ('{"dataset_id": "x", "sex": "male", "ages": [89, 0]}', 422, "[0, 89]"),
        ('{"dataset_id": "x", "sex": "male", "clip_cohorts": true}', 422, '"clip_cohorts"'),
        ('{"dataset_id": "x", "sex": "male", "ages": [false, 89]}', 422, '"ages"'),
        ('{"sex": "male", "sex": "female"}', 400, '"sex" is given twice'),
        ('{"ages": [NaN, 1]}', 400, "NaN"),
        ('{"sex": ', 400, "line 1 column 9"),
        (b'{"sex": "\xff"}', 400, "utf-8"),
        ('{"\\ud800": 1}', 422, ""),
        ('{"dataset_id": "a\\u0000", "sex": "male"}', 404, "no dataset"),
        ("[1]", 422, "must be a JSON object"),
        ("", 422, "needs a JSON body"),
    ],
)
def test_a_bad_body_is_refused_by_name(client, content, status, named):
    assert (
        named in refusal(client.post("/v1/fits", content=content, headers=JSON), status)["detail"]
    )


def test_a_list_with_a_faulty_item_is_not_also_called_too_short(client):
    basis = {"name": "n", "mortality": {"male": "x"}, "interest": [{"term": 1, "rate": 2}]}
    detail = refusal(client.post("/v1/bases", json=basis))["detail"]
    assert ("[0].rate" in detail, "at least 1" in detail) == (True, False)


def test_json_sent_as_a_form_is_told_the_header_that_it_lacks(client):
    assert "Content-Type" in refusal(client.post("/v1/fits", data={"a": "b"}))["detail"]


@pytest.mark.parametrize(
    ("query", "named"), [("limt=1", 'Did you mean "limit"'), ("limit=1&limit=2", "twice")]
)
def test_a_query_is_never_partly_ignored(client, query, named):
    assert named in refusal(client.get(f"/v1/fits?{query}"))["detail"]


def test_an_unknown_route_or_method_is_a_problem_too(client):
    assert refusal(client.get("/v1/fit"), 404)["code"] == "not_found"
    answer = client.put("/v1/fits")
    assert refusal(answer, 405)["code"] == "method_not_allowed"
    assert answer.headers["allow"] == "GET, POST"


def test_a_premium_is_never_taken_from_a_cache_unasked(example):
    answer = example.client.get("/v1/premium?basis=thailand&product=whole_life&sex=male&age=40")
    assert "no-cache" in answer.raise_for_status().headers["cache-control"]


def test_a_request_id_is_kept_or_made_and_is_in_the_log(server):
    assert (
        server.client.get("/healthz", headers={"X-Request-ID": "a-1"}).headers["x-request-id"]
        == "a-1"
    )
    made = server.client.get("/v1/fits/none").headers["x-request-id"]
    line = eventually(lambda: [line for line in server.log.splitlines() if made in line])[0]
    assert json.loads(line).items() >= {"path": "/v1/fits/none", "status": 404}.items()


def test_metrics_count_requests_by_route_and_show_the_workers(client):
    def sample(name, **labels):
        families = text_string_to_metric_families(client.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        return sum(s.value for s in samples if (s.name, s.labels) == (name, labels))

    missing = {"method": "GET", "route": "/v1/jobs/{id}", "status": "404"}
    before = sample("lifecast_request_seconds_count", **missing)
    client.get("/v1/jobs/one")
    client.get("/v1/jobs/another")
    assert sample("lifecast_request_seconds_count", **missing) == before + 2
    assert sample("lifecast_workers") == client.get("/readyz").json()["workers"] == 1
