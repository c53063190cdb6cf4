import re

from tests.pricing import quote
from tests.servers import Server

LISTS = ("datasets", "fits", "projections", "illness-models", "bases", "books", "adjustments")


def test_it_prints_a_quote_with_its_band_and_addresses_that_answer(example):
    figures = re.search(r"([\d,.]+) a year \(95% band ([\d,.]+) to ([\d,.]+)\)", example.output)
    premium, lower, upper = (float(figure.replace(",", "")) for figure in figures.groups())
    assert lower < premium < upper
    answers = {
        url: example.client.get(url) for url in re.findall(r"http://\S+/\S*", example.output)
    }
    assert [answer.status_code for answer in answers.values()] == [200] * 4
    (served,) = (answer.text for url, answer in answers.items() if "/premium" in url)
    assert round(float(served), 2) == premium
    assert "100%" in example.log
    assert "in 2026" in example.output
    assert "17 years after the data ends" in example.output


def test_it_projects_both_sexes_from_the_sound_years(example):
    fits = [
        example.client.get("/v1/fits", params={"name": f"Thailand, {sex}"})
        for sex in ("male", "female")
    ]
    assert [fit.json()["items"][0]["request"]["years"] for fit in fits] == [[1999, 2009]] * 2


def test_the_invented_policies_end_in_a_basis_with_bands(example):
    policy = {"product": "term", "sex": "female", "age": 40, "term": 20}
    own = quote(example.client, basis="invented-own-table", **policy)
    (study,) = example.client.get("/v1/studies?name=Invented term policies").json()["items"]
    lower, upper = own["bands"]["gross_premium"]
    assert lower < own["gross_premium"] < upper
    assert own["assumptions"]["lapses"] == study["result"]["lapses"]


def test_a_second_start_stores_nothing_new(example, tmp_path):
    def stored():
        return [
            [item["id"] for item in example.client.get(f"/v1/{path}?limit=500").json()["items"]]
            for path in LISTS
        ]

    before = stored()
    with Server(tmp_path, example.database_url, "--example", "--no-worker") as second:
        assert second.output.splitlines()[:4] == example.output.splitlines()[:4]
    assert stored() == before
