import json
import re
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from models_store.database import connect
from service.api.app import with_routes
from tests.data import THAILAND
from tests.servers import Server, bearer, command, create_key, eventually, new_database, refusal

ROLES = ("price", "quote", "actuary", "admin")
PUBLIC = {"/healthz", "/readyz"}
PRICING = {"/v1/quotes", "/v1/quotes/batch", "/v1/quotes/compare"}
FOR_PRICING = ("/v1/premium", "/v1/rate-card", "/v1/quotes", "/v1/bases", "/v1/batches", "/v1/jobs")
BY_POLICY = ("/v1/books", "/v1/valuations", "/v1/studies")
PAGE = "https://pricing.example"
OPERATIONS = [
    (method.upper(), path)
    for path, methods in with_routes().openapi()["paths"].items()
    for method in methods
]


def weakest_role(method, path):
    """The rule as the manual gives it."""
    if method == "DELETE" or path.endswith("/erase"):
        return "admin"
    if method == "POST":
        return "price" if path in PRICING else "actuary"
    if path.startswith(BY_POLICY):
        return "actuary"
    if path.endswith(("/changes", "/report")):
        return "quote"
    return "price" if path in PUBLIC or path.startswith(FOR_PRICING) else "quote"


@pytest.fixture(scope="module")
def guarded(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    with new_database(folder, request.config.getoption("database")) as url:
        keys = {role: create_key(url, f"{role}-key", role) for role in ROLES}
        with Server(folder, url, "--no-worker", cors_origins=PAGE) as server:
            server.keys = keys
            yield server


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_every_route_admits_exactly_the_roles_that_it_should(guarded, method, path):
    def denial(headers):
        status = guarded.client.request(
            method, re.sub(r"{\w+}", "x", path), headers=headers
        ).status_code
        assert status < 500
        return status if status in (401, 403) else None

    assert denial({}) == denial(bearer("wrong")) == (None if path in PUBLIC else 401)
    for rank, role in enumerate(ROLES):
        allowed = rank >= ROLES.index(weakest_role(method, path))
        assert denial(bearer(guarded.keys[role])) == (None if allowed else 403), role


def test_a_key_may_come_in_either_header(guarded):
    assert guarded.client.get("/v1/fits", headers={"X-API-Key": guarded.keys["admin"]}).is_success


def test_only_a_price_or_quote_key_may_go_in_the_query_and_none_reaches_the_log(guarded):
    get = guarded.client.get
    assert get("/v1/fits", params={"limit": 1, "api_key": guarded.keys["quote"]}).is_success
    assert get("/v1/bases", params={"api_key": guarded.keys["price"]}).is_success
    for role in ("actuary", "admin"):
        answer = get("/v1/fits", params={"api_key": guarded.keys[role]})
        assert refusal(answer, 403)["code"] == "key_in_query"
    get(f"/v1/fits&api_key={guarded.keys['quote']}", headers={"X-Request-ID": "mistyped"})
    eventually(lambda: "mistyped" in guarded.log)
    assert not [key for key in guarded.keys.values() if key.partition("_")[2] in guarded.log]
    assert "quote-key" in {json.loads(line).get("caller") for line in guarded.log.splitlines()}


def test_keys_are_stored_hashed_and_listed_without_their_secrets(guarded):
    with connect(guarded.database_url).connect() as connection:
        stored = str(connection.execute(sa.text("SELECT * FROM api_keys")).all())
    listed = command(guarded.database_url, "keys", "list").stdout
    for role, key in guarded.keys.items():
        assert f"{role}-key" in listed
        assert key.partition("_")[2] not in stored + listed


def test_a_key_is_refused_once_it_has_expired(guarded):
    end = datetime.now(UTC) + timedelta(seconds=3)
    key = bearer(create_key(guarded.database_url, "brief", "price", end))
    eventually(lambda: guarded.client.get("/v1/bases", headers=key).is_success)
    eventually(lambda: not guarded.client.get("/v1/bases", headers=key).is_success)
    assert datetime.now(UTC) >= end
    assert refusal(guarded.client.get("/v1/bases", headers=key), 401)["code"] == "key_expired"


@pytest.mark.thorough
def test_the_command_gives_a_key_its_last_day(database_url):
    create = (database_url, "keys", "create", "sheet", "--role", "price", "--expires")
    assert "in the past" in command(*create, "2020-01-01").stderr
    assert command(*create, "2999-01-01").returncode == 0
    assert "expires 2999-01-01" in command(database_url, "keys", "list").stdout


def test_a_stored_thing_names_its_maker(guarded):
    headers = bearer(guarded.keys["actuary"])
    dataset = guarded.client.post("/v1/datasets", content=THAILAND.read_bytes(), headers=headers)
    assert dataset.json()["created_by"] == "actuary-key"


def test_only_listed_origins_are_let_read_answers(guarded):
    def allowed(origin):
        asking = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        answer = guarded.client.options("/v1/quotes", headers=asking)
        return answer.headers.get("access-control-allow-origin")

    assert (allowed(PAGE), allowed("https://other.example")) == (PAGE, None)


def test_the_first_key_closes_a_running_service_and_revoking_it_does_not_reopen_it(
    tmp_path, database_url
):
    with Server(tmp_path, database_url, "--no-worker") as server:
        assert server.client.get("/v1/fits").is_success
        key = create_key(database_url, "only", "admin")
        eventually(lambda: server.client.get("/v1/fits").status_code == 401)
        assert server.client.get("/v1/fits", headers=bearer(key)).is_success
        assert command(database_url, "keys", "revoke", "only").returncode == 0
        eventually(lambda: server.client.get("/v1/fits", headers=bearer(key)).status_code == 401)
        assert server.client.get("/v1/fits").status_code == 401


def test_each_key_has_its_own_allowance_of_requests(tmp_path, database_url):
    busy, calm = (bearer(create_key(database_url, name, "quote")) for name in ("busy", "calm"))
    with Server(tmp_path, database_url, "--no-worker", max_requests_per_minute=3) as server:
        # Eight requests pass the limit even if a new minute begins among them.
        answers = [server.client.get("/v1/fits", headers=busy) for _ in range(8)]
        assert all(answer.is_success for answer in answers[:3])
        refused = next(answer for answer in answers if not answer.is_success)
        assert refusal(refused, 429)["code"] == "too_many_requests"
        assert 0 < int(refused.headers["retry-after"]) <= 60
        assert server.client.get("/v1/fits", headers=calm).is_success


@pytest.mark.parametrize(("host", "public_url"), [("0.0.0.0", ""), ("127.0.0.1", PAGE)])
def test_with_no_key_the_service_refuses_to_serve_beyond_loopback(database_url, host, public_url):
    run = command(database_url, "serve", "--host", host, "--port=0", public_url=public_url)
    assert run.returncode == 2
    assert "lifecast keys create" in run.stderr


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "rebound.example"}, "host_not_allowed"),
        ({"Host": "localhost.rebound.example:8000"}, "host_not_allowed"),
        ({"Origin": "https://page.example"}, "origin_not_allowed"),
        ({"Origin": "http://127.0.0.1:1"}, "origin_not_allowed"),
        ({"Origin": "null"}, "origin_not_allowed"),
    ],
)
def test_with_no_key_a_web_page_cannot_drive_the_service(client, headers, code):
    answer = client.post("/v1/datasets", content=THAILAND.read_bytes(), headers=headers)
    assert refusal(answer, 403)["code"] == code


def test_with_no_key_the_services_own_pages_can(server):
    assert server.client.get("/v1/fits", headers={"Origin": server.url}).is_success
    assert server.client.get("/v1/fits", headers={"Host": "localhost:8000"}).is_success
