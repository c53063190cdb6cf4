import csv
import gzip
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from service.actuarial.problems import InputError
from service.formats.datasets.options import DatasetOptions
from service.formats.datasets.reading import read_dataset
from service.formats.upload import Upload
from tests.data import REFERENCE, thailand
from tests.datasets import codes
from tests.files import as_text, as_workbook

HEADER = "year,age,sex,deaths,exposure\n"
HMD = (
    "  Year   Age   Female   Male   Total\n  2000   0   {}   {}   {}\n  2000   1+   {}   {}   {}\n"
)
HMD_DEATHS, HMD_EXPOSURES = (
    HMD.format(10.5, 12, 22.5, ".", 9, "."),
    HMD.format(*[900, 950, 1850] * 2),
)


def read(*files, sex=None, **options):
    """A file is its content, or its name and content."""
    named = [file if isinstance(file, tuple) else ("", file) for file in files]
    uploads = [
        Upload(name, text.encode() if isinstance(text, str) else text) for name, text in named
    ]
    return read_dataset(uploads, sex, DatasetOptions(**options))


@pytest.mark.parametrize(
    "files",
    [
        [
            "Year,Age,Deaths M,Deaths F,Exposure M,Exposure F\n"
            "2000,0,1,3,100,300\n2000,1,2,4,200,400"
        ],
        [",,Male,,Female,\nYear,Age,Dx,Ex,Dx,Ex\n2000,0,1,100,3,300\n2000,1,2,200,4,400"],
        [
            "ปี,อายุ,ตาย,,,ประชากร,,\n,,ชาย,หญิง,รวม,ชาย,หญิง,รวม\n"
            "2543,0,1,3,4,100,300,400\n2543,1,2,4,6,200,400,600"
        ],
        ["sex,year,age,d,e\nmale,2000,0,1,100\n,,1,2,200\nfemale,,0,3,300\n,,1,4,400"],
        [
            "age,year,deaths,pop\nMale,,,\n0,2000,1,100\n"
            "1,2000,2,200\nFemale,,,\n0,2000,3,300\n1,2000,4,400"
        ],
        [
            "age,sex,year,rate per 1000,population (thousands)\n"
            "0,m,2000,10,0.1\n1,m,2000,10,.2\n0,f,2000,10,.3\n1,f,2000,10,.4"
        ],
        [
            "age,measure,2000 male,2000 female\n"
            "0,Deaths,1,3\n1,Deaths,2,4\n0,Exposure,100,300\n1,Exposure,200,400"
        ],
        [
            ("men.csv", "year,age,dx,ex\n2000,0,1,100\n2000,1,2,200"),
            ("women.csv", "year,age,dx,ex\n2000,0,3,300\n2000,1,4,400"),
        ],
        [
            ("deaths_m.csv", "age,mid-2000\n0,1\n1,2"),
            ("deaths_f.csv", "age,mid-2000\n0,3\n1,4"),
            ("pop_m.csv", "age,mid-2000\n0,100\n1,200"),
            ("pop_f.csv", "age,mid-2000\n0,300\n1,400"),
        ],
        [
            "unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
            f"NR,M,Y_LT1,SE,2000,{a},\nNR,M,Y1,SE,2000,{b},p\n"
            f"NR,F,Y_LT1,SE,2000,{c},\nNR,F,Y1,SE,2000,{d},p"
            for a, b, c, d in [(1, 2, 3, 4), (100, 200, 300, 400)]
        ],
        [
            "Notes,Year,Gender,Single-Year Ages,Deaths,Population\n"
            ",2000,Male,< 1 year,1,100\n,2000,Male,1 year,2,200\n"
            ",2000,Female,< 1 year,3,300\n,2000,Female,1 year,4,400\n"
            "---\nQuery Parameters:\nStates: All\n---"
        ],
        [
            "Deaths in 2000\nage,male,female\n0,1,3\n1,2,4",
            "Population, 2000\nage,male,female\n0,100,300\n1,200,400",
        ],
    ],
)
def test_layouts_that_mean_the_same_give_the_same_counts(files):
    dataset = read(*files).dataset
    assert (dataset.sexes, dataset.years.tolist()) == (("male", "female"), [2000])
    assert_allclose(dataset.counts["deaths"][..., 0], [[1, 2], [3, 4]])
    assert_allclose(dataset.counts["exposure"][..., 0], [[100, 200], [300, 400]])


@pytest.mark.parametrize(
    ("files", "warnings"),
    [
        (
            [
                f"X, Exposure to risk (period 1x1)\n\n{HMD_EXPOSURES}",
                f"X, Deaths (period 1x1)\n\n{HMD_DEATHS}",
            ],
            [],
        ),
        ([("Deaths_1x1.txt", HMD_DEATHS), ("Exposures_1x1.txt", HMD_EXPOSURES)], []),
        ([HMD_EXPOSURES, HMD_DEATHS], ["measure_assumed"] * 2),
    ],
)
def test_hmd_files_are_told_apart_by_title_or_name_or_size(files, warnings):
    uploaded = read(*files)
    assert_array_equal(uploaded.dataset.counts["deaths"][..., 0], [[12, 9], [10.5, np.nan]])
    assert uploaded.dataset.experience("total").exposure.tolist() == [[1850]]
    assert codes(uploaded.notices) == warnings


@pytest.mark.parametrize(
    ("ages", "groups"),
    [
        ([0, 1, 5, 10, 15], ["0", "1-4", "5-9", "10-14", "15-19"]),
        ([75, 80, 85], ["75-79", "80-84", "85+"]),
        ([60, 65, "70+"], ["60-64", "65-69", "70+"]),
        (["75-79", "80-84", "over 85"], ["75-79", "80-84", "85+"]),
        ([0, 1, 2, 3, 4, 5, 10, 15], [*"01234", "5-9", "10-14", "15-19"]),
    ],
)
def test_grouped_ages_are_never_taken_for_single_ones(ages, groups):
    uploaded = read(HEADER + "".join(f"2000,{age},male,1,100\n" for age in ages))
    assert list(map(str, uploaded.dataset.groups)) == groups
    assert codes(uploaded.notices) == ["age_groups_assumed"]


def test_an_absent_age_or_year_is_missing_and_not_zero():
    rows = "".join(f"{year},{age},male,0,9\n" for year in (2000, 2002) for age in (0, 1, 2, 4))
    deaths = read(HEADER + rows).dataset.counts["deaths"][0]
    assert np.isnan(deaths[3]).all()
    assert np.isnan(deaths[:, 1]).all()
    assert (deaths == 0).sum() == 8


def test_the_sex_field_names_a_silent_file_and_selects_from_a_full_one():
    silent = "year,age,deaths,exposure\n2000,0,1,100"
    assert read(silent, sex="female").dataset.sexes == ("female",)
    assert (read(silent).dataset.sexes, codes(read(silent).notices)) == (
        ("total",),
        ["sex_assumed"],
    )
    selected = read(HMD_DEATHS, HMD_EXPOSURES, sex="male")
    assert selected.dataset.sexes == ("male",)
    assert "other_sexes_dropped" in codes(selected.notices)


def test_the_sex_field_never_overrides_a_file_s_name():
    files = [
        (f"{sex}.csv", f"year,age,deaths,exposure\n2000,0,{deaths},100")
        for sex, deaths in (("males", 1), ("females", 2))
    ]
    assert read(*files, sex="female").dataset.counts["deaths"].item() == 2
    with pytest.raises(InputError, match="file's name says male"):
        read(files[0], sex="female")


@pytest.mark.parametrize(("male", "female", "both"), [("1", "2", "0"), ("H", "M", "Ambos")])
def test_a_file_s_own_codes_for_the_sexes_are_refused_until_named(male, female, both):
    text = f"{HEADER}2000,0,{female},3,300\n2000,0,{male},1,100\n2000,0,{both},4,400"
    with pytest.raises(InputError, match="male=1,female=2"):
        read(text)
    dataset = read(text, columns=f"male={male},female={female},total={both}").dataset
    assert dataset.sexes == ("male", "female")
    assert dataset.counts["deaths"].ravel().tolist() == [1, 3]


def test_a_dash_among_deaths_is_missing_with_a_warning_of_its_own():
    uploaded = read(f"{HEADER}2000,0,m,5,600\n2000,1,m,-,600")
    assert np.isnan(uploaded.dataset.counts["deaths"][0, 1, 0])
    assert codes(uploaded.notices) == ["dash_read_as_missing"]
    assert uploaded.notices[0].message.startswith('Row 3, column "deaths"')


def test_ages_next_birthday_are_warned_of():
    uploaded = read("year,age (next birthday),sex,deaths,exposure\n2000,1,m,5,600")
    assert codes(uploaded.notices) == ["age_not_last_birthday"]


def test_a_mapping_chooses_among_columns():
    text = "Jahr;Alter;Tote;deaths;Bestand\n2000;0;1;7;100"
    uploaded = read(
        text, columns='{"year":"Jahr","age":"Alter","deaths":"Tote","exposure":"Bestand"}'
    )
    assert uploaded.dataset.counts["deaths"].item() == 1
    assert uploaded.readings[0].ignored_columns == ["deaths"]


def test_a_sheet_for_each_year_beside_a_sheet_of_notes():
    sheets = {
        str(year): [["Age", "Deaths", "Population"], [0, year - 2542, 100]] for year in (2543, 2544)
    }
    uploaded = read(as_workbook({"About": [["Made by the registry"]], **sheets}), sex="male")
    assert uploaded.dataset.years.tolist() == [2000, 2001]
    assert uploaded.dataset.counts["deaths"].ravel().tolist() == [1, 2]
    assert "sheet_skipped" in codes(uploaded.notices)


@pytest.mark.parametrize(
    ("files", "code", "words"),
    [
        (
            [HEADER + "2000,0,m,1,9\n2000,1,m,1,9\n2543,<1,M,2,9"],
            "duplicate_cell",
            'Row 4, column "deaths"',
        ),
        ([HEADER + "2000,0,m,1,9\n2000,0,m,1,9"], "duplicate_cell", "already given at row 2"),
        ([HEADER + "2000,0,m,-1,9"], "negative_count", 'Row 2, column "deaths"'),
        ([HEADER + "2000,0,m,1,9\n2000,4-Jan,m,1,9"], "age_is_date", 'Row 3, column "age"'),
        ([HEADER + "2000,0-5,m,1,9\n2000,5-10,m,1,9"], "overlapping_ages", 'Row 3, column "age"'),
        ([HEADER + "2000,0,m,1,821,423912"], "uneven_row", "Row 2"),
        ([HEADER + "2000,0,m,1,9\n,1,m,1,9\n2000,2,m,1,9"], "invalid_cell", 'Row 3, column "year"'),
        ([HEADER + "2000,0,m,900,9"], "deaths_exceed_exposure", "swapped"),
        ([HEADER + "2000,0,m,,9"], "no_data", "No cell"),
        (["year;age;deaths;exposure\n2000;0;1;1.250"], "ambiguous_number", "`decimal_mark`"),
        (["year,age,deaths\n2000,0,1"], "missing_column", "no exposure"),
        (["age,deaths,exposure\n0,1,9"], "missing_column", "year"),
        (
            ["Year Age mx qx ax lx dx Lx Tx ex\n2000 0 .1 .1 .1 9 1 9 99 70"],
            "not_counts",
            "life table",
        ),
        (["Deaths\nage,2000,20O1,2002\n0,1,2,3\n1,1,2,3"], "invalid_cell", '"20O1"'),
        (["Year (of birth),age,deaths,exposure\n1950,0,1,9"], "cohort_data", "year of birth"),
        (
            [HMD_DEATHS, f"A, Exposure to risk (cohort 1x1)\n{HMD_EXPOSURES}"],
            "cohort_data",
            "period data",
        ),
        (["year,age,deaths,exposure (months)\n2000,0,1,9"], "unit_in_header", "person-years"),
        (["year,age,death rate (qx),exposure\n2000,0,.1,9"], "unit_in_header", "q / (1 - q/2)"),
        ([("a.xls", "<html><table><tr><td>age")], "unreadable_file", "web page"),
        ([gzip.compress(HEADER.encode(), mtime=0)[:-9]], "unreadable_file", "damaged"),
        ([HMD_DEATHS], "unknown_measure", "deaths or exposures"),
        ([HMD_DEATHS + "2001 0 5 6", HMD_EXPOSURES], "uneven_row", "Row 4"),
        (
            [HMD_DEATHS.replace("2000", "2005"), HMD_EXPOSURES],
            "mismatched_files",
            "deaths for 2005, and exposure for 2000",
        ),
        (
            [f"A, Deaths (1x1)\n{HMD_DEATHS}", f"B, Exposure to risk (1x1)\n{HMD_EXPOSURES}"],
            "mismatched_files",
            "for B",
        ),
        (
            [("deaths", HMD_DEATHS), ("deaths2", HMD_DEATHS), ("pop", HMD_EXPOSURES)],
            "duplicate_cell",
            "deaths2",
        ),
        (
            ["year,age,population,patients,illness_deaths,all_deaths\n2000,20-24,9,10,1,2"],
            "part_exceeds_whole",
            '"patients"',
        ),
        (
            ["year,age,pop,patients,illness deaths,deaths\n2000,0-4,9,1,1,2\n2000,10-14,9,1,1,2"],
            "age_gap",
            "5-9",
        ),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(files, code, words):
    with pytest.raises(InputError) as refused:
        read(*files)
    assert refused.value.code == code
    assert words in refused.value.detail


@pytest.mark.parametrize(
    ("title", "header", "deaths", "exposure"),
    [
        ("", "Deaths per 1000,Population", 3, 600),
        ("", "Deaths,Population ('000)", 5, 600_000),
        ("", "Deaths,Population (x 1000)", 5, 600_000),
        ("Population in thousands", "Deaths,Population", 5, 600_000),
        ("A study of 5 million policies over 10,000 days", "Deaths,Population", 5, 600),
        ("Sample: 1000 firms", "Deaths,Population", 5, 600),
        ("Separate accounts", "Deaths,Population,Deaths (%)", 5, 600),
    ],
)
def test_a_stated_unit_is_applied_and_no_other(title, header, deaths, exposure):
    counts = read(f"{title}\nYear,Age,{header}\n2000,0,5,600").dataset.counts
    assert (counts["deaths"].item(), counts["exposure"].item()) == (deaths, exposure)


@pytest.mark.parametrize("units", [",,-,thousands", ",years,(persons),(thousands)", ",,,'000"])
def test_a_row_of_units_under_the_header(units):
    counts = read(f"Year,Age,Deaths,Population\n{units}\n2000,0,5,600").dataset.counts
    assert (counts["deaths"].item(), counts["exposure"].item()) == (5, 600_000)


def test_an_exposure_headed_as_initial_is_warned_of():
    uploaded = read("year,age,sex,deaths,exposure (initial)\n2000,0,,5,600", sex="male")
    assert codes(uploaded.notices) == ["initial_exposure"]


PUBLISHED = [REFERENCE / f"thai_male_{name}_wide.csv" for name in ("deaths", "population")]


def assert_thai_males(uploaded):
    found, expected = uploaded.dataset.experience("male"), thailand("male")
    for name in ("ages", "years", "deaths", "exposure"):
        assert_array_equal(getattr(found, name), getattr(expected, name))


@pytest.mark.parametrize("with_total", [True, False])
@pytest.mark.parametrize(
    ("delimiter", "thousands", "encoding"), [("\t", ",", "utf-16"), (";", ".", "cp874")]
)
def test_the_published_tables_saved_otherwise(delimiter, thousands, encoding, with_total):
    files = []
    for path in PUBLISHED:
        rows = list(csv.reader(path.read_text("utf-8").splitlines()))[: None if with_total else -1]
        rows = [[cell.replace(",", thousands) for cell in row] for row in rows]
        files.append(as_text(rows, delimiter, encoding))
    assert_thai_males(read(*files))


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.thorough
def test_the_published_tables_saved_by_libreoffice(tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    for path, format in zip(PUBLISHED, ("xls", "ods"), strict=True):
        convert = ["--infilter=CSV:44,34,76", "--convert-to", format, "--outdir", tmp_path, path]
        subprocess.run(["soffice", profile, "--headless", *convert], check=True, timeout=120)
    assert_thai_males(read(*(path.read_bytes() for path in tmp_path.glob("thai_*"))))


@pytest.mark.parametrize(
    "lines",
    [
        ['"","2000","2001"', '"0",{},{}'],
        ["Age/Year,2000,2001,Total", "0,{},{},999"],
        [",Year,", "Age,2000,2001", "0,{},{}"],
        ["Age,Year,", ",2000,2001", "0,{},{}"],
        ['"อายุ\nAge",เพศ Sex,2543,2544', "รวม Total,ชาย Male,999,999", "0,ชาย Male,{},{}"],
    ],
)
def test_wide_headers_as_they_are_printed(lines):
    text = "\n".join(lines)
    counts = read(("deaths", text.format(1, 2)), ("population", text.format(10, 20))).dataset.counts
    assert counts["deaths"].tolist() == [[[1, 2]]]
    assert counts["exposure"].tolist() == [[[10, 20]]]


@pytest.mark.parametrize(
    ("header", "said"),
    [
        ("deaths,population", ["population_undated"]),
        ("deaths,mid-year population", []),
        ("deaths,exposure", []),
        ("dx,mx", ["not_counts"]),
    ],
)
def test_a_doubtful_pair_of_columns_is_named(header, said):
    second = 0.02 if "mx" in header else 500
    notices = read(f"year,age,sex,{header}\n2000,60,male,10,{second}").notices
    assert [code for code in codes(notices) if code in ("population_undated", "not_counts")] == said


def test_a_blank_exposure_at_age_0_is_no_sign_of_counts_by_year_of_birth():
    rows = "".join(f"{year},{age},5,1000\n" for year in (2000, 2001) for age in range(3))
    uploaded = read(f"year,age,deaths,exposure\n{rows.replace('1000', '', 1)}")
    assert "by_year_of_birth" not in codes(uploaded.notices)
