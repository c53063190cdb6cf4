from html.parser import HTMLParser

import pandas as pd
import pytest

from tests.data import THAILAND
from tests.pricing import publish, quote, table_id
from tests.servers import finished, refusal

CAUSES = ("mortality_level", "mortality_trend", "interest", "lapses", "expenses", "other")
TERM = {"product": "term", "sex": "male", "age": 45, "term": 20, "amount": 100_000}
MARKUP = "<img src=x onerror=alert(1)>"


class Page(HTMLParser):
    def __init__(self, response):
        super().__init__()
        assert response.status_code == 200, response.text
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(response.text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += f"{data} "


def changes_of(client, basis, **query):
    response = client.get(f"/v1/bases/{basis}/changes", params=query)
    assert response.status_code == 200, response.text
    found = response.json()
    rows = (row for row in found["premiums"] if row["sex"] == "male")
    return found, next(row for row in rows if row["policy"] == "Term, 20 years at 45")


def adjusted(client, **fields):
    return client.post("/v1/adjustments", json={"mortality_id": table_id(client), **fields}).json()[
        "id"
    ]


@pytest.fixture(scope="module")
def refreshed(client):
    """A basis on the Thai data to 2007, and its refresh on all of it."""
    rows, ids = pd.read_csv(THAILAND).query("year >= 1999"), []
    for name, kept in ((MARKUP, rows.query("year <= 2007")), ("To 2009", rows)):
        file = {"file": kept.to_csv(index=False)}
        ids.append(client.post("/v1/datasets", params={"name": name}, files=file).json()["id"])
    first = finished(client, "/v1/forecasts", dataset_id=ids[0], ages=[20, 89], simulations=100)
    publish(client, name="yearly", mortality=first["result"]["mortality"], interest=0.03)
    return finished(client, "/v1/forecasts", like="yearly", dataset_id=ids[1])


def test_each_cause_is_the_step_between_two_real_quotes(client):
    old = {"name": "causes", "mortality": {"male": table_id(client)}, "interest": 0.05}
    new = {
        "mortality": {"male": adjusted(client, multiplier=0.8)},
        "interest": 0.03,
        "expenses": {"initial_per_policy": 200},
    }
    publish(client, **old)
    publish(client, **old | new)
    found, row = changes_of(client, "causes")
    premiums = []
    for count in range(4):
        publish(client, **old | dict(list(new.items())[:count]) | {"name": "on-the-way"})
        premiums.append(quote(client, basis="on-the-way", **TERM)["gross_premium"])
    steps = pd.Series(premiums).diff()
    assert (row["before"], row["after"]) == pytest.approx((premiums[0], premiums[-1]))
    assert [row[cause] for cause in CAUSES] == pytest.approx(
        [steps[1], 0, steps[2], 0, steps[3], 0]
    )
    assert {"field": "interest", "before": 0.05, "after": 0.03} in found["inputs"]
    assert found["compare_with"] == "causes@1"


def test_improvement_from_the_year_of_issue_is_all_trend(client):
    old = {"mortality": {"male": table_id(client)}, "interest": 0.03, "issue_year": 2030}
    improved = adjusted(client, improvement={"base_year": 2030, "rate": 0.02})
    publish(client, name="flat", **old)
    publish(client, name="improving", **old | {"mortality": {"male": improved}})
    found, row = changes_of(client, "improving", compare_with="flat")
    assert row["mortality_level"] == pytest.approx(0, abs=1e-9)
    assert row["mortality_trend"] == pytest.approx(row["after"] - row["before"])
    at_40 = next(each for each in found["rates"] if each["age"] == 40)
    assert at_40["rate_change"] == pytest.approx(0, abs=1e-12)
    assert (at_40["improvement_before"], at_40["improvement_after"]) == pytest.approx(
        (0, 0.02), abs=1e-12
    )


def test_a_first_version_has_nothing_to_compare_with(client):
    publish(client, name="alone", mortality={"male": table_id(client)}, interest=0.03)
    assert refusal(client.get("/v1/bases/alone/changes"))["code"] == "nothing_to_compare"


def test_a_refresh_is_priced_and_compared_before_it_is_published(client, refreshed):
    found, row = changes_of(client, refreshed["id"])
    assert found["issue_year"] == 2010
    assert {"field": "fit, male: years", "before": [1999, 2007], "after": [1999, 2009]} in found[
        "inputs"
    ]
    assert client.get("/v1/bases/yearly").json()["version"] == 1
    draft = quote(client, basis=refreshed["id"], **TERM)
    publish(client, **refreshed["result"]["basis"] | {"name": "yearly-published"})
    published = quote(client, basis="yearly-published", **TERM)
    assert draft["gross_premium"] == published["gross_premium"] == pytest.approx(row["after"])
    assert sum(row[cause] for cause in CAUSES) == pytest.approx(row["after"] - row["before"])


def test_a_report_loads_nothing_and_shows_users_text_as_text(client, refreshed):
    basis = client.get("/v1/bases/yearly@1").json()
    fit = client.get(f"/v1/projections/{basis['inputs'][0]}").json()["inputs"][0]
    dataset = client.get(f"/v1/fits/{fit}").json()["inputs"][0]
    window = {"dataset_id": dataset, "sex": "male", "ages": [20, 89]}
    backtest = finished(client, "/v1/backtests", **window, models=["lee_carter"], simulations=50)
    page = Page(client.get("/v1/bases/yearly@1/report"))
    assert not page.tags & {"img", "script", "link"}
    assert not page.attributes & {"src", "href"}
    assert "svg" in page.tags
    premium = quote(client, basis="yearly@1", **TERM)["gross_premium"]
    for wanted in (MARKUP, f"{premium:,.2f}", basis["id"], fit, dataset, backtest["id"]):
        assert wanted in page.text


def test_a_drafts_report_says_so_and_shows_the_change(client, refreshed):
    text = Page(client.get(f"/v1/bases/{refreshed['id']}/report")).text
    for wanted in (
        "not published",
        "What differs from yearly@1",
        "1999 to 2007",
        "Mortality trend",
    ):
        assert wanted in text
