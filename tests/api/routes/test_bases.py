import pytest

from tests.pricing import codes, peer_value, publish, quote, table_id
from tests.servers import refusal

POLICY = {"product": "term", "sex": "male", "age": 45, "term": 20, "amount": 100_000}


def test_a_version_keeps_its_premium_when_its_name_moves_on(client):
    basis = {"name": "ชีวิต retail", "mortality": {"male": table_id(client)}}
    first = publish(client, **basis, interest="5%", rounding={"decimals": 2})
    query = {"basis": basis["name"], **POLICY}
    expected = round(100_000 * peer_value("premium_term", 45, 20), 2)
    assert client.get("/v1/premium", params=query).text == str(expected)

    assert publish(client, **basis, interest=0.01)["version"] == 2
    assert float(client.get("/v1/premium", params=query).text) > expected
    assert quote(client, **query)["assumptions"]["basis"] == "ชีวิต retail@2"
    assert quote(client, **POLICY, basis="ชีวิต retail@1")["gross_premium"] == expected
    for reference in (first["id"], "ชีวิต retail@1"):
        assert client.get(f"/v1/bases/{reference}").json() == first
    listed = client.get("/v1/bases", params={"name": basis["name"]}).json()["items"]
    assert [each["version"] for each in listed] == [2, 1]
    refusal(client.get("/v1/bases/ชีวิต retail@3"), 404)
    refusal(client.delete(f"/v1/bases/{first['id']}"), 405)
    refusal(client.delete(f"/v1/tables/{table_id(client)}"), 409)


def test_each_life_takes_the_mortality_of_its_sex(client, thai_projection):
    mortality = {"male": thai_projection("male"), "total": table_id(client)}
    publish(client, name="couples", mortality=mortality, interest=0.05, issue_year=2026)
    second = {"age": 62, "sex": "female", "status": "joint"}
    answer = quote(client, **POLICY, basis="couples", second_life=second)
    assumed = answer["assumptions"]
    assert [assumed["mortality_id"], assumed["second_life"]["mortality_id"]] == [
        *mortality.values()
    ]
    assert (assumed["issue_year"], assumed["path_count"]) == (2026, 200)
    assert "issue_year_assumed" not in codes(answer)


def test_a_basis_is_not_overridden_in_silence(client):
    rounding = {"decimals": 0, "mode": "up"}
    publish(client, name="men", mortality={"male": table_id(client)}, interest=0, rounding=rounding)
    policy = {"basis": "men", **POLICY}
    for change, code in [
        ({"interest": 0.05}, "fixed_by_basis"),
        ({"sex": "female"}, "sex_not_covered"),
        ({"sex": None}, "sex_not_covered"),
    ]:
        assert refusal(client.post("/v1/quotes", json=policy | change))["code"] == code
    assert codes(quote(client, **policy | {"amount": 1})) == ["coarse_rounding"]


def test_another_mortality_is_compared_on_the_rest_of_the_basis(client, thai_projection):
    expenses = {"initial_share_of_premium": 0.2, "renewal_share_of_premium": 0.2}
    mortality = {"male": thai_projection("male")}
    publish(
        client, name="loaded", mortality=mortality, interest=0.05, expenses=expenses, period=2020
    )
    request = {"basis": "loaded", **POLICY, "mortalities": [{}, {"mortality_id": table_id(client)}]}
    request["mortalities"] += [{"period": 2020}, {"period": 2040}]
    own, other, same_year, later = client.post("/v1/quotes/compare", json=request).json()["rows"]
    assert (own["basis"], own["gross_premium_ratio"]) == ("loaded@1", 1)
    assert later["gross_premium_ratio"] < same_year["gross_premium_ratio"] == 1
    expected = 100_000 * peer_value("premium_term", 45, 20) / 0.8
    assert other["gross_premium"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"name": "a@1"}, 422),
        ({"interest": 3}, 422),
        ({"mortality": {}}, 422),
        ({"period": 2020}, 422),
        ({"mortality": {"male": "table_0000000000000000"}}, 404),
    ],
)
def test_a_refused_basis_is_not_stored(client, change, status):
    basis = {"name": "refused", "mortality": {"male": table_id(client)}, "interest": 0.03}
    refusal(client.post("/v1/bases", json=basis | change), status)
    refusal(client.get("/v1/bases/refused"), 404)
