import pytest

from tests.files import as_workbook
from tests.formats.tables.collection import published
from tests.servers import refusal

BY_YEAR = [(60, 2020, 0.01), (60, 2021, 0.012), (61, 2020, -0.002), (61, 2021, 0.008)]


def upload(client, content, **fields):
    response = client.post("/v1/scales", content=content, params=fields)
    assert response.status_code == 201, response.text
    return response.json()


def rates(client, scale):
    rows = client.get(f"/v1/scales/{scale['id']}/rates").json()["rows"]
    return [(row["age"], row["year"], row["rate"]) for row in rows]


def cautions(scale):
    return [each["code"] for each in scale["warnings"] if each["severity"] == "caution"]


@pytest.mark.parametrize(
    "content",
    [
        "age,improvement\n60,0.015\n61,0.01",
        "Age;Rate (%)\n61;1\n60;1,5",
        "age,rate\n60,1.5%\n61,1%",
        "Scale G2, in percent\nage,rate\n60,1.5\n61,1",
        "age,male,female\n60,0.015,0.02\n61,0.01,0.02",
        "sex,age,g2\nM,60,0.015\nM,61,0.01\nF,60,0.02\nF,61,0.02",
    ],
)
def test_a_scale_by_age_is_the_same_however_it_is_written(client, content):
    scale = upload(client, content, sex="male")
    assert rates(client, scale) == [(60, None, 0.015), (61, None, 0.01)]
    assert (scale["ages"], scale["years"], cautions(scale)) == ([60, 61], None, [])


@pytest.mark.parametrize(
    "content",
    [
        "age,year,rate\n60,2020,0.01\n60,2021,0.012\n61,2020,-0.002\n61,2021,0.008",
        "age,2020,2021+\n60,0.01,0.012\n61,-0.002,0.008",
        "year,60,61\n2020,0.01,-0.002\n2021,0.012,0.008",
        as_workbook(
            {
                "Male": [["Made up"], ["", 2020, "2021+"], [60, 0.01, 0.012], [61, -0.002, 0.008]],
                "Female": [["Made up"], ["", 2020, "2021+"], [60, 0, 0], [61, 0, 0]],
            }
        ),
    ],
    ids=["long", "years across", "ages across", "workbook"],
)
def test_a_scale_by_age_and_year_is_the_same_in_every_layout(client, content):
    assert rates(client, upload(client, content, sex="male")) == BY_YEAR


def test_a_band_of_ages_gives_each_its_rate(client):
    scale = upload(client, "age,rate\n≤ 20,0.02\n21-84,0.01\n85+,0")
    assert [rate for *_, rate in rates(client, scale)] == [0.02] * 21 + [0.01] * 64 + [0] * 36


@pytest.mark.parametrize("number", [924, 3482])
def test_an_export_can_be_uploaded_again(client, number):
    scale = upload(client, published(number))
    again = upload(client, client.get(f"/v1/scales/{scale['id']}/rates?format=csv").content)
    assert (scale["sex"], rates(client, again)) == ("male", rates(client, scale))


def test_percent_that_is_not_stated_is_refused_or_cautioned_until_it_is(client):
    large, small = "age,rate\n60,1.5\n61,0.5", "age,rate\n60,0.8\n61,0.5"
    assert "unit=percent" in refusal(client.post("/v1/scales", content=large))["detail"]
    assert cautions(upload(client, small)) == ["implausible_scale"]
    stated = upload(client, small, unit="percent")
    assert (rates(client, stated)[0], cautions(stated)) == ((60, None, 0.008), [])


def test_negative_rates_are_cautioned_until_their_sign_is_stated(client):
    content = "age,rate\n60,-0.02\n61,-0.01"
    as_written = upload(client, content)
    assert (rates(client, as_written)[0][2], cautions(as_written)) == (-0.02, ["scale_sign"])
    stated = upload(client, content, improvement_is="negative")
    assert (rates(client, stated)[0][2], cautions(stated)) == (0.02, [])


def test_numbered_years_need_a_first_year(client):
    content = "age,year,rate\n60,1,0.02\n60,2,0.01"
    assert refusal(client.post("/v1/scales", content=content))["code"] == "missing_year"
    assert upload(client, content, first_year=2021)["years"] == [2021, 2022]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("age,rate\n60,0.01\n62,0.01", "missing_age"),
        ("age,2020,2022\n60,0.01,0.01", "missing_age"),
        ("age,rate\n60,0.01\n60,0.02", "duplicate_cell"),
        ("age,q\n60,0.01", "missing_column"),
        ("age,male,female\n60,0.01,0.02", "ambiguous_sex"),
        (published(2585), "not_a_scale"),
    ],
    ids=range(6),
)
def test_what_is_no_whole_scale_is_refused(client, content, code):
    assert refusal(client.post("/v1/scales", content=content))["code"] == code


def test_ages_and_years_without_any_rate_are_named(client):
    scale = upload(client, "age,2020,2021,2022\n59,,,\n60,0.01,0.012,\n61,-0.002,0.008,")
    assert rates(client, scale) == BY_YEAR
    said = {each["code"]: each["message"] for each in scale["warnings"]}
    assert said["empty_rates"] == "Left out for having no rate: age 59 and year 2022."
