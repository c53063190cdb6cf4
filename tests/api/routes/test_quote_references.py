"""Quotes against lifecontingencies, and against the premiums of Yasungnoen (2015)."""

import pandas as pd
import pytest

from tests.data import reference
from tests.pricing import quote, standard, table_id

PEER = reference("life_contingencies.csv")


def peer_request(row):
    name = row.quantity
    request = {"age": row.age, "deferral": row.deferral}
    request |= {key: getattr(row, key) for key in ("term", "premium_term")}
    request = {key: int(value) for key, value in request.items() if pd.notna(value)}
    if name.startswith(("premium_", "reserve_")):
        product, frequency = name.partition("_")[2], row.frequency
        return request | {"product": product, "premium_frequency": frequency, "reserves": True}
    if name == "curtate_life_expectancy":
        return request | {"product": "annuity", "timing": "arrears", "interest": 0}
    if pd.notna(row.age2):
        status = "joint" if name.startswith("joint") else "last_survivor"
        request["second_life"] = {"age": row.age2, "status": status}
    if name.startswith(("increasing", "decreasing")):
        request["benefit_pattern"] = name.partition("_")[0]
    named = (each for each in ("annuity", "pure_endowment", "endowment") if each in name)
    return request | {
        "product": next(named, "term" if "term" in request else "whole_life"),
        "benefit_frequency": row.frequency,
        "timing": "arrears" if name == "annuity_immediate" else "advance",
    }


@pytest.mark.parametrize("quantity", PEER.quantity.unique())
def test_every_value_of_lifecontingencies_is_matched(client, quantity):
    for row in PEER[PEER.quantity == quantity].itertuples():
        answer = quote(client, **standard(client) | peer_request(row))
        found = answer["net_premium" if quantity.startswith("premium_") else "net_single_premium"]
        if quantity.startswith("reserve_"):
            found = {each["duration"]: each["net"] for each in answer["reserves"]}[row.duration]
        if quantity.endswith("second_moment"):
            found = found**2 + answer["standard_deviation"] ** 2
        assert found == pytest.approx(row.value, rel=1e-12, abs=0), row


@pytest.mark.parametrize(
    ("name", "product", "column", "tolerance"),
    [
        ("term_premiums", "term", "premium_per_1000", 0.006),
        ("whole_life_premiums", "whole_life", "premium_per_1000", 0.006),
        ("endowment_premiums_erroneous", "endowment", "recomputed_per_1000", 0.01),
    ],
)
def test_the_published_thai_premiums_are_reproduced(client, name, product, column, tolerance):
    rates, published = reference("premium_basis_q.csv"), reference(f"{name}.csv")
    if "status" in published:
        published = published[published.status == "ok"]
    tables = {
        sex: table_id(client, rows[["age", "q"]].to_csv(index=False).encode())
        for sex, rows in rates.groupby("sex")
    }
    policies = published.assign(mortality_id=published.sex.map(tables)).to_csv(index=False)
    query = {"product": product, "amount": 1000, "format": "json"}
    rows = client.post("/v1/quotes/batch", params=query, content=policies).json()["rows"]
    found = [row["net_single_premium"] for row in rows]
    assert found == pytest.approx(published[column].tolist(), abs=tolerance)
