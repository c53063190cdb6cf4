import pytest
from numpy.testing import assert_array_equal

from service.formats.reading.numbers import read_numbers

NAN = float("nan")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "12.5"], [1.234, 12.5]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1 234", "1\u00a0234,5", "1'234"], [1234, 1234.5, 1234]),
        (["12,34,567", "๑,๒๓๔.๕"], [1234567, 1234.5]),
        (["1.5E+03", "\u22124", "(7)"], [1500, -4, -7]),
        (["", ".", "-", "N/A", "NaN", "3"], [NAN] * 5 + [3]),
        ([1.234, "2,5"], [1.234, 2.5]),
    ],
)
def test_numbers_as_people_write_them(cells, values):
    numbers = read_numbers(cells)
    assert numbers.faults == {}
    assert_array_equal(numbers.values, values)


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_number_that_reads_both_ways_asks_for_the_option(cell):
    assert "`decimal_mark`" in read_numbers([cell, "7"]).faults[0]
    both = {read_numbers([cell], given=mark).values[0] for mark in ("point", "comma")}
    assert both == {1234, 1.234}


def test_many_whole_counts_show_that_a_separator_groups_thousands():
    counts = list(range(500, 3000, 50))
    cells = [f"{count:,}".replace(",", ".") for count in counts]
    assert read_numbers(cells).values.tolist() == counts


def test_one_typing_slip_does_not_shrink_the_other_numbers():
    numbers = read_numbers(["100,000", "250,000", "1,5"], usual="point")
    assert 100 not in numbers.values
    assert numbers.faults


@pytest.mark.parametrize(
    "cell", ["12²", "1_000", "inf", "1e999", "about 5", "1,23,4", "5%", "#REF!"]
)
def test_what_is_no_number_is_a_fault(cell):
    assert "not a number" in read_numbers([cell]).faults[0]


def test_a_percentage_is_exact_where_it_is_allowed():
    assert read_numbers(["5%", "2,9 %"], percent=True).values.tolist() == [0.05, 0.029]
