"""Personal content: who may read it, and that once erased it is nowhere in the database."""

from pathlib import Path

import pytest
import sqlalchemy as sa

from models_store.database import connect
from tests.pricing import publish, table_id
from tests.servers import Server, bearer, create_key, eventually, finished, new_database, refusal

BORN = "1971-03-17"
POLICY = {"basis": "kept", "product": "term", "sex": "male", "term": 10, "amount": 1000}
LIFE = {"date_of_birth": BORN, "issue_date": "2020-06-01"}


@pytest.fixture(scope="module")
def service(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("erasure")
    with new_database(folder, request.config.getoption("database")) as url:
        roles = {"admin": "admin", "broker": "price", "rival": "price", "sheet": "quote"}
        keys = {name: bearer(create_key(url, name, role)) for name, role in roles.items()}
        with Server(folder, url) as server:
            server.keys = keys
            server.client.headers.update(keys["admin"])
            mortality = {"total": table_id(server.client)}
            publish(server.client, name="kept", mortality=mortality, interest=0.05)
            yield server


def is_stored(server, text):
    """In any row; on SQLite, in any byte of its files."""
    engine = connect(server.database_url)
    try:
        if engine.dialect.name == "sqlite":
            files = Path(engine.url.database).parent.glob("lifecast.db*")
            values = [file.read_bytes() for file in files]
        else:
            with engine.connect() as connection:
                values = connection.scalars(sa.text("SELECT content FROM pieces")).all()
                values.append(str(connection.execute(sa.text("TABLE records")).all()).encode())
    finally:
        engine.dispose()
    return any(text.encode(code) in value for code in ("utf-8", "utf-32-le") for value in values)


def record(server, name, headers=None):
    request = POLICY | LIFE | {"record": True, "name": name}
    return server.client.post("/v1/quotes", json=request, headers=headers)


def test_an_erased_quote_keeps_its_premiums_and_says_who_erased_it(service):
    client, once = service.client, {"Idempotency-Key": "retry-1"}
    made = record(service, "PERSON-IN-A-QUOTE", once)
    address = made.headers["location"]
    before = client.get(address).json()
    assert is_stored(service, "PERSON-IN-A-QUOTE")
    erased = client.post(f"{address}/erase").json()
    assert erased == client.get(address).json() == client.post(f"{address}/erase").json()
    assert (before["erased_by"], erased["erased_by"]) == (None, "admin")
    assert erased["erased_at"] > erased["created_at"]
    assert str(made.json()["gross_premium"]) in str(erased)
    assert not is_stored(service, "PERSON-IN-A-QUOTE")
    assert not is_stored(service, BORN)
    assert refusal(record(service, "PERSON-IN-A-QUOTE", once), 410)["code"] == "erased"


def test_an_erased_book_leaves_no_policy_in_what_was_made_from_it(service):
    client = service.client
    rows = ["policy_id,sex,date_of_birth,issue_date,exit_date,status,product,term,amount,agent"]
    for n in range(600):
        exit = f"{2016 + n % 8}-05-05,death" if n % 30 > 15 and n % 4 == 0 else ",in_force"
        rows.append(
            f"HOLDER-{n},M,{1940 + n % 30}-02-02,2012-01-01,{exit},term,20,1000,HOLDER-AGENT"
        )
    rows += [
        "HOLDER-1,M,1950-02-02,2012-01-01,,in_force,term,20,1000",
        "HOLDER-BAD,M,1933-13-31,2012-01-01,,in_force,term,20,1000",
        "HOLDER-OLD,M,1890-02-02,2012-01-01,,in_force,term,20,90000000",
    ]
    upload = {"file": ("HOLDERS.csv", "\n".join(rows))}
    book = client.post("/v1/books", files=upload, data={"keep": "agent"}).raise_for_status().json()
    period = ["2015-01-01", "2024-12-31"]
    study = finished(client, "/v1/studies", book_id=book["id"], period=period)
    ratio = {"standard_id": table_id(client), "simulations": 0}
    table = finished(client, "/v1/graduations", study_id=study["id"], sex="male", **ratio)
    assert "HOLDER" not in client.get(f"/v1/graduations/{table['id']}").text
    assert is_stored(service, "HOLDER-AGENT")
    assert client.post(f"/v1/books/{book['id']}/erase").is_success
    assert not is_stored(service, "HOLDER")
    assert not is_stored(service, "1933-13-31")
    kept = client.get(f"/v1/studies/{study['id']}").json()
    assert kept["result"]["deaths"] == study["result"]["deaths"] > 0
    assert client.get(f"/v1/studies/{study['id']}/table").is_success
    refusal(client.get(f"/v1/studies/{study['id']}/records"), 410)
    refusal(client.post("/v1/studies", json={"book_id": book["id"], "period": period}), 410)


@pytest.mark.thorough
@pytest.mark.parametrize("wait", [120, 0], ids=["ended", "under way"])
def test_an_erased_batch_has_no_rows(service, wait):
    client = service.client
    rows = "national_id,age\nINSURED-X,INSURED-Y\n" + "INSURED-1,40\n" * 100_000
    made = client.post(
        "/v1/quotes/batch",
        params=POLICY | {"wait": wait},
        files={"file": ("INSURED.csv", rows)},
        headers=service.keys["broker"],
    )
    address = made.headers["location"]
    for part in ("", "/rows"):
        refusal(client.get(address + part, headers=service.keys["rival"]), 404)
    assert is_stored(service, "INSURED")
    erased = client.post(f"{address}/erase").json()
    assert not is_stored(service, "INSURED")
    if wait:
        assert (erased["result"]["row_count"], erased["result"]["error_count"]) == (100_001, 1)
        refusal(client.get(f"{address}/rows", headers=service.keys["broker"]), 410)
    assert client.get(address).json()["status"] in ("succeeded", "cancelled")


def test_a_price_key_reads_only_its_own_quotes(service):
    def listed(name):
        items = service.client.get("/v1/quotes", headers=service.keys[name]).json()["items"]
        return {item["created_by"] for item in items}

    request = POLICY | {"age": 40, "record": True}
    for name in ("rival", "broker"):
        made = service.client.post("/v1/quotes", json=request, headers=service.keys[name])
    assert (listed("broker"), listed("rival")) == ({"broker"}, {"rival"})
    assert listed("sheet") >= {"broker", "rival"}
    assert service.client.get(made.headers["location"], headers=service.keys["broker"]).is_success
    refusal(service.client.get(made.headers["location"], headers=service.keys["rival"]), 404)


def test_a_retention_period_erases_its_own_kind_when_its_time_is_up(tmp_path, database_url):
    periods = {"retention_days": f"quote={1 / 86_400},book=1", "worker_timeout_seconds": 1}
    with Server(tmp_path, database_url, **periods) as server:
        client = server.client
        publish(client, name="kept", mortality={"total": table_id(client)}, interest=0.05)
        book = client.post("/v1/books", content="date_of_birth,sex\n1950-01-01,M\n")
        address = record(server, "PERSON-IN-A-QUOTE").headers["location"]
        assert eventually(lambda: client.get(address).json()["erased_by"]) == "retention period"
        eventually(lambda: not is_stored(server, "PERSON-IN-A-QUOTE"))
        assert client.get(book.headers["location"]).json()["erased_at"] is None
