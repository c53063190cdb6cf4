import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.data import outside_data, thailand
from tests.formats.tables.collection import content_type, numbers, parts, published
from tests.pricing import codes, publish, quote, standard_table, table_id
from tests.servers import refusal

SELECT = "issue age,1,2,ultimate\n60,.01,.02,.05\n61,.03,.04,.06\n62,,,1"
ANNUITY = {"product": "annuity", "age": 65, "interest": 0.04}


def adjust(client, mortality_id, **steps):
    response = client.post("/v1/adjustments", json={"mortality_id": mortality_id, **steps})
    assert response.status_code == 201, response.text
    return response.json()


def scale_id(client, content):
    response = client.post("/v1/scales", content=content)
    assert response.status_code == 201, response.text
    return response.json()["id"]


def improved(client, table, scale, base_year, **options):
    improvement = {"base_year": base_year, "scale_id": scale_id(client, scale), **options}
    return adjust(client, table_id(client, table), improvement=improvement)


def life_table(client, mortality, **query):
    response = client.get(f"/v1/projections/{mortality['id']}/table", params=query)
    assert response.status_code == 200, response.text
    return pd.DataFrame(response.json()["rows"]).set_index("age")


def single(client, mortality, **policy):
    return quote(client, mortality_id=mortality["id"], **policy)["net_single_premium"]


def insurer_figures(name):
    return pd.read_csv(outside_data("..", "reference", "insurer", f"improvement_{name}.csv"))


def test_the_2012_iar_has_its_published_rates(client):
    men = improved(client, published(2585), published(2583), 2012, decimals=6)
    rates = [life_table(client, men, year=year).q[30] for year in (2012, 2013, 2014)]
    assert (rates, men["warnings"]) == ([0.000741, 0.000734, 0.000726], [])
    assert single(client, men, **ANNUITY, issue_year=2026) == pytest.approx(15.659, abs=5e-4)


@pytest.mark.parametrize(("sex", "table", "scale"), [("male", 2585, 2583), ("female", 2586, 2584)])
def test_the_2012_iar_rounds_once_with_halves_going_up(client, sex, table, scale):
    expected = insurer_figures("iar2012_rates").query(f"sex == '{sex}'")
    adjusted = improved(client, published(table), published(scale), 2012, decimals=6)
    for year, rows in expected.groupby("year"):
        assert_array_equal(life_table(client, adjusted, year=year).q[rows.age], rows.rounded)


@pytest.mark.parametrize(
    ("rp_2000", "scale", "irs_2016", "year", "ages"),
    [
        (1594, 924, 3153, 2031, range(1, 71)),
        (1597, 923, 3156, 2031, range(1, 71)),
        (1595, 924, 3154, 2023, range(50, 121)),
        (1598, 923, 3157, 2023, range(50, 121)),
    ],
)
def test_scale_aa_takes_rp_2000_to_the_irs_tables(client, rp_2000, scale, irs_2016, year, ages):
    adjusted = improved(client, published(rp_2000), published(scale), 2000, decimals=6)
    (expected,) = parts(published(irs_2016))
    assert life_table(client, adjusted, year=year).q.to_dict() == {x: expected[x] for x in ages}


@pytest.mark.parametrize("age", [67, 68])
def test_mp_2021_gives_the_worked_examples_of_the_regulations(client, age):
    steps = insurer_figures("mp2021_steps").query(f"age == {age}")
    base, scale = steps.q_2012.iloc[0], steps[["age", "year", "rate"]].to_csv(index=False)
    adjusted = improved(client, f"age,q\n{age},{base}", scale, 2012)
    q = np.array([life_table(client, adjusted, year=year).q[age] for year in steps.year])
    assert_array_equal((q / base).round(4), steps.published_factor)
    assert round(q[-1], 5) == steps.published_q.iloc[-1]


@pytest.mark.parametrize(
    ("employee", "retiree", "scale", "expected"),
    [
        (3398, 3400, 3482, [3.5270, 6.9103, 10.6096, 8.0934, 5.1212]),
        (3397, 3399, 3481, [3.7330, 7.3051, 11.2288, 8.8082, 5.7558]),
    ],
    ids=["male", "female"],
)
def test_pub_2010_gives_its_published_monthly_annuities(client, employee, retiree, scale, expected):
    (working,), (retired,) = parts(published(employee)), parts(published(retiree))
    rows = [f"{age},{(working if age < 62 else retired)[age]}" for age in range(45, 121)]
    adjusted = improved(client, "\n".join(["age,q", *rows]), published(scale), 2010)
    policy = {
        "product": "annuity",
        "interest": 0.07,
        "issue_year": 2018,
        "benefit_frequency": 12,
        "annuity_method": "woolhouse",
    }
    ours = [
        single(client, adjusted, **policy, age=age, deferral=max(62 - age, 0))
        for age in range(45, 86, 10)
    ]
    assert_array_equal(np.round(ours, 4), expected)


@pytest.mark.thorough
def test_every_scale_of_the_collection_improves_by_the_product_of_its_rates(client):
    scales = [number for number in numbers() if content_type(published(number)) == 22]
    assert len(scales) == 57
    for number in scales:
        (rates,) = parts(published(number))
        # The Australian scales give falls as negative, and one numbers its years from 2004.
        sign, offset = -1 if 1440 <= number <= 1443 else 1, 2003 if number == 2953 else 0
        adjusted = improved(client, None, published(number), 2010)
        ours = life_table(client, adjusted, year=2045).q
        for age in range(20, 106, 5):
            own = {key[1] + offset: s for key, s in rates.items() if np.ndim(key) and key[0] == age}
            yearly = [own[min(z, max(own))] if own else rates[age] for z in range(2011, 2046)]
            expected = standard_table().ultimate[age - 20] * np.prod(1 - sign * np.array(yearly))
            assert ours[age] == pytest.approx(expected, rel=1e-12), (number, age)


def test_a_life_meets_one_more_year_of_improvement_at_each_age(client):
    table, scale = "age,q\n50,.01\n51,.02\n52,.04\n53,1", "age,rate\n50-52,0.1\n53,0"
    policy = {"product": "annuity", "age": 50, "interest": 0, "issue_year": 2021}
    value = single(client, improved(client, table, scale, 2020), **policy)
    assert value == pytest.approx(3.912462, abs=5e-7)


def test_the_steps_act_in_order_and_chain(client):
    men = table_id(client, "age,q\n60,.02\n61,.04\n62,.06\n63,1", sex="male")
    women = table_id(client, "age,q\n60,.01\n61,.02\n62,.03\n63,1", sex="female")
    steps = {
        "blend": {"mortality_id": women, "weight": 0.25},
        "age_shift": 1,
        "multiplier": 0.8,
        "improvement": {"base_year": 2020, "rate": 0.02},
    }
    chained = {"id": men}
    for name, step in steps.items():
        chained = adjust(client, chained["id"], **{name: step})
    for each in (adjust(client, men, **steps), chained):
        assert (each["sex"], each["ages"]) == (None, [59, 62])
        expected = 0.8 * np.array([0.0175, 0.035, 0.0525])
        assert_allclose(life_table(client, each, year=2022).q, [*expected * 0.98**2, 1])
        cohort = life_table(client, each, cohort=1963, from_year=2022).q
        assert_allclose(cohort, [*expected * 0.98 ** np.arange(2, 5), 1])


def test_select_rates_stay_select_also_in_an_export(client):
    improvement = {"base_year": 2020, "rate": 0.1}
    adjusted = adjust(client, table_id(client, SELECT), multiplier=2, improvement=improvement)
    cohort = life_table(client, adjusted, cohort=1960, issue_age=60)
    assert_allclose(cohort.q, [0.02, 0.04 * 0.9, 0.1 * 0.81, 0.12 * 0.729, 1])
    exported = client.get(f"/v1/adjustments/{adjusted['id']}/xtbml?cohort=1960&from_year=2020")
    policy = {"product": "whole_life", "age": 60, "interest": 0.04}
    again = single(client, {"id": table_id(client, exported.content)}, **policy)
    assert again == single(client, adjusted, **policy, issue_year=2020)


def test_a_projection_lends_a_table_its_trend_and_its_band(client, thai_projection):
    projection = {"id": thai_projection("male")}
    improvement = {"base_year": 2008, "projection_id": projection["id"]}
    adjusted = adjust(client, table_id(client, published(2569)), improvement=improvement)
    (tmo_08,) = parts(published(2569))
    assert life_table(client, adjusted, year=2008).q.to_dict() == tmo_08
    then, later = (life_table(client, projection, year=year) for year in (2008, 2030))
    ours = life_table(client, adjusted, year=2030)
    for column in ("q", "q_lower", "q_upper"):
        assert ours[column][60] == pytest.approx(tmo_08[60] * later[column][60] / then.q[60], 1e-6)
    basis = publish(client, name="tmo", mortality={"male": adjusted["id"]}, interest=0.04)
    answer = quote(client, basis=basis["name"], sex="male", product="annuity", age=65)
    lower, upper = answer["bands"]["net_single_premium"]
    assert lower < answer["net_single_premium"] == single(client, adjusted, **ANNUITY) < upper


def test_a_cohort_starts_in_the_fitted_years_and_runs_into_the_forecast(client, thai_projection):
    projection = {"id": thai_projection("male")}
    cohort = life_table(client, projection, cohort=1940, from_year=2005)
    for year in (2005, 2009, 2010):
        assert cohort.q[year - 1940] == life_table(client, projection, year=year).q[year - 1940]
    observed = thailand("male").window((65, 65), (2005, 2005)).rates.item()
    assert cohort.m[65] == pytest.approx(observed, rel=0.1)
    answer = quote(client, mortality_id=projection["id"], **ANNUITY, issue_year=2005)
    expected = cohort.l @ 1.04 ** -np.arange(len(cohort)) / 1e5
    assert answer["net_single_premium"] == pytest.approx(expected)
    assert "fitted_years_used" in codes(answer)
    early = {"mortality_id": projection["id"], **ANNUITY, "issue_year": 1998}
    assert refusal(client.post("/v1/quotes", json=early))["code"] == "year_not_covered"


@pytest.mark.parametrize(
    ("scale", "code"),
    [
        ("age,rate\n20-80,0.01", "improvement_ages_held"),
        ("age,rate\n70+,0.01", "improvement_ages_held"),
        ("age,rate\n0+,0.8", "implausible_scale"),
        ("age,2010,2011\n0+,0.01,0.01", "scale_ends_early"),
    ],
)
def test_a_doubtful_scale_cautions_the_price(client, scale, code):
    adjusted = improved(client, None, scale, 2020)
    assert code in codes(quote(client, mortality_id=adjusted["id"], **ANNUITY, issue_year=2025))


def test_a_scale_that_starts_after_the_base_year_is_refused(client):
    improvement = {"base_year": 2000, "scale_id": scale_id(client, "age,2010,2011\n0+,0.01,0.01")}
    request = {"mortality_id": table_id(client), "improvement": improvement}
    assert "2001-2009" in refusal(client.post("/v1/adjustments", json=request))["detail"]


@pytest.mark.parametrize(
    ("steps", "named"),
    [
        ({"multiplier": 80}, "write 0.8"),
        ({"improvement": {"base_year": 2020, "rate": 1.5}}, "write 0.015"),
        ({"improvement": {"base_year": 2020}}, "give one of"),
    ],
)
def test_bad_adjustments_are_refused_by_name(client, steps, named):
    request = {"mortality_id": table_id(client), **steps}
    assert named in refusal(client.post("/v1/adjustments", json=request))["detail"]
