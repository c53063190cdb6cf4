"""Kinds of file that offices hand out, each read with no options."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.actuarial.problems import InputError
from tests.datasets import codes
from tests.files import as_workbook
from tests.formats.datasets.test_reading import read

DEATHS, EXPOSURE = [[11, 12], [21, 22], [31, 32]], [[1100, 1200], [2100, 2200], [3100, 3200]]
"""For ages 0, 1 and 2+, in 2000 and 2001."""
POPULATION = "Population\nage,2000,2001\n0,1100,1200\n1,2100,2200\n2+,3100,3200"


def long(header, row, ages=("0", "1", "2+"), years=(2000, 2001)):
    rows = (
        row.format(n=3 * y + a + 1, age=age, year=year, d=DEATHS[a][y], e=EXPOSURE[a][y])
        for y, year in enumerate(years)
        for a, age in enumerate(ages)
    )
    return "\n".join([header, *rows])


TIDY = long("year,age,deaths,exposure", "{year},{age},{d},{e}")
WIDE = "age,2000,2001\n0,11,12\n1,21,22\n2+,31,32"
BOTH = {
    "write.csv": long('"","Year","Age","Deaths","Exposure"', '"{n}",{year},"{age}",{d},{e}'),
    "write.table": long('"Year" "Age" "Deaths" "Exposure"', '"{n}" {year} "{age}" {d} {e}'),
    "write.table without quotes": long("Year Age Deaths Exposure", "{n} {year} {age} {d} {e}"),
    "no headers over labels": long(",,Deaths,Exposure", "{year},{age},{d},{e}"),
    "row numbers beside ages": long(",,,Deaths,Exposure", "{n},{year},{age},{d},{e}"),
    "an unknown header over worded ages": long(
        "year,Vârsta,deaths,exposure", "{year},{age},{d},{e}", ("0 years", "1 year", "2+ years")
    ),
    "flags": long("year;age;deaths;exposure", "{year};{age};{d} p;{e}¹"),
    "a column of flags": long("year,age,deaths,exposure", "{year},{age},{d},{e},p"),
    "dates for years": long("time,age,deaths,pop", "{year}-01-01,{age},{d},{e}"),
    "intervals": long("year;age;deaths;pop", "{year};{age};{d};{e}", ("[0,1)", "[1,2)", "2+")),
    "numbered footnotes": long("age,year,deaths,pop", "{age},{year},{d},{e}")
    + "\n\nFootnotes\n1,Provisional\n2,Includes deaths abroad",
    "a note among the rows": TIDY.replace("\n2001,0", "\n* revised in 2005\n2001,0"),
    "a heading among the rows": TIDY.replace("\n2001,1", "\nOlder children\n2001,1"),
    "the header on each page": TIDY.replace("\n2001,0", "\nyear,age,deaths,exposure\n2001,0"),
    "a mean age": f"{TIDY}\n2001,Mean age,41.2,40.1",
    "a table of something else": f"{TIDY}\n\nTable 2: Life expectancy\nyear,e0,e65\n2000,78.1,17.2",
    "a table of shares": f"{TIDY}\n\nPer cent of all ages\n" + TIDY.replace("00\n", "\n"),
    "blocks": f"Deaths\n{WIDE}\n\n{POPULATION}",
    "blocks under one header": "age,2000,2001\nDeaths\n0,11,12\n1,21,22\n2+,31,32\n"
    "Population (thousands)\n0,1.1,1.2\n1,2.1,2.2\n2+,3.1,3.2",
    "a unit ends with its block": "Population\nin thousands\nage,2000,2001\n0,1.1,1.2\n1,2.1,2.2\n"
    f"2+,3.1,3.2\n\nDeaths\n{WIDE}",
    "blocks side by side": "Deaths,,,,Population\nage,2000,2001,,age,2000,2001\n"
    "0,11,12,,0,1100,1200\n1,21,22,,1,2100,2200\n2+,31,32,,2+,3100,3200",
    "captions in the corner": f"{WIDE}\n{POPULATION[11:]}".replace("age", "Deaths", 1).replace(
        "age", "Exposure"
    ),
    "a block for each year": "age,deaths,exposure\n2000\n0,11,1100\n1,21,2100\n2+,31,3100\n"
    "2001\n0,12,1200\n1,22,2200\n2+,32,3200",
    "spaced blocks": f"Number of deaths\n{WIDE}\n\nMean population\n{POPULATION[11:]}".replace(
        ",", " "
    ),
    "shares beside numbers": long(
        ",,Deaths,,Population,\nyear,age,Number,Percent,Number,Percent", "{year},{age},{d},5,{e},7"
    ),
    "a column of measures with their units": "indicator,age,2000,2001\nDeaths,0,11,12\n"
    "Deaths,1,21,22\nDeaths,2+,31,32\nBirths,0,9,9\nPopulation (thousands),0,1.1,1.2\n"
    "Population (thousands),1,2.1,2.2\nPopulation (thousands),2+,3.1,3.2",
    "three populations": long(
        "year,age,deaths,Population on 1 January,Mid-year population,Population on 31 December",
        "{year},{age},{d},7,{e},9",
    ),
    "a life table beside its counts": long(
        "year,x,Dx,Ex,qx,lx,dx,ex", "{year},{age},{d},{e},0.1,99000,990,70"
    ),
}
DEATHS_ALONE = {
    "ages across": "Deaths\nYear,Total,0,1,2+\n2000,63,11,21,31\n2001,66,12,22,32",
    "R's names for ages": 'Deaths\n"","X0","X1","X2+"\n"2000",11,21,31\n"2001",12,22,32',
    "R's matrix": '"2000" "2001"\n"0" 11 12\n"1" 21 22\n"2+" 31 32',
    "a title cut by commas": f"Deaths by region, age, sex and year\n{WIDE}",
    "a title cut by spaces": f"Deaths by age 2000 2001\n\n{WIDE}".replace(",", " "),
    "footnoted years": f"Deaths\n{WIDE}".replace("2001", "2001 (a)"),
    "a change beside the years": "Deaths\nage,2000,2001,% change\n0,11,12,9\n1,21,22,5\n2+,31,32,3",
    "Statistics Canada": long(
        "REF_DATE,GEO,Age at time of death,Sex,Characteristics,UOM,SCALAR_FACTOR,VECTOR,"
        "VALUE,STATUS",
        '{year},"Canada, place of residence","Age at time of death, {age}",Both sexes,'
        "Number of deaths,Number,units,v{age!s:.1},{d},",
        ("under 1 year", "1 year", "2 years and over"),
    ),
    "Eurostat's workbook": as_workbook(
        {
            "Summary": [["Deaths by age and sex [demo_magec]"], ["Contents", "Sex"]],
            "Sheet 1": [
                ["Dataset:", "Deaths by age and sex [demo_magec]"],
                ["Sex", "", "Total"],
                [],
                ["TIME", "2000", "", "2001", ""],
                ["AGE (Labels)"],
                ["Total", 63, "", 66, "p"],
                ["Less than 1 year", 11, "", 12, "p"],
                ["1 year", 21, "", 22, "p"],
                ["Open-ended age class", 31, "b", 32, "p"],
                [],
                ["Special value"],
                [":", "not available"],
            ],
        }
    ),
}


def assert_the_counts(uploaded):
    dataset = uploaded.dataset
    assert (list(map(str, dataset.groups)), dataset.years.tolist()) == (
        ["0", "1", "2+"],
        [2000, 2001],
    )
    assert_allclose(dataset.counts["deaths"], [DEATHS])
    assert_allclose(dataset.counts["exposure"], [EXPOSURE])
    cautions = {notice.code for notice in uploaded.notices if notice.severity == "caution"}
    assert cautions <= {"table_skipped", "measure_assumed"}


@pytest.mark.parametrize("kind", BOTH)
def test_a_file_of_both_measures(kind):
    assert_the_counts(read(BOTH[kind]))


@pytest.mark.parametrize("kind", DEATHS_ALONE)
def test_a_file_of_deaths_beside_a_plain_one(kind):
    assert_the_counts(read(DEATHS_ALONE[kind], POPULATION))


@pytest.mark.parametrize("unit", ["SCALAR_FACTOR,thousands", "UNIT_MULT,3", "unit,THS"])
def test_a_unit_in_a_column_of_its_own(unit):
    header, text = unit.split(",")
    rows = long(f"year,age,{header},population", f"{{year}},{{age}},{text},{{e}}e-3")
    assert_the_counts(read(f"Deaths\n{WIDE}", rows))


@pytest.mark.parametrize("mark", ["Suppressed", "<5", "x", "[c]", ": c"])
def test_a_suppressed_count_is_missing_with_a_caution(mark):
    uploaded = read(TIDY.replace(",21,", f",{mark},"), sex="male")
    assert np.argwhere(np.isnan(uploaded.dataset.counts["deaths"])).tolist() == [[0, 1, 0]]
    assert codes(uploaded.notices) == ["counts_suppressed"]


@pytest.mark.parametrize("cell", ["2l", "21k", "21 m", "2 1", "21 mn"])
def test_a_letter_that_may_change_a_number_is_no_flag(cell):
    with pytest.raises(InputError, match='Row 3, column "deaths"'):
        read(TIDY.replace(",21,", f",{cell},"))


@pytest.mark.parametrize(
    "row", ["l,2001,2002", "two and up,2001,2002", "2 up to,31,32", "ten,31,32"]
)
@pytest.mark.parametrize("place", [2, 4])
def test_a_mistyped_age_is_refused_and_never_taken_for_a_header_or_a_note(row, place):
    lines = WIDE.splitlines()
    lines.insert(place, row)
    with pytest.raises(InputError, match=f"Row {place + 2}.* is not an age"):
        read("\n".join(["Deaths", *lines]), POPULATION)


@pytest.mark.parametrize("codes", ["HF", "HM", "MV", "MK", ("1 men", "2 women")])
def test_codes_for_the_sexes_that_can_mean_only_one_thing(codes):
    text = "year,age,sex,deaths,exposure\n2000,0,{1},3,300\n2000,0,{0},1,100".format(*codes)
    assert read(text).dataset.counts["deaths"].ravel().tolist() == [1, 3]


def test_the_who_s_empty_ages_are_counted_with_the_one_before():
    def file(name, cells):
        header = ",".join(f"{name}{code}" for code in range(1, 27))
        return f"Country,Year,Sex,Frmat,{header}\n1,2000,male,03,{cells}"

    deaths = file("Deaths", "99,5,8,,,," + "2," * 16 + "40,,,14")
    dataset = read(deaths, file("Pop", "9," + "1000," * 24 + "0")).dataset
    assert [str(dataset.groups[at]) for at in (0, 1, 2, -1)] == ["0", "1-4", "5-9", "85+"]
    assert dataset.counts["deaths"][0, [0, 1, 2, -1], 0].tolist() == [5, 8, 2, 40]
    assert dataset.counts["exposure"][0, [0, 1, 2, -1], 0].tolist() == [1000, 4000, 1000, 3000]
    assert dataset.unknown_age["deaths"].item() == 14


def test_a_header_that_only_mentions_its_measure_is_a_caution():
    header = "year,age,Deaths registered in the year,Population density,Usual resident population"
    uploaded = read(long(header, "{year},{age},{d},55,{e}"), sex="male")
    assert_allclose(uploaded.dataset.counts["exposure"], [EXPOSURE])
    assert codes(uploaded.notices) == ["column_assumed"] * 2


def test_deaths_for_a_quarter_are_not_a_year_s():
    with pytest.raises(InputError, match="by quarter"):
        read(long("time,age,deaths,pop", "{year}-Q2,{age},{d},{e}"))


def test_a_life_table_s_deaths_are_known_by_their_sum_under_any_header():
    lives = np.round(1e5 * np.exp(-np.cumsum(np.append(0, 1e-3 * 1.45 ** np.arange(19)))))
    rows = (f"2000,{age},{dx},9e6" for age, dx in enumerate(-np.diff(lives, append=0)))
    with pytest.raises(InputError, match="life table's dx"):
        read("\n".join(["year,age,deaths,population", *rows]))


def test_half_a_cohort_at_age_0_is_a_caution_without_any_title():
    text = "year,age,deaths,pop\n2000,0,9,5010\n2000,1,2,10100\n2000,2,1,9900"
    assert codes(read(text, sex="male").notices) == ["by_year_of_birth"]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("year,age,qx\n2000,0,0.05\n2000,1,0.06", "missing_column"),
        ("year,age,births\n2000,0,5\n2000,1,6", "missing_column"),
        ("Probability of dying\nage,2000,2001\n0,0.005,0.004\n1,0.001,0.001", "not_counts"),
        (f"Life table deaths\n{WIDE}", "not_counts"),
        (f"Deaths as a percentage of all\n{WIDE}", "not_counts"),
        (f"Deaths\n,Year of birth,\n{WIDE}", "cohort_data"),
        (f"Deaths\n{WIDE}\n\n3x,1,2", "invalid_cell"),
        ("year,age,deaths", "empty_file"),
    ],
)
def test_what_is_not_deaths_by_age_and_year_is_not_read_as_such(text, code):
    with pytest.raises(InputError) as refused:
        read(text, POPULATION)
    assert refused.value.code == code


def test_a_short_index_from_0_may_be_row_numbers():
    uploaded = read(long(",year,deaths,pop", "{age},{year},{d},{e}", "012", [2000]), sex="male")
    assert codes(uploaded.notices) == ["ages_may_be_row_numbers"]


def test_a_mistyped_last_year_does_not_vanish_in_silence():
    uploaded = read(f"Deaths\n{WIDE}".replace("2001", "20O1"), POPULATION, sex="male")
    assert "column_assumed" in codes(uploaded.notices)
