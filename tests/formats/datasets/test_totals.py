import pytest

from tests.datasets import codes
from tests.formats.datasets.test_reading import PUBLISHED, read

HEADER = "year,sex,age,deaths,exposure\n"
FIRST, SECOND = "2000,m,0,100,9000\n2000,m,1,200,8000\n", "2001,m,0,110,9100\n2001,m,1,210,8100\n"


@pytest.mark.parametrize(
    "rows",
    [
        f"{FIRST}2000,m,Total,300,17000\n{SECOND}2001,m,Total,320,17200\n",
        f"2000,m,All ages,300,17000\n2001,m,All ages,320,17200\n{FIRST}{SECOND}",
        f"{FIRST}Subtotal,,,300,17000\n{SECOND}Subtotal,,,320,17200\nTotal,,,620,34200\n",
        f"Total,,,300,17000\n{FIRST}Total,,,320,17200\n{SECOND}",
        f"{FIRST}{SECOND}Total,m,0,210,18100\nTotal,m,1,410,16100\n",
        f"{FIRST}2000,m,unknown,50,\n2000,m,Total,350,17000\n",
        f"{FIRST}2000,m,Total,300,18000\n",  # Rounded to thousands, the parts need not add up.
        f"{FIRST}Total,,,,\n",
    ],
)
def test_totals_that_add_up_are_only_skipped(rows):
    assert codes(read(HEADER + rows).notices) == ["rows_skipped"]


def test_a_total_that_does_not_add_up_is_named_with_both_sums():
    uploaded = read(f"{HEADER}{FIRST}2000,m,Total,300,17000\n{SECOND}2001,m,Total,420,17200\n")
    assert codes(uploaded.notices) == ["rows_skipped", "total_mismatch"]
    assert uploaded.notices[1].message.startswith(
        'Row 7, column "deaths": the total is 420, but its rows add up to 320.'
    )


def test_a_row_lost_from_the_published_tables_shows_in_their_totals():
    whole = [path.read_text("utf-8") for path in PUBLISHED]
    assert "total_mismatch" not in codes(read(*whole).notices)
    cut = ["\n".join(line for line in text.splitlines() if line[:3] != "40,") for text in whole]
    assert codes(read(*cut).notices).count("total_mismatch") == 2
