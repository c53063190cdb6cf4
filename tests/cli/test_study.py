import numpy as np
import pandas as pd
import pytest

from service.examples.invent import true_force
from tests.data import REFERENCE, ROOT
from tests.servers import command

SULT = REFERENCE / "standard_ultimate_life_table.csv"


@pytest.fixture
def study(tmp_path):
    def run(*arguments):
        out = tmp_path / "study.xlsx"
        ended = command(f"sqlite:///{tmp_path}/absent.db", "study", *arguments, "--out", out)
        return ended, out.exists() and pd.read_excel(out, sheet_name=None, engine="openpyxl")

    return run


def test_a_file_gives_the_references_actual_over_expected(study):
    file, split = REFERENCE / "studies/policies.csv", ("--read=keep=smoker", "--by=sex,smoker")
    run, book = study(file, "--period=2015-2024", "--expected", SULT, *split)
    assert run.returncode == 0, run.stderr
    assert "147.8%" in run.stdout
    assert next(iter(book)) == "Summary"
    assert book["By sex and smoker"].deaths.tolist() == [26, 18, 79, 29]
    assert {"Table, male", "Graduation, female", "Lapses", "Reconciliation"} < set(book)


@pytest.mark.thorough
def test_the_invented_book_gives_back_its_true_mortality(study):
    run, book = study(ROOT / "service/examples/invented_term_policies.csv", "--period=2005-2024")
    assert run.returncode == 0, run.stderr
    table = book["Table, male"].set_index("age").loc[[50, 60, 70]]
    truth = true_force(table.index.to_numpy() + 0.5, male=True, smoker=0.2)
    assert np.all((table.m_lower < truth) & (truth < table.m_upper))


def test_faulty_rows_and_a_lack_of_deaths_still_give_a_workbook(study, tmp_path):
    file = tmp_path / "few.csv"
    file.write_text(
        "dob,issue_date,status\n1970-01-01,2020-01-01,active\n1970-01-01,2020-01-01,?!\n"
    )
    run, book = study(file, "--period=2020-07-01:2020-07-10")
    assert run.returncode == 4, run.stderr
    assert book["By year"].days.tolist() == [10]
    assert book["Faulty rows"].row.tolist() == [3]
    assert "not_graduated" in book["Warnings"].code.tolist()


@pytest.mark.thorough
@pytest.mark.parametrize("wrong", ["--period=last year", "--method=spline", "--by=branch"])
def test_a_bad_option_is_named_and_nothing_is_written(study, wrong):
    run, book = study(REFERENCE / "studies/policies.csv", "--period=2015-2024", wrong)
    assert (run.returncode, book) == (2, False)
    assert wrong[2:].partition("=")[0] in run.stderr
