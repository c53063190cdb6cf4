"""One request for each kind of job, on the example data."""

from itertools import product

from service.operations.core import runs
from tests.data import THAILAND, THAILAND_ILLNESS
from tests.pricing import publish
from tests.servers import finished, upload_thailand

BOOK = THAILAND.with_name("invented_term_policies.csv")
INSURED = "year,age,deaths,exposure\n" + "".join(f"2009,{x},{x},9000\n" for x in range(30, 70))
# Enough distinct policies for a job of two chunks.
POLICIES = "age,term,extra_mortality\n" + "".join(
    f"{age},{term},{extra}\n" for age, term, extra in product(range(20, 62), range(1, 41), range(3))
)


def requests(client):
    """Store their inputs, and give each kind's arguments of `client.post`."""

    def stored(path, content):
        return client.post(f"/v1/{path}", content=content).raise_for_status().json()["id"]

    def run(path, **request):
        return {"url": f"/v1/{path}", "json": request}

    dataset = {"dataset_id": upload_thailand(client), "years": [1999, 2009]}
    men = dataset | {"sex": "male", "ages": [0, 89]}
    illness_id = stored("datasets", THAILAND_ILLNESS.read_bytes())
    insured_id = stored("datasets?sex=male", INSURED)
    book_id = stored("books", BOOK.read_bytes())
    fit_id = finished(client, "/v1/fits", **men, model="lee_carter")["id"]
    classical = {"fit_id": fit_id, "uncertainty": "classical"}
    projection_id = finished(client, "/v1/projections", **classical, simulations=50)["id"]
    both = dict.fromkeys(("female", "male"), projection_id)
    basis = publish(client, name="every-kind", mortality=both, interest=0.03)["id"]
    expert = {"weight": 1, "values": [{"year": 2010, "e": 72}, {"year": 2015, "e": 73}]}
    known = {
        "backtest": run(
            "backtests", **men, models=["lee_carter", "apc"], origins=[2006, 2007], simulations=100
        ),
        "batch": {
            "url": f"/v1/quotes/batch?basis={basis}&product=term&sex=male",
            "content": POLICIES,
        },
        "comparison": run("comparisons", **men, models=["lee_carter", "apc", "plat"]),
        "fit": run("fits", **men, model="renshaw_haberman"),
        "forecast": run("forecasts", **dataset, simulations=100, horizon=30),
        "graduation": run("graduations", **dataset, sex="female"),
        "illness_model": run("illness-models", dataset_id=illness_id, sex="male", simulations=100),
        "portfolio": run("portfolios", projection_id=projection_id, dataset_id=insured_id),
        "projection": run("projections", **classical, simulations=3100, horizon=5),
        "study": run(
            "studies", book_id=book_id, period=["2015-01-01", "2024-12-31"], expected=both
        ),
        "target_projection": run(
            "target-projections", years=[2010, 2015], standard_id=projection_id, expert=expert
        ),
        "valuation": run("valuations", book_id=book_id, basis=basis, valuation_date="2024-12-31"),
    }
    missing = runs.kinds().keys() - known.keys()
    assert not missing, f"{__file__} has no request for {', '.join(sorted(missing))}"
    return {kind: known[kind] for kind in sorted(runs.kinds())}


def start(client, request, **options):
    """The run's address."""
    answer = client.post(**request, **options)
    assert answer.status_code in (200, 202), answer.text
    return answer.headers["location"]


def ended(client, address):
    return client.get(address, params={"wait": 120}).raise_for_status().json()
