import pytest
from defusedxml.ElementTree import fromstring

from tests.data import REFERENCE, outside_data
from tests.formats.tables.collection import published
from tests.pricing import codes, quote
from tests.servers import refusal

STANDARD_TABLE = (REFERENCE / "standard_ultimate_life_table.csv").read_bytes()
SELECT_TABLE = "issue age,1,2,ultimate\n60,.01,.02,.05\n61,.03,.04,.06\n62,,,1"
LIFE_ANNUITY = {"product": "annuity", "age": 65}


def upload(client, **request):
    response = client.post("/v1/tables", **request)
    assert response.status_code == 201, response.text
    assert response.headers["location"] == f"/v1/tables/{response.json()['id']}"
    return response.json()


def rates(client, table):
    return client.get(f"/v1/tables/{table['id']}/rates").json()["rows"]


def test_a_table_is_stored_to_the_last_digit_then_deleted(client):
    table = upload(client, files={"file": ("sult.csv", STANDARD_TABLE)}, data={"sex": "total"})
    assert (table["name"], table["sex"], table["select_period"]) == ("sult.csv", "total", 0)
    lines = STANDARD_TABLE.decode().split()[1:]
    expected = [tuple(map(float, line.split(","))) for line in lines]
    assert [(row["age"], row["q"]) for row in rates(client, table)] == expected
    assert client.get("/v1/tables", params={"name": "sult.csv"}).json()["items"] == [table]
    assert client.delete(f"/v1/tables/{table['id']}").status_code == 204
    refusal(client.get(f"/v1/tables/{table['id']}/rates"), 404)


@pytest.mark.parametrize(
    ("title", "given", "sex", "warned"),
    [
        ("Standard Female", {}, "female", False),
        ("Table B (80% Male)", {}, None, False),
        ("Standard Male", {"sex": "female"}, "female", True),
    ],
)
def test_a_title_gives_the_sex_unless_the_caller_does(client, title, given, sex, warned):
    table = upload(client, files={"file": (f"{title}.csv", STANDARD_TABLE)}, data=given)
    assert (table["sex"], "sex_mismatch" in str(table["warnings"])) == (sex, warned)


def test_a_table_titled_for_men_refuses_a_quote_for_a_woman(client):
    table = upload(client, files={"file": ("Standard Male.csv", STANDARD_TABLE)})
    policy = {"product": "whole_life", "age": 40, "sex": "female", "interest": 0.05}
    quote = client.post("/v1/quotes", json={"mortality_id": table["id"], **policy})
    assert refusal(quote)["code"] == "sex_mismatch"


def test_tmo_2008_takes_its_name_from_the_file(client):
    content = outside_data("xtbml", "t2569.xml").read_bytes()
    table = upload(client, content=content, headers={"content-type": "application/xml"})
    assert (table["name"], table["ages"]) == ("TMO08 \N{EN DASH} Standard Male", [0, 99])
    assert rates(client, table)[0] == {"age": 0, "duration": None, "q": 0.0010462}


@pytest.mark.parametrize("export", ["xtbml", "rates?format=csv", "rates?format=xlsx", "rates"])
def test_every_export_of_a_select_table_can_be_uploaded_again(client, export):
    table = upload(client, content=SELECT_TABLE)
    assert (table["ages"], table["select_ages"], table["select_period"]) == ([62, 64], [60, 61], 2)
    again = upload(client, content=client.get(f"/v1/tables/{table['id']}/{export}").content)
    assert rates(client, again) == rates(client, table)


def test_json_rows_make_a_table(client):
    table = upload(
        client, json={"name": "ตาราง", "rows": [{"age": 99, "q": 0.4}], "closure": "none"}
    )
    assert (table["name"], table["warnings"][0]["code"]) == ("ตาราง", "table_not_closed")


def test_a_refused_file_stores_nothing(client):
    problem = refusal(client.post("/v1/tables?name=bad", content="age,q\n60,0.5\n61,12.5"))
    assert (problem["code"], problem["detail"][:17]) == ("invalid_rate", 'Row 3, column "q"')
    two_files = [("file", STANDARD_TABLE), ("file", STANDARD_TABLE)]
    assert refusal(client.post("/v1/tables?name=bad", files=two_files))["code"] == "too_many_files"
    assert client.get("/v1/tables?name=bad").json()["items"] == []


@pytest.mark.parametrize("query", ["year=2030", "cohort=1980"])
def test_a_projections_xtbml_holds_the_q_of_its_life_table(client, thai_projection, query):
    path = f"/v1/projections/{thai_projection('male')}"
    table = upload(client, content=client.get(f"{path}/xtbml?{query}").content)
    expected = [
        (row["age"], row["q"]) for row in client.get(f"{path}/table?{query}").json()["rows"]
    ]
    assert [(row["age"], row["q"]) for row in rates(client, table)] == expected
    assert query[-4:] in table["name"]


def test_an_exported_mean_of_years_prices_as_that_period_does(client, thai_projection):
    projection = thai_projection("male")
    exported = client.get(f"/v1/projections/{projection}/xtbml?period=2013-2022")
    policy = {"product": "whole_life", "age": 30, "interest": 0.03}
    on_table = quote(client, mortality_id=upload(client, content=exported.content)["id"], **policy)
    on_period = quote(client, mortality_id=projection, period=[2013, 2022], **policy)
    assert on_table["net_premium"] == on_period["net_premium"]


def test_a_whole_projection_is_exported_by_age_and_year(client, thai_projection):
    path = f"/v1/projections/{thai_projection('male')}"
    document = fromstring(client.get(f"{path}/xtbml").content)
    q = float(document.findtext("Table/Values/Axis[@t='40']/Axis/Y[@t='2030']"))
    assert q == pytest.approx(client.get(f"{path}/table?year=2030").json()["rows"][40]["q"], 1e-12)


def priced(client, table, **policy):
    return quote(client, mortality_id=table["id"], **{"interest": 0, "amount": 1} | policy)


def single(client, table, **policy):
    return priced(client, table, **policy)["net_single_premium"]


def case(name):
    return (REFERENCE / "tables" / name).read_bytes()


def test_am92_gives_its_published_survivors(client):
    table = upload(client, content=published(2360))
    survival = single(client, table, product="pure_endowment", age=40, term=25)
    assert survival == pytest.approx(8821.2612 / 9854.3036, abs=1e-7)
    term = single(client, table, product="term", age=60, term=2, interest=0.04, amount=100_000)
    assert term == pytest.approx(1353.07, abs=0.005)


@pytest.mark.parametrize("part", [{}, {"part": 1}])
def test_parts_that_make_one_table_are_read_as_one(client, part):
    select = upload(client, content=case("one_year_select.xml"), params=part)
    assert single(client, select, product="term", age=50, term=2) == pytest.approx(0.0249)
    abridged = upload(client, content=case("abridged.xml"), params=part)
    answer = priced(client, abridged, product="term", age=1, term=1)
    assert answer["net_single_premium"] == pytest.approx(1 - 0.98**0.25)
    assert "single_ages_made" in codes(answer)


def test_a_table_of_accidents_cautions_every_price(client):
    table = upload(client, content=case("accident_only.xml"))
    adjusted = client.post("/v1/adjustments", json={"mortality_id": table["id"]}).json()
    for each in (table, adjusted):
        assert "not_all_causes" in codes(priced(client, each, product="annuity", age=65, term=3))


def test_the_1971_gam_prices_a_life_annuity(client):
    answer = priced(client, upload(client, content=published(818)), **LIFE_ANNUITY, interest=0.04)
    assert answer["net_single_premium"] == pytest.approx(11.1717, abs=5e-5)
    assert codes(answer) == ["table_closed"]


TO_90 = "age,q\n89,0.2\n90,0.25"


@pytest.mark.parametrize(
    ("closure", "value", "ages"), [("next_age", 2.4, [91, 91]), ("last_age", 1.8, [90, 90])]
)
def test_the_sender_chooses_a_closure(client, closure, value, ages):
    table = upload(client, content=TO_90, params={"closure": closure})
    assert table["closure"] == {"method": closure, "ages": ages}
    assert single(client, table, product="annuity", age=89) == pytest.approx(value)


def test_a_closure_is_told_only_where_it_bears_on_the_price(client):
    table = upload(client, content=TO_90)
    assert (table["ages"], table["closure"]["ages"]) == ([89, 90], [91, 120])
    assert codes(priced(client, table, product="term", age=89, term=2)) == []
    assert "priced_beyond_table" in codes(priced(client, table, product="annuity", age=89))
    assert client.get(f"/v1/tables/{table['id']}/table").json()["rows"][-1]["age"] == 120


def test_a_table_of_employees_stays_open(client):
    table = upload(client, content=published(3398))
    policy = {"mortality_id": table["id"], "interest": 0, **LIFE_ANNUITY}
    assert refusal(client.post("/v1/quotes", json=policy))["code"] == "cover_outlasts_table"


@pytest.mark.parametrize("export", ["xtbml", "table?format=csv"])
def test_a_projections_export_by_year_prices_as_it_does(client, thai_projection, export):
    projection = {"id": thai_projection("male")}
    table = upload(
        client, content=client.get(f"/v1/projections/{projection['id']}/{export}").content
    )
    for year in ({}, {"issue_year": 2030}, {"period": [2015, 2020]}):
        ours, theirs = (
            single(client, each, **LIFE_ANNUITY, **year) for each in (table, projection)
        )
        assert ours == pytest.approx(theirs, rel=1e-12)


@pytest.mark.thorough
@pytest.mark.parametrize("export", ["xtbml", "rates?format=csv"])
@pytest.mark.parametrize("number", [1501, 1578, 2360, 2952, 2965, 3252])
def test_an_exported_table_prices_alike_when_uploaded_again(client, number, export):
    table = upload(client, content=published(number))
    again = upload(client, content=client.get(f"/v1/tables/{table['id']}/{export}").content)
    policy = LIFE_ANNUITY | {"issue_year": 2005}
    assert single(client, again, **policy) == single(client, table, **policy)
    if export == "xtbml":
        assert (again["sex"], again["age_basis"]) == (table["sex"], table["age_basis"])
