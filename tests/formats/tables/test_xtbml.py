import contextlib
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.problems import InputError, TooLargeError
from service.formats.tables.options import TableOptions
from service.formats.tables.reading import read_table_file
from service.formats.tables.xtbml import write_generational_xtbml, write_xtbml
from service.formats.upload import DEFAULT_LIMITS, ReadingLimits, Upload
from tests.data import outside_data
from tests.formats.tables.collection import published

ULTIMATE = """<Table><MetaData><ScalingFactor>0</ScalingFactor>
<TableDescription>Retirees</TableDescription><AxisDef id="Age"/></MetaData>
<Values><Axis><Y t="60">0.01</Y><Y t="61">0.02</Y><Y t="62">1</Y></Axis></Values></Table>"""
SELECT = """<Table><MetaData><AxisDef id="Age"/><AxisDef id="Duration"/></MetaData>
<Values><Axis t="59"><Axis><Y t="{}">0.004</Y><Y t="{}">0.007</Y></Axis></Axis></Values></Table>"""


def document(*tables, about=""):
    about = f"<ContentClassification>{about}</ContentClassification>"
    return f'<?xml version="1.0" encoding="utf-8"?><XTbML>{about}{"".join(tables)}</XTbML>'


def read(content, limits=DEFAULT_LIMITS, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table_file(Upload("", content), TableOptions(**options), limits)


@pytest.mark.parametrize("number", [2569, 2570, 2571, 2572, 2585])
def test_ultimate_tables_of_the_soa_collection_are_read_exactly(number):
    content = outside_data("xtbml", f"t{number}.xml").read_bytes()
    file = read(content)
    assert file.table.ultimate.tolist() == list(map(float, re.findall(rb">([\d.]+)</Y>", content)))
    assert (file.table.first_age, file.notices) == (0, [])


def test_a_select_table_with_empty_cells_is_read_and_written_back():
    file = read(outside_data("xtbml", "t1076.xml").read_bytes())
    table = file.table
    assert file.title.startswith("2001 CSO Super Preferred")
    assert (table.first_age, table.last_age, table.select.shape) == (16, 120, (100, 25))
    assert (np.isnan(table.select).sum(), table.select[0, 16], file.notices) == (142, 0.00041, [])
    again = read(write_xtbml(table, "name", "description")).table
    assert_array_equal(again.select, table.select)
    assert_array_equal(again.ultimate, table.ultimate)


@pytest.mark.parametrize("durations", [(1, 2), (0, 1)])
def test_durations_may_count_from_zero_or_one(durations):
    table = read(document(SELECT.format(*durations), ULTIMATE)).table
    assert table.death_probabilities(59).tolist() == [0.004, 0.007, 0.02, 1]


@pytest.mark.parametrize(
    ("years_later", "codes"), [(0, []), (15, ["ultimate_by_issue_age"])], ids=["attained", "issue"]
)
def test_ultimate_rates_may_stand_against_the_issue_age(years_later, codes):
    def gompertz(age):
        return 1e-4 * 1.09**age

    ages = np.arange(20, 71)
    select = 0.9 * gompertz(np.add.outer(ages, np.arange(15)))
    file = read(
        write_xtbml(MortalityTable(20, gompertz(ages + years_later), 20, select), "", ""),
        closure="none",
    )
    assert file.table.death_probabilities(40)[15] == gompertz(ages)[35]
    assert [notice.code for notice in file.notices] == [*codes, "table_not_closed"]


def test_select_rates_by_attained_age_are_moved_to_their_issue_age():
    description = "<MetaData><TableDescription>values of q[x-t]+t</TableDescription>"
    table = read(document(SELECT.format(1, 2).replace("<MetaData>", description), ULTIMATE)).table
    assert_array_equal(table.select, [[np.nan, 0.007], [0.004, np.nan]])
    assert table.first_select_age == 58


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp874"])
def test_encodings_and_namespaces_do_not_matter(encoding):
    text = document(ULTIMATE, about="<TableName>ตารางมรณะไทย</TableName>")
    file = read(text.replace("<XTbML>", '<XTbML xmlns="urn:acord">').encode(encoding))
    assert (file.title, file.table.ultimate.tolist()) == ("ตารางมรณะไทย", [0.01, 0.02, 1])


def test_a_scaling_factor_is_not_guessed_at_in_silence():
    text = document(ULTIMATE.replace(">0<", ">3<").replace(">1<", ">1000<"))
    guessed, told = read(text), read(text, unit="per_1000")
    assert guessed.table.ultimate.tolist() == told.table.ultimate.tolist() == [0.00001, 0.00002, 1]
    assert (cautions(guessed), told.notices) == (["scaling_factor_assumed"], [])
    with pytest.raises(InputError, match="meaning is not known"):
        read(text.replace(">3<", ">-3<"))


def cautions(file):
    return [notice.code for notice in file.notices if notice.severity == "caution"]


@pytest.mark.parametrize("number", [2361, 2362, 2363])
def test_rates_by_attained_age_show_it_without_their_label(number):
    labelled = read(published(number)).table
    file = read(published(number).replace(b"[x-t]", b""), sex="male")
    assert_array_equal(file.table.select, labelled.select)
    assert "select_by_attained_age" in [notice.code for notice in file.notices]


def test_a_layout_that_the_rates_do_not_show_is_a_caution_until_it_is_given():
    text = document(SELECT.format(1, 2), ULTIMATE)
    assert cautions(read(text))[0] == "issue_age_assumed"
    told = read(text, select_layout="attained_age")
    assert (told.table.first_select_age, "issue_age_assumed" in cautions(told)) == (58, False)


def test_a_label_that_the_rates_contradict_is_a_caution():
    text = published(2319).replace(b"Minimum Select Age", b"q[x-t]+t. Minimum Select Age")
    assert cautions(read(text)) == ["select_layout_in_doubt"]


@pytest.mark.parametrize(
    ("title", "description", "given", "found"),
    [
        ("ZZ26F", "Pensioners - Female", {}, ("female", None, [])),
        ("Tafel Männer, ANB", "", {}, ("male", "nearest_birthday", [])),
        ("Mujeres", "Basis: Age Last Birthday", {}, ("female", "last_birthday", [])),
        ("Table B", "80% Male", {}, (None, None, [])),
        ("Female", "Male", {}, ("female", None, ["sex_mismatch"])),
        ("Female", "Male", {"sex": "female"}, ("female", None, [])),
        (
            "ANB",
            "",
            {"age_basis": "last_birthday"},
            (None, "last_birthday", ["age_basis_in_doubt"]),
        ),
        ("ANB", "Basis: Age Next Birthday", {}, (None, None, ["age_basis_in_doubt"])),
        ("Accidental death rates", "", {}, (None, None, ["not_all_causes"])),
        ("Deaths including accidents", "", {}, (None, None, [])),
    ],
)
def test_names_say_whose_rates_these_are(title, description, given, found):
    about = f"<TableName>{title}</TableName><TableDescription>{description}</TableDescription>"
    file = read(document(ULTIMATE, about=about), **given)
    assert (file.sex, file.age_basis, cautions(file)) == found


def test_one_of_several_tables_is_chosen_by_part():
    text = document(ULTIMATE.replace("0.01", "0.03").replace("Retirees", "Employees"), ULTIMATE)
    with pytest.raises(InputError, match=r"`part`\. 1: Employees; 2: Retirees"):
        read(text)
    assert read(text, part=1).table.ultimate[0] == 0.03


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document(ULTIMATE)[:-5], "not well-formed"),
        ("<html><body/></html>", "no XTbML <Table>"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><XTbML>&a;</XTbML>', "entities"),
        (document(ULTIMATE, about='<ContentType tc="22">Scale</ContentType>'), '"Scale" rates'),
        (document(ULTIMATE.replace("0.02", "2")), "Table 1, age 61: 2 is not a death probability"),
        (document(ULTIMATE.replace("0.02", "NaN")), "age 61: nan is not a death probability"),
        (document(ULTIMATE.replace("0.02", "x")), 'age 61: "x" is not a number'),
        (document(ULTIMATE.replace("0.02", "")), "no ultimate rate at age 61"),
        (document(ULTIMATE.replace('"61"', '"60"')), "age 60 has a rate already"),
        (document(ULTIMATE.replace('"Age"', '"Duration"')), "runs by duration"),
        (document(SELECT.format(1, 2)), "no ultimate rates"),
        (document(SELECT.format(2, 3), ULTIMATE), "durations start at 2"),
        (write_generational_xtbml(range(2), range(1, 3), np.eye(2), "", ""), "a calendar year"),
    ],
    ids=range(13),
)
def test_what_is_no_mortality_table_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_row_limit_holds_before_parsing():
    with pytest.raises(TooLargeError):
        read(document(ULTIMATE * 20), limits=ReadingLimits(rows=100))


@given(st.lists(st.floats(0, 1, exclude_min=True), min_size=1, max_size=20), st.text())
def test_any_table_and_name_survive_writing(rates, name):
    table = read(
        write_xtbml(MortalityTable(50, np.array(rates)), name, name),
        closure="none",
        unit="fraction",
    ).table
    assert (table.first_age, table.ultimate.tolist()) == (50, rates)


@given(st.integers(0, 500), st.integers(0, 8), st.text('0129-.e<>/"tY ', max_size=6))
def test_damaged_xml_gives_a_table_or_a_refusal(start, length, insert):
    text = document(SELECT.format(1, 2), ULTIMATE)
    with contextlib.suppress(InputError):
        q = read(text[:start] + insert + text[start + length :]).table.ultimate
        assert ((q >= 0) & (q <= 1)).all()
