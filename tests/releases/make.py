"""`python -m tests.releases.make` keeps a small database of this schema, with its answers.

Run it once for each released schema, and never again for one that is here already.
"""

import json
import lzma
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from tests.data import EXAMPLES, REFERENCE, ROOT, THAILAND_ILLNESS
from tests.servers import Server, command, finished, upload_thailand

FEW = {"simulations": 12, "horizon": 6}
WINDOW = {"sex": "male", "ages": [50, 89], "years": [1999, 2009]}
FORECASTS = [
    ({"model": "lee_carter"}, {"uncertainty": "classical", "closure": "coale_kisker"}),
    ({"model": "m7", "distribution": "binomial"}, {"uncertainty": "index", "jump_off": "observed"}),
    ({"model": "wang"}, {"uncertainty": "bootstrap"}),
    ({"model": "proportional_hazard"}, {}),
    ({"ages": [0, 89]}, {}),
]
SELECT_TABLE = "age,duration,q\n60,1,0.001\n60,2,0.002\n" + "".join(
    f"{age},,{(age - 59) / 41}\n" for age in range(60, 101)
)
LIFE_PRODUCTS = [
    {"product": "term", "term": 20, "premium_frequency": 12},
    {"product": "whole_life", "death_timing": "moment_of_death"},
    {"product": "endowment", "term": 10, "reserves": True},
    {"product": "annuity", "guaranteed_period": 5, "second_life": {"age": 62, "status": "joint"}},
    {"product": "pension", "retirement_age": 65, "death_benefit": 5000},
]
ILLNESS_PRODUCTS = [{"product": "critical_illness", "term": 4, "acceleration": 0.5}]
PRICING = {
    "interest": [{"term": 1, "rate": 0.02}, {"term": 30, "rate": 0.04}],
    "expenses": {"initial_per_policy": 50, "renewal_share_of_premium": 0.05},
}
SOLD = {
    "lapses": [0.1, 0.05],
    "surrender_values": [0, 0.9],
    "commission": [0.08, 0.02],
    "reserving": {"interest": 0.015},
    "profit": {"discount_rate": 0.08, "margin": 0.05},
    "classes": {"smoker": {"multiplier": 1.7}},
}
SOLD_PRODUCTS = [
    {"product": "endowment", "term": 10, "risk_class": "smoker", "profit_test": True},
    {"product": "term", "term": 15, "benefit_pattern": "mortgage", "loan_interest": 0.06},
    {
        "product": "annuity",
        "second_life": {"age": 57, "sex": "female", "status": "reversionary", "share": 0.5},
    },
    *ILLNESS_PRODUCTS,
]
PARTS = {
    "datasets": ["/data?format=csv"],
    "fits": ["/parameters"],
    "projections": ["/table?year=2014"],
    "illness-models": ["/table"],
    "tables": ["/rates"],
    "scales": ["/rates"],
    "books": ["/errors"],
    "studies": ["/table?by=sex,smoker", "/lapses"],
    "graduations": ["/rates", "/table"],
    "adjustments": ["/table?year=2014"],
    "valuations": ["/cash-flows", "/groups", "/policies"],
    "forecasts": [],
    **{name: [] for name in ("portfolios", "target-projections", "comparisons", "backtests")},
    **{name: [] for name in ("bases", "quotes", "batches")},
}


def post(client, path, **request):
    return client.post(f"/v1/{path}", **request).raise_for_status().json()


def store_mortalities(client):
    """One of each kind and link."""
    window = {"dataset_id": upload_thailand(client), **WINDOW}
    steps = [{"step": "replace_old_ages", "from_age": 90}]
    post(client, f"datasets/{window['dataset_id']}/preparations", json={"steps": steps})
    finished(client, "/v1/comparisons", **window, models=["lee_carter", "cbd"])
    finished(client, "/v1/backtests", **window, models=["lee_carter"], simulations=100)
    found = []
    for fit, forecast in FORECASTS:
        fit_id = finished(client, "/v1/fits", **window | fit)["id"]
        found.append(finished(client, "/v1/projections", fit_id=fit_id, **FEW, **forecast)["id"])
    whole = found[-1]
    insured = post(client, "datasets?sex=male", content="year,age,deaths,exposure\n2009,60,31,2900")
    expert = {"weight": 1, "values": [{"year": 2010, "e": 72}, {"year": 2015, "e": 73}]}
    targets = {"years": [2010, 2015], "standard_id": whole, "expert": expert}
    sult = (REFERENCE / "standard_ultimate_life_table.csv").read_bytes()
    illness = post(client, "datasets", content=THAILAND_ILLNESS.read_bytes())["id"]
    others = [
        finished(client, "/v1/portfolios", projection_id=whole, dataset_id=insured["id"]),
        finished(client, "/v1/target-projections", **targets),
        post(client, "tables", content=sult),
        post(client, "tables", content=SELECT_TABLE),
        finished(client, "/v1/illness-models", dataset_id=illness, sex="male", simulations=12),
    ]
    return found + [other["id"] for other in others]


def store_an_insurers_work(client):
    """From a forecast and a book to a valuation. Gives the mortalities, and policies to quote."""
    window = {"dataset_id": upload_thailand(client), "ages": [20, 89], "simulations": 12}
    both = finished(client, "/v1/forecasts", **window, horizon=30)["result"]["mortality"]
    rows = (EXAMPLES / "invented_term_policies.csv").read_text().splitlines()[:1500]
    book = post(client, "books?keep=smoker", content="\n".join([*rows, rows[1]]))["id"]
    period = ["2015-01-01", "2024-12-31"]
    study = finished(client, "/v1/studies", book_id=book, period=period, expected=both)["id"]
    own = [
        finished(client, "/v1/graduations", study_id=study, sex="male", simulations=12, **how)["id"]
        for how in ({}, {"select_period": 1}, {"method": "gompertz"})
    ]
    rates = "age,q\n" + "".join(f"{age},{1.1 ** (age - 112)}\n" for age in range(20, 100))
    table = post(client, "tables?age_basis=nearest_birthday", content=rates)["id"]
    scale = post(client, "scales", json={"rows": [{"age": "0+", "rate": 0.012}]})["id"]
    steps = [
        {"mortality_id": own[0], "improvement": {"base_year": 2020, "projection_id": both["male"]}},
        {
            "mortality_id": table,
            "age_shift": -2,
            "improvement": {"base_year": 2005, "scale_id": scale},
        },
        {
            "mortality_id": both["male"],
            "blend": {"mortality_id": both["female"], "weight": 0.4},
            "multiplier": 0.9,
        },
    ]
    adjusted = [post(client, "adjustments", json=each)["id"] for each in steps]
    illness = client.get("/v1/illness-models").json()["items"][0]["id"]
    sold = {"name": "sold", "mortality": both, **PRICING, **SOLD}
    post(client, "bases", json=sold | {"interest": 0.05})
    post(client, "bases", json=sold | {"illness": {"male": illness}})
    valued = {"book_id": book, "basis": "sold", "valuation_date": "2024-12-31", "group_by": ["sex"]}
    finished(client, "/v1/valuations", **valued, stresses="solvency_ii", compare_with="sold@1")
    life = {"basis": "sold@2", "sex": "male", "age": 60, "amount": 10_000}
    return [*own, table, *adjusted], [life | product for product in SOLD_PRODUCTS]


def store_quotes(client, mortalities):
    policies = []
    for version, mortality in enumerate(mortalities, start=1):
        post(client, "bases", json={"name": "kept", "mortality": {"male": mortality}, **PRICING})
        products = ILLNESS_PRODUCTS if mortality.startswith("illness") else LIFE_PRODUCTS
        life = {"basis": f"kept@{version}", "sex": "male", "age": 60, "amount": 1000}
        for product in products:
            second = product.get("second_life")
            policies.append(
                life | product | ({"second_life": second | {"sex": "male"}} if second else {})
            )
    post(client, "quotes", json=policies[0] | {"record": True})
    rows = "age\n" + "60\n" * 100_001
    client.post(
        "/v1/quotes/batch?basis=kept@8&sex=male&product=whole_life&wait=120", content=rows
    ).raise_for_status()
    return policies


def read(client, request):
    """A GET's path, or the body of a quote."""
    if isinstance(request, dict):
        return post(client, "quotes", json=request)
    answer = client.get(request).raise_for_status()
    return answer.json() if "json" in answer.headers["content-type"] else answer.text


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with Server(folder) as server:
            client = server.client
            mortalities = store_mortalities(client)
            more, requests = store_an_insurers_work(client)
            requests += store_quotes(client, mortalities + more)
            for path, parts in PARTS.items():
                items = client.get(f"/v1/{path}").json()["items"]
                assert items, path
                requests += [
                    f"/v1/{path}/{item['id']}{part}" for item in items for part in ["", *parts]
                ]
            answers = [[request, read(client, request)] for request in requests]
        with Server(folder, None, "--no-worker") as server:
            fit = {"dataset_id": upload_thailand(server.client), **WINDOW}
            queued = post(server.client, "fits", json=fit)["id"]
        key = command(
            server.database_url, "keys", "create", "kept", "--role", "actuary"
        ).stdout.strip()
        with closing(sqlite3.connect(folder / "lifecast.db")) as database:
            (schema,) = database.execute("SELECT version_num FROM alembic_version").fetchone()
            database.execute("VACUUM INTO ?", [str(folder / "copy.db")])
        kept = Path(__file__).with_name(schema)
        kept.mkdir()
        (kept / "lifecast.db.xz").write_bytes(lzma.compress((folder / "copy.db").read_bytes()))
        description = (ROOT / "docs" / "openapi.json").read_bytes()
        (kept / "openapi.json.xz").write_bytes(lzma.compress(description))
        expected = {"key": key, "queued_fit": queued, "answers": answers}
        (kept / "answers.json.xz").write_bytes(lzma.compress(json.dumps(expected).encode()))


if __name__ == "__main__":
    main()
