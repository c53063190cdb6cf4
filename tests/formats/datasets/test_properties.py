"""Write a table in a random ordinary form and read it back; and feed the parsers any bytes."""

import csv
import json
import random
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from service.actuarial.experience.checks import check
from service.actuarial.problems import InputError
from service.formats.datasets.options import LAYOUTS, DatasetOptions, as_field
from service.formats.datasets.reading import read_dataset
from service.formats.upload import Upload
from tests.files import as_text, as_workbook
from tests.formats.datasets.pivots import REGIONS, Pivot

WORDS = {
    "english": {
        "year": ["Year", "YEAR", "calendar_year"], "age": ["Age", "age group", "Age (years)"],
        "sex": ["Sex", "gender"], "male": ["Male", "men"], "female": ["Female", "women"],
        "deaths": ["Deaths", "Dx"], "exposure": ["Exposure", "Ex", "Mid-year population"],
        "first": ["0", "<1", "Under 1"], "last": ["6+", "6 and over", ">5"], "total": ["Total"],
        "title": ["Table 3; final, revised"], "note": ["Source: Registry, 2010", "* provisional"],
    },
    "thai": {
        "year": ["ปี", "พ.ศ."], "age": ["อายุ", "กลุ่มอายุ (ปี)"], "sex": ["เพศ"], "male": ["ชาย"],
        "female": ["หญิง"], "deaths": ["จำนวนการตาย"], "exposure": ["ประชากรกลางปี"],
        "first": ["น้อยกว่า 1"], "last": ["มากกว่า 5", "6 ปีขึ้นไป"], "total": ["รวม"],
        "title": ["ตารางที่ 3"], "note": ["ที่มา: กระทรวงสาธารณสุข", "หมายเหตุ ข้อมูลเบื้องต้น"],
    },
}  # fmt: skip
SEXES, MEASURES, YEARS, AGES = ("male", "female"), ("deaths", "exposure"), range(3), range(7)
THAI_DIGITS = str.maketrans("0123456789", "๐๑๒๓๔๕๖๗๘๙")


class Form:
    """One person's way of laying out and saving the counts."""

    def __init__(self, seed, format):
        self.pick, self.format = random.Random(seed).choice, format
        self.language = self.pick(list(WORDS))
        self.words = {name: self.pick(usual) for name, usual in WORDS[self.language].items()}
        self.first_year = self.pick([2000, 2543])
        self.decimal, self.thousands = self.pick(
            [(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")]
        )
        self.digits = self.pick([{}, THAI_DIGITS]) if self.language == "thai" else {}
        self.native = format != "text" and self.pick([True, True, False])
        rng = np.random.default_rng(seed)
        self.counts = {
            "deaths": rng.integers(0, 30_000, (2, 7, 3)) / 4,
            "exposure": rng.integers(10**5, 10**7, (2, 7, 3)) / 4,
        }
        self.counts["deaths"][0, 3, 1] = np.nan

    def number(self, measure, sex, age, year):
        value = float(self.counts[measure][SEXES.index(sex), age, year])
        if np.isnan(value):
            return self.pick(["", ".", "n/a"])
        marks = str.maketrans({".": self.decimal, ",": self.thousands})
        text = f"{value:,}".removesuffix(".0").translate(marks).translate(self.digits)
        return value if self.native else text

    def age(self, age):
        text = {0: self.words["first"], 6: self.words["last"]}.get(age, str(age))
        return int(text) if self.native and text.isdigit() else text.translate(self.digits)

    def year(self, year):
        year += self.first_year
        return year if self.native else str(year).translate(self.digits)

    def tables(self):
        """Each of measure, sex and year goes down the rows, across the columns, or to a table."""
        axes = {"measure": MEASURES, "sex": SEXES, "year": YEARS}
        places = {
            "measure": self.pick(["across", "apart"]),
            "sex": self.pick(["down", "across", "apart"]),
            "year": self.pick(["down", "across"]),
        }
        if "across" not in places.values():
            places["year"] = "across"

        def cases(place):
            names = [name for name in axes if places[name] == place]
            return [dict(zip(names, case, strict=True)) for case in product(*map(axes.get, names))]

        def spelt(case):
            return [self.year(v) if name == "year" else self.words[v] for name, v in case.items()]

        def heading(case):
            return spelt(case)[0] if len(case) == 1 else " ".join(map(str, spelt(case)))

        across, down = cases("across"), cases("down")
        for apart in cases("apart"):
            rows = [[*map(self.words.get, down[0]), self.words["age"], *map(heading, across)]]
            for case, age in product(down, AGES):
                numbers = (self.number(age=age, **apart, **case, **column) for column in across)
                rows.append([*spelt(case), self.age(age), *numbers])
            yield heading(apart) or "data", self.dressed(rows, len(down[0]))

    def dressed(self, rows, age_column):
        if self.pick([True, False]):
            rows.insert(self.pick(range(1, len(rows))), self.pick([[], [""] * len(rows[0])]))
        if self.pick([True, False]):
            figures = ["999"] * (len(rows[0]) - age_column - 1)
            rows.append([""] * age_column + [self.words["total"], *figures])
        above = self.pick([[], [[self.words["title"]]], [[self.words["title"]], []]])
        return above + rows + self.pick([[], [[], [self.words["note"]]]])

    def uploads(self):
        tables = dict(self.tables())
        if self.format != "text":
            return [Upload("book", as_workbook(tables, self.format))]
        legacy = {"english": "cp1252", "thai": "cp874"}[self.language]
        saving = {
            "delimiter": self.pick([",", ";", "\t"]),
            "encoding": self.pick(["utf-8", "utf-8-sig", "utf-16", legacy]),
            "newline": self.pick(["\n", "\r\n", "\r"]),
            "quoting": self.pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        }
        if self.pick([True, False]):
            return [Upload(f"{name}.csv", as_text(rows, **saving)) for name, rows in tables.items()]
        return [Upload("", as_text([[name], *rows], **saving)) for name, rows in tables.items()]


@pytest.mark.parametrize(
    ("format", "forms"), [("text", 200), ("xlsx", 12), ("xls", 12), ("ods", 6)]
)
def test_any_ordinary_form_reads_back_exactly(format, forms):
    for seed in range(forms):
        form = Form(seed, format)
        dataset = read_dataset(form.uploads()).dataset
        assert (dataset.sexes, dataset.years.tolist()) == (SEXES, [2000, 2001, 2002]), seed
        assert list(map(str, dataset.groups)) == [*"012345", "6+"], seed
        for name in MEASURES:
            assert_array_equal(dataset.counts[name], form.counts[name], err_msg=f"seed {seed}")


@pytest.mark.parametrize(
    "seeds", [range(30), pytest.param(range(30, 250), marks=pytest.mark.thorough)]
)
def test_any_pivot_reads_back_exactly_and_again_from_its_layout(seeds):
    for seed in seeds:
        pivot = Pivot(seed)
        uploads = pivot.uploads()
        guessed = read_dataset(uploads, None, DatasetOptions(select=pivot.select))
        told = read_dataset(uploads, None, DatasetOptions(layout=as_field(guessed.layouts)))
        for (name, counts), uploaded in product(pivot.expected().items(), (guessed, told)):
            assert_array_equal(uploaded.dataset.counts[name], counts, err_msg=f"seed {seed}")


def gives_a_dataset_or_a_refusal(uploads, **options):
    try:
        dataset = read_dataset(uploads, None, DatasetOptions(**options)).dataset
    except InputError as refusal:
        shown = {"layout", "samples", "choices"} <= refusal.members.keys()
        return shown and 0 < len(refusal.detail.encode()) < 5000
    check(dataset)
    return not any(((counts < 0) | np.isinf(counts)).any() for counts in dataset.counts.values())


PIECES = [
    *(word for words in WORDS.values() for usual in words.values() for word in usual),
    *["2000", "2001", "0", "1", "5", "1-4", "unknown", "1,234", "-1", "1e308", "1e-320", "", " "],
    *["rate", "patients", "measure", "value", '"', "\n", "#", "(thousands)", "sep=;", "\r", "{"],
]


@settings(max_examples=100)
@given(st.binary() | st.text().map(str.encode))
def test_any_bytes(content):
    assert gives_a_dataset_or_a_refusal([Upload("", content)])


@settings(max_examples=100)
@given(
    st.lists(
        st.dictionaries(
            st.sampled_from(["year", "age", "sex", "deaths", "exposure", "", "\ud800"]),
            st.sampled_from([2000, 1, "male", None, True, [], 10**400, "\ud800"]) | st.floats(),
            min_size=4,
        )
    )
)
def test_any_json_rows(rows):
    assert gives_a_dataset_or_a_refusal([Upload("", json.dumps(rows).encode())])


def test_ordinary_tables_with_cells_and_rows_spoilt():
    for seed in range(400):
        form, uploads = Form(seed, "text"), []
        for name, rows in form.tables():
            for _ in range(form.pick([0, 1, 2, 6])):
                row = form.pick(rows[: form.pick([3, len(rows)])])
                at = form.pick(range(len(row) + 1))
                row[at : at + form.pick([0, 1, 1, 9])] = [form.pick(PIECES)]
            text = "\n".join(";".join(row) for row in rows[: form.pick([2, 3, None, None, None])])
            uploads.append(Upload(form.pick([name, name, ""]), text.encode()))
        assert gives_a_dataset_or_a_refusal(uploads), seed


@pytest.mark.parametrize(("format", "count"), [("xlsx", 60), ("xls", 12), ("ods", 60)])
def test_workbooks_with_bytes_spoilt(format, count):
    (upload,), rng = Form(0, format).uploads(), random.Random(0)
    for _ in range(count):
        content = bytearray(upload.content)
        for _ in range(rng.choice([1, 5, 50])):
            content[rng.randrange(8, len(content))] = rng.randrange(256)
        assert gives_a_dataset_or_a_refusal([Upload("", bytes(content))])


FUZZING = [range(25), pytest.param(range(25, 200), marks=pytest.mark.thorough)]
MORE_PIECES = [*PIECES, "Y_OPEN", "2000-2005", "2019-", "0-130", "1+", "Total", "Suppressed", "5 p"]


@pytest.mark.parametrize("seeds", FUZZING)
def test_pivots_with_cells_and_rows_spoilt(seeds):
    for seed in seeds:
        pivot, uploads = Pivot(seed), []
        pick = pivot.pick
        for rows in pivot.sheets():
            rows = [list(row) for row in rows]
            for _ in range(pick([0, 1, 2, 6])):
                row = pick(rows[: pick([5, len(rows)])])
                at = pick(range(min(len(row), pick([3, 99])) + 1))
                row[at : at + pick([0, 1, 1, 9])] = [pick(MORE_PIECES)]
            uploads.append(Upload("", as_text(rows[: pick([3, 4, 5, None, None, None])], ";")))
        assert gives_a_dataset_or_a_refusal(uploads, select=pick([pivot.select, None])), seed


EDITS = {
    "layout": {
        "file": [1, 2, 9], "sheet": [None, "x"], "first_row": [0, 1, 5, 9, 10**8],
        "last_row": [None, 0, 5, 9, 10**8], "header_rows": [[], [1], [4, 3, 3], [999]],
        "marks": [{"": 0}, {"5": None, "-": -1}], "labels": [[]], "counts": [[]],
    },
    "labels": {
        "holds": ["age", "year", "sex", "measure", "group"], "column": [1, 2, 3, 5, None],
        "row": [1, 3, 4, 6, None], "keep": [None, [], ["2019", "North", *REGIONS], [""]],
        "means": [{"2019": "2000-2009", "": "0"}, {"2018": None, "North": "South, and isles"}],
        "fill": [True, False], "sections": [True], "shift": [-1, 130], "widen": [True],
    },
    "counts": {
        "columns": [[1, None], [2, 2], [4, 16_384]], "sex": [None, "total", "male"],
        "measure": [None, "deaths", "exposure", "rate", "patients"], "year": [None, 1600, 2200],
        "unit": [1e-9, 1e9], "counted_at": ["year_start", "year_end"], "header": ["x"],
    },
}  # fmt: skip


@pytest.mark.parametrize("seeds", FUZZING)
def test_layouts_with_parts_changed(seeds):
    for seed in seeds:
        pivot = Pivot(seed)
        pick, uploads = pivot.pick, pivot.uploads()
        guessed = read_dataset(uploads, None, DatasetOptions(select=pivot.select)).layouts
        for _ in range(3):
            layouts = LAYOUTS.dump_python(guessed, mode="json")
            for _ in range(pick([1, 1, 2, 4])):
                layout, kind = pick(layouts), pick(list(EDITS))
                part = layout if kind == "layout" else pick(layout[kind] or [{}])
                name = pick(list(EDITS[kind]))
                part[name] = pick(EDITS[kind][name])
            assert gives_a_dataset_or_a_refusal(uploads, layout=json.dumps(layouts)), seed
