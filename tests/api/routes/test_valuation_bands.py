import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.pricing import codes, quote, table_id, warning
from tests.servers import finished
from tests.valuations import ANNUITY, PATH, SPOUSE, TERM, TODAY, basis, plain, rows, valuation


def test_bands_are_of_the_total_on_each_path_so_term_cover_offsets_annuities(client, thai_basis):
    made = valuation(client, [TERM, ANNUITY | {"count": 8}], thai_basis, group_by=["product"])
    paths, groups = rows(client, made, "paths").liability, rows(client, made, "groups")
    lower, upper = made["result"]["bands"]["liability"]
    assert_allclose([lower, upper], np.quantile(paths, [0.025, 0.975]))
    assert len(paths) == made["result"]["path_count"] == 200
    assert groups.liability.sum() == pytest.approx(made["result"]["liability"])
    assert upper - lower < (groups.liability_upper - groups.liability_lower).sum() / 2
    assert "not one-year capital" in warning(made, "run_off_band")["message"]
    assert "paths_unmatched" not in codes(made)


@pytest.mark.parametrize("step", ["year", "month"])
def test_the_band_of_a_cash_flow_is_that_of_the_payment_valued_alone(client, thai_projection, step):
    free = basis(client, mortality={"total": thai_projection("male")}, interest=0)
    two = {"second_life.age": 70, "second_life.status": "last_survivor", "issue_date": "2019-05-17"}
    paid = ANNUITY | two | {"sex": "male"}
    flows = rows(client, valuation(client, [paid], free), "cash-flows", step=step)
    alone = valuation(client, [paid | {"product": "pure_endowment", "term": 16}], free)["result"]
    row = flows.iloc[10 if step == "year" else 124]
    assert_allclose(
        [row.net_outgo, row.net_outgo_lower, row.net_outgo_upper],
        [alone["liability"], *alone["bands"]["liability"]],
    )


def test_paths_of_different_seeds_are_cautioned_wherever_they_meet(
    client, thai_fit, thai_projection, thai_basis
):
    options = {"uncertainty": "classical", "simulations": 150, "seed": 2}
    other = finished(client, "/v1/projections", fit_id=thai_fit("female"), **options)["id"]
    name = basis(client, mortality={"male": thai_projection("male"), "female": other})
    made = valuation(client, [TERM, ANNUITY], name)
    assert "paths_unmatched" in codes(made)
    assert made["result"]["path_count"] == 150
    alone = {"product": "annuity", "sex": "male", "age": 65, "amount": 1000}
    couple = alone | {"second_life": {"age": 62, "sex": "female", "status": "last_survivor"}}
    assert "paths_unmatched" in codes(quote(client, basis=name, **couple))
    assert "paths_unmatched" not in codes(quote(client, basis=name, **alone))
    assert "paths_unmatched" not in codes(quote(client, basis=thai_basis, **couple))
    blend = {
        "mortality_id": other,
        "blend": {"mortality_id": thai_projection("male"), "weight": 0.5},
    }
    blended = client.post("/v1/adjustments", json=blend).json()["id"]
    assert "paths_unmatched" in codes(quote(client, mortality_id=blended, interest=0.03, **alone))


def test_a_couple_on_a_table_and_a_projection_has_half_a_band(client, thai_projection):
    name = basis(client, mortality={"male": thai_projection("male"), "female": table_id(client)})
    couple = ANNUITY | {"second_life": {"age": 62, "sex": "male", "status": "joint"}}
    assert "partial_band" in codes(quote(client, basis=name, **couple))
    assert "partial_band" in codes(valuation(client, pd.json_normalize([couple]), name))


@pytest.mark.parametrize(
    "terms",
    [
        {"product": "term", "term": 20},
        {"product": "annuity", "deferral": 5, "guaranteed_period": 10},
        {"product": "annuity", "second_life": {"age": 60, "status": "reversionary", "share": 0.5}},
        {"product": "annuity", "second_life": {"age": 60, "status": "joint"}},
    ],
)
def test_the_spread_from_deaths_is_the_quotes_and_grows_with_the_root_of_the_count(client, terms):
    policy = terms | {"age": 65, "amount": 1000}
    expected = quote(client, basis=plain(client), **policy)["standard_deviation"]
    book = pd.json_normalize([policy | {"issue_date": TODAY, "premium": 0, "count": 100}])
    result = valuation(client, book, plain(client))["result"]
    assert result["spread"]["deaths"] == pytest.approx(10 * expected, rel=1e-9)
    ends = result["liability"] + np.array([-19.59964, 19.59964]) * expected
    assert_allclose(result["spread"]["combined_band"], ends, rtol=1e-6)


def test_a_group_of_a_book_with_thousands_of_cohorts_has_the_band_that_it_has_alone(
    client, thai_basis
):
    ages = range(40, 90)
    couples = [ANNUITY | SPOUSE | {"age": x, "second_life.age": y} for x in ages for y in ages]
    made = valuation(client, couples, thai_basis, group_by="age", monthly_bands=False)
    group = rows(client, made, "groups").iloc[0]
    alone = valuation(client, couples[: len(ages)], thai_basis)["result"]["bands"]["liability"]
    assert_allclose([group.liability_lower, group.liability_upper], alone, rtol=1e-6)
    monthly = client.get(f"{PATH}/{made['id']}/cash-flows", params={"step": "month"}).json()
    assert monthly["rows"][0]["net_outgo_lower"] is None
    assert warning(monthly, "no_monthly_bands")["remedy"]["fields"]["monthly_bands"]
