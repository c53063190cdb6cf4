import pandas as pd
import pytest

from tests.data import EXAMPLES, REFERENCE
from tests.pricing import peer_value
from tests.servers import command, finished
from tests.valuations import PATH, book_id

SULT = REFERENCE / "standard_ultimate_life_table.csv"


def test_value_on_a_table_gives_the_peers_annuity_and_lists_what_it_left_out(tmp_path):
    members, out = tmp_path / "members.csv", tmp_path / "valued.xlsx"
    members.write_text("id,dob,pension\nA,1959-12-31,1000\nB,2015-01-01,500\n")
    given = ["--table", SULT, "--interest=5%", "--default=product=annuity", "--stress=solvency_ii"]
    url = f"sqlite:///{tmp_path}/absent.db"
    run = command(url, "value", members, "--date=2024-12-31", *given, "--out", out)
    assert run.returncode == 4, run.stderr
    assert "100%" in run.stderr
    assert "1 policy, insuring 500" in run.stderr
    sheets = pd.read_excel(out, sheet_name=None, engine="openpyxl")
    assert next(iter(sheets)) == "Summary"
    assert sheets["Policies"].liability[0] == pytest.approx(1000 * peer_value("annuity_due", 65))
    assert sheets["Policies"].error_code[1] == "age_not_covered"
    assert not (tmp_path / "absent.db").exists()


@pytest.mark.thorough
def test_value_on_a_stored_basis_is_the_services_and_stores_nothing(
    server, client, thai_basis, tmp_path
):
    scheme, out = EXAMPLES / "invented_pension_scheme.csv", tmp_path / "valued.xlsx"
    request = {"book_id": book_id(client, scheme.read_text()), "valuation_date": "2024-12-31"}
    served = finished(client, PATH, **request, basis=thai_basis)["result"]
    before = [client.get(path).json() for path in ("/v1/books", PATH)]
    given = ["--date=2024-12-31", "--basis", thai_basis, "--by=sex", "--out", out]
    run = command(server.database_url, "value", scheme, *given)
    assert run.returncode == 0, run.stderr
    assert "{:,.0f} to {:,.0f}".format(*served["bands"]["liability"]) in run.stdout
    groups = pd.read_excel(out, sheet_name="Groups", engine="openpyxl")
    assert groups.liability.sum() == pytest.approx(served["liability"])
    assert [client.get(path).json() for path in ("/v1/books", PATH)] == before
