from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from service.actuarial.illness.counts import crude_rates
from service.actuarial.illness.estimation import Specification, estimate
from service.actuarial.illness.incidence import solve_incidence
from service.actuarial.illness.model import IllnessModel
from service.actuarial.problems import InputError
from tests.illness import SEXES, curve, published, thai_counts, thai_estimate, thai_model


@pytest.mark.parametrize("sex", SEXES)
def test_restart_matches_thesis_table_4_5(sex):
    incidence = thai_model("printed", "restart", sex).incidence[0]
    assert_allclose(incidence, published("incidence", sex=sex).sigma, atol=5.1e-7, rtol=0)


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize("method", ["chained", "restart"])
@pytest.mark.parametrize("basis", ["printed", "refitted"])
def test_incidence_and_implied_prevalence_match_the_recalculation(basis, method, sex):
    model = thai_model(basis, method, sex)
    expected = published("incidence_computed", basis=basis, method=method, sex=sex)
    assert_allclose(model.incidence[0], expected.sigma, rtol=1e-6)
    assert_allclose(model.implied_prevalence()[0], expected.cohort_prevalence, rtol=1e-6)


def test_restart_warns_by_how_much_it_overstates():
    (notice,) = thai_estimate("male", incidence="restart").notices
    assert notice.code == "restart_overstates_incidence"
    assert "up to 2.0 times" in notice.message


def test_prevalence_that_falls_too_fast_names_its_group():
    patients = thai_counts("male").patients.copy()
    patients[6] /= 5
    deaths = thai_counts("male").illness_deaths.copy()
    deaths[6] /= 5
    counts = replace(thai_counts("male"), patients=patients, illness_deaths=deaths)
    with pytest.raises(InputError, match="Age group 50-54 would need a negative incidence"):
        estimate(crude_rates(counts, "population"), Specification())


def test_known_incidence_is_used_as_given():
    rates = tuple(published("incidence", sex="male").sigma)
    assert thai_estimate("male", incidence=rates).model.incidence.tolist() == [list(rates)]
    with pytest.raises(InputError, match="2 rates were given for 9 age groups"):
        thai_estimate("male", incidence=rates[:2])


def test_a_death_rate_beyond_belief_is_refused():
    with pytest.raises(InputError, match="would die at"):
        thai_estimate("male", extra_mortality=1000)


def test_states_solve_kolmogorovs_forward_equations():
    model = replace(thai_model("printed", "chained", "male"), extra_mortality=1.5)

    def change(age, state, incidence):
        other = model.other_mortality(np.array([age]))[0, 0]
        illness = model.ill_mortality(np.array([age]))[0, 0]
        healthy, ill = state[:2]
        return [
            -(incidence + other) * healthy,
            incidence * healthy - (illness + 2.5 * other) * ill,
            illness * ill,
            other * (healthy + 2.5 * ill),
        ]

    state = [1, 0, 0, 0]
    for ages, incidence in zip([(53, 55), (55, 60), (60, 65)], model.incidence[0, 6:], strict=True):
        state = solve_ivp(change, ages, state, args=[incidence], rtol=1e-12, atol=1e-15).y[:, -1]
    assert_allclose([value[0, -1] for value in vars(model.states(53)).values()], state, rtol=1e-9)


@st.composite
def models(draw):
    widths = draw(st.lists(st.integers(1, 15), min_size=1, max_size=6))
    incidence = [draw(st.floats(1e-6, 0.05)) for _ in widths]
    return IllnessModel(
        boundaries=np.cumsum([draw(st.integers(0, 15)), *widths]),
        incidence=np.array([incidence]),
        ill_mortality=curve((2, 0), [draw(st.floats(0, 1)), 1e-3]),
        other_mortality=curve((1, 2), [5e-4, draw(st.floats(-12, -10)), 0.085]),
        extra_mortality=draw(st.floats(0, 3)),
    )


@given(models())
def test_state_probabilities_sum_to_one(model):
    states = np.array(list(vars(model.states(model.first_age)).values()))
    assert states.min() >= 0
    assert_allclose(states.sum(axis=0), 1, atol=1e-10, rtol=0)


@given(models())
def test_chaining_recovers_the_incidence_behind_a_prevalence_in_any_age_groups(model):
    incidence, impossible = solve_incidence(model, model.implied_prevalence(), "chained")
    assert not impossible.any()
    assert_allclose(incidence, model.incidence, rtol=1e-8)


def test_a_model_survives_storage():
    model = replace(thai_model("printed", "chained", "female"), extra_mortality=0.5)
    restored = IllnessModel.from_arrays(model.to_arrays())
    assert restored.states(20).ill.tolist() == model.states(20).ill.tolist()
