import pandas as pd
import pytest

from tests.data import REFERENCE, THAILAND, reference
from tests.servers import command, finished

SULT = REFERENCE / "standard_ultimate_life_table.csv"


@pytest.fixture
def lifecast(tmp_path):
    return lambda *arguments: command(f"sqlite:///{tmp_path}/absent.db", *arguments)


@pytest.fixture
def policies(tmp_path):
    path = tmp_path / "policies.csv"
    path.write_text("ชื่อ,sex,age\nสมชาย,male,35\nB,female,50\n", encoding="utf-8")
    return path


def test_project_writes_the_table_and_premiums_that_the_service_gives(lifecast, tmp_path, client):
    out = tmp_path / "thailand.xlsx"
    run = lifecast("project", THAILAND, "--sex=male", "--years=1999-2009", "--out", out)
    assert run.returncode == 0, run.stderr
    assert "100%" in run.stderr
    assert "placeholder" in run.stderr
    assert "not at the ages and years fitted: Death rates rise" in run.stderr
    book = pd.read_excel(out, sheet_name=None, engine="openpyxl")
    assert next(iter(book)) == "Summary"
    assert {"Life table, male", "Rate card, male", "Assumptions", "Warnings"} < set(book)
    assert not (tmp_path / "absent.db").exists()

    men = client.post("/v1/datasets?sex=male", content=THAILAND.read_bytes()).json()["id"]
    fit = finished(client, "/v1/fits", dataset_id=men, sex="male", years=[1999, 2009])
    projection = finished(client, "/v1/projections", fit_id=fit["id"])["id"]
    served = client.get(f"/v1/projections/{projection}/table")
    expected = pd.DataFrame(served.json()["rows"])
    pd.testing.assert_frame_equal(book["Life table, male"], expected, rtol=1e-9)
    cohort = client.get(served.url, params={"cohort": 1945}).json()["rows"]
    assert list(book["Cohort tables, male"].query("cohort == 1945").e) == pytest.approx(
        [row["e"] for row in cohort]
    )
    policy = {"product": "term", "sex": "male", "age": 40, "term": 20, "amount": 1000}
    quote = client.post(
        "/v1/quotes", json={"mortality_id": projection, "interest": 0.03, **policy}
    ).json()
    cells = (
        book["Rate card, male"]
        .set_index("age")
        .loc[40, ["term_20", "term_20_lower", "term_20_upper"]]
    )
    assert list(cells) == pytest.approx([quote["net_premium"], *quote["bands"]["net_premium"]])


def test_project_tells_of_a_break_in_the_years_fitted_without_excusing_it(lifecast, tmp_path):
    run = lifecast("project", THAILAND, "--simulations=0", "--out", tmp_path / "all.xlsx")
    of_file, of_fit = (line for line in run.stderr.splitlines() if "`years` at 1999" in line)
    assert of_file.startswith("Warning: Death rates rise")
    assert of_fit.startswith("Warning: Death rates rise")


def test_price_on_a_table_gives_the_peers_values_and_keeps_own_columns(lifecast, policies):
    out = policies.with_name("priced.xlsx")
    table = ("--table", SULT, "--interest", "5%", "--default", "product=whole_life")
    run = lifecast("price", policies, *table, "--out", out)
    assert run.returncode == 0, run.stderr
    peer = reference("life_contingencies.csv").query(
        "quantity == 'whole_life_insurance' and frequency == 1 and deferral == 0"
    )
    priced = pd.read_excel(out, engine="openpyxl")
    assert list(priced["ชื่อ"]) == ["สมชาย", "B"]
    expected = peer.set_index("age").value[[35, 50]]
    assert list(priced.net_single_premium) == pytest.approx(list(expected), rel=1e-9)


def test_price_on_a_stored_basis_prices_what_it_can_and_exits_with_4(example, policies):
    policies.write_text("product,sex,age\nwhole_life,male,40\nwhole_life,male,140\n")
    out = policies.with_name("priced.csv")
    run = command(example.database_url, "price", policies, "--basis", "thailand", "--out", out)
    assert (run.returncode, "1 of 2" in run.stdout) == (4, True)
    assert list(pd.read_csv(out).error_code.fillna("")) == ["", "age_not_covered"]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("project", "missing.csv"), "Cannot read missing.csv"),
        (("project", THAILAND, "--years", "recent"), "--years takes"),
        (("project", THAILAND, "--interest", "3"), '"3%"'),
        (("project", THAILAND, "--model", "lee"), "lee_carter"),
        (("project", THAILAND, "--out", "table.csv"), ".xlsx"),
        (("price", THAILAND, "--table", SULT), "--interest"),
        (("price", THAILAND, "--basis", "thailand"), "There is no database"),
        (("price", THAILAND, "--out", THAILAND), "overwrite"),
        (("keys", "revoke", "nobody"), "nobody"),
    ],
)
def test_bad_input_is_one_clear_error_and_exit_code_2(lifecast, arguments, named):
    run = lifecast(*arguments)
    assert run.returncode == 2
    assert named in run.stderr
    assert "Traceback" not in run.stderr


@pytest.mark.parametrize("url", ["mysql://host/database", "sqlite:////no/such/folder/lifecast.db"])
def test_an_unusable_database_is_one_clear_error_and_exit_code_3(url):
    run = command(url, "keys", "list")
    assert (run.returncode, run.stderr.count("\n")) == (3, 1)
