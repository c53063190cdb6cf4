import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from service.actuarial.illness.counts import fit_ages
from service.actuarial.illness.graduation import graduate
from service.actuarial.models.gompertz_makeham import Ratio, fit_curve, refit_curves
from service.actuarial.problems import InputError
from tests.illness import BOUNDARIES, SEXES, curve, published, thai_estimate, thai_model

AGES = fit_ages(BOUNDARIES)
INTENSITIES = {"mu14": "other_death_rate", "mu23": "ill_death_rate"}
CURVES = [(intensity, sex) for intensity in INTENSITIES for sex in SEXES]
PRINTED_TO_TWO_FIGURES = {("mu23", "male", 3, 0, "alpha3"), ("mu14", "male", 2, 0, "alpha2")}


def exact(rates, exposure=1e6):
    rates = np.atleast_2d(rates)
    return Ratio(rates * exposure, np.full(rates.shape, exposure))


def thesis_candidates(intensity, sex):
    rates = published("crude_rates", sex=sex)[INTENSITIES[intensity]].to_numpy()
    graduation = graduate(intensity, BOUNDARIES, exact(rates), "least_squares")
    return graduation, {candidate.order: candidate for candidate in graduation.candidates}


@pytest.mark.parametrize(("intensity", "sex"), CURVES)
def test_coefficients_and_p_values_match_thesis_tables_3_7_to_3_10(intensity, sex):
    _, candidates = thesis_candidates(intensity, sex)
    for row in published("gm_coefficients", intensity=intensity, sex=sex).itertuples():
        candidate = candidates[row.r, row.s]
        place = candidate.fit.curve.names.index(row.coefficient)
        value = candidate.fit.curve.coefficients[0, place]
        assert value == pytest.approx(row.computed, rel=2e-5)
        assert candidate.p_values[place] == pytest.approx(row.computed_p_value, rel=5e-3)
        if (intensity, sex, row.r, row.s, row.coefficient) in PRINTED_TO_TWO_FIGURES:
            assert float(f"{value:.2g}") == row.published
        elif np.isfinite(row.published):
            assert value == pytest.approx(row.published, rel=5e-4, abs=5e-7)


@pytest.mark.parametrize(("intensity", "sex"), CURVES)
def test_errors_and_choice_match_thesis_tables_3_11_and_3_12(intensity, sex):
    graduation, candidates = thesis_candidates(intensity, sex)
    for row in published("gm_fits", intensity=intensity, sex=sex).itertuples():
        candidate = candidates[row.r, row.s]
        assert candidate.sum_of_squares == pytest.approx(row.computed_sse, rel=1e-8)
        assert (candidate.p_values < 0.05).all() == row.all_significant
        assert (candidate.fit is graduation.chosen) == row.selected
        assert (candidate.fit.criterion == "log_least_squares") == (row.criterion == "log_ols")
        if np.isfinite(row.published_sse):
            truncated = (intensity, sex, row.r, row.s) == ("mu14", "female", 0, 2)
            tolerance = 6e-9 if truncated else 5e-10
            assert candidate.sum_of_squares == pytest.approx(row.published_sse, abs=tolerance)


@pytest.mark.parametrize(("sex", "order"), [("male", (1, 2)), ("female", (3, 2))])
def test_a_curve_with_no_finite_optimum_is_reported_as_such(sex, order):
    assert thesis_candidates("mu23", sex)[1][order].status == "no_optimum"


@pytest.mark.parametrize("sex", SEXES)
def test_intensities_match_thesis_table_4_3(sex):
    expected = published("intensities", sex=sex)
    printed, refitted = (thai_model(basis, "restart", sex) for basis in ("printed", "refitted"))
    assert_allclose(printed.other_mortality(AGES)[0], expected.published_mu14, atol=5e-7, rtol=0)
    assert_allclose(printed.ill_mortality(AGES)[0], expected.published_mu23, atol=5e-7, rtol=0)
    assert_allclose(refitted.other_mortality(AGES)[0], expected.refitted_mu14, rtol=1e-6)
    assert_allclose(refitted.ill_mortality(AGES)[0], expected.refitted_mu23, rtol=1e-6)


@pytest.mark.parametrize("size", [2, 3])
def test_poisson_without_a_polynomial_is_statsmodels_glm(size):
    ratio = thai_estimate("male").yearly.pooled().other_mortality
    design = np.vander(AGES, size, increasing=True)
    peer = sm.GLM(ratio.events[0], design, sm.families.Poisson(), exposure=ratio.exposure[0])
    peer = peer.fit(scale="X2", use_t=True, tol=1e-12)
    candidates = graduate("", BOUNDARIES, ratio, "poisson", (0, size)).candidates
    (ours,) = (candidate for candidate in candidates if candidate.order == (0, size))
    assert_allclose(ours.fit.curve.coefficients[0], peer.params, rtol=1e-6)
    assert_allclose(ours.p_values, peer.pvalues, rtol=1e-4)
    assert ours.deviance == pytest.approx(peer.deviance)


def test_poisson_makeham_is_the_maximum_that_nelder_mead_finds():
    ratio = thai_estimate("female").yearly.pooled().other_mortality

    def negative_log_likelihood(values):
        expected = (values[0] / 1e4 + np.exp(values[1] + values[2] / 10 * AGES)) * ratio.exposure
        return (expected - ratio.events - ratio.events * np.log(expected / ratio.events)).sum()

    options = {"xatol": 1e-9, "fatol": 1e-9}
    peer = minimize(negative_log_likelihood, [5, -11, 1], method="Nelder-Mead", options=options)
    ours = fit_curve(AGES, ratio, (1, 2), "poisson").curve.coefficients[0]
    assert_allclose(ours * [1e4, 1, 10], peer.x, rtol=1e-5)


@pytest.mark.parametrize("method", ["least_squares", "poisson"])
@pytest.mark.parametrize(
    ("order", "coefficients"),
    [
        ((1, 2), [5e-4, -10, 0.09]),
        ((1, 2), [0.02, -1, -0.08]),
        ((2, 2), [1e-4, 2e-5, -12, 0.11]),
        ((1, 3), [4e-4, -11, 0.13, -3e-4]),
        ((3, 0), [0.2, -4e-3, 5e-5]),
    ],
)
def test_a_known_curve_is_recovered_from_uneven_groups(order, coefficients, method):
    ages = fit_ages(np.array([0, 1, 5, 15, 18, 25, 40, 50, 60, 65, 70, 85, 100]))
    fit = fit_curve(ages, exact(curve(order, coefficients)(ages)), order, method)
    assert_allclose(fit.curve.coefficients[0], coefficients, rtol=1e-6)


@pytest.mark.parametrize("method", ["least_squares", "poisson"])
@pytest.mark.parametrize("order", [(0, 2), (2, 2), (4, 0)])
def test_stacked_refits_equal_separate_fits(order, method):
    ratio = thai_estimate("female").yearly.other_mortality
    stacked = refit_curves(AGES, ratio, fit_curve(AGES, ratio.pooled(), order, method))
    for year, rates in enumerate(stacked(AGES)):
        alone = Ratio(ratio.events[[year]], ratio.exposure[[year]])
        assert_allclose(rates, fit_curve(AGES, alone, order, method).curve(AGES)[0], rtol=1e-6)


def test_a_curve_negative_only_before_the_first_fit_age_is_never_chosen():
    rates = exact(1e-3 * (AGES - 21) + 1e-6 * (-1) ** np.arange(9))
    graduation = graduate("other_mortality", BOUNDARIES, rates, "least_squares")
    assert {c.order: c.status for c in graduation.candidates}[2, 0] == "negative"
    assert graduation.chosen.curve(np.linspace(20, 65, 500)).min() > 0
    with pytest.raises(InputError, match=r"other_mortality_order: GM\(2,0\) goes negative"):
        graduate("other_mortality", BOUNDARIES, rates, "least_squares", (2, 0))


def test_a_given_order_is_taken_and_its_faults_are_told():
    estimate = thai_estimate("male", other_mortality_order=(1, 0), ill_mortality_order=(2, 0))
    assert estimate.model.other_mortality.order == (1, 0)
    assert {"poor_graduation", "curve_not_significant"} <= {n.code for n in estimate.notices}


@pytest.mark.parametrize("method", ["least_squares", "poisson"])
def test_groups_without_deaths_are_ordinary_input(method):
    deaths = np.array([[0.0, 0, 1, 0, 3, 5, 8, 15, 24]])
    graduation = graduate("", BOUNDARIES, Ratio(deaths, np.full((1, 9), 1e3)), method)
    assert 1e3 * graduation.chosen.curve(AGES).sum() == pytest.approx(deaths.sum(), rel=0.05)


def test_one_age_group_needs_a_given_order():
    group = np.array([40, 50])
    with pytest.raises(InputError, match=r"ill_mortality_order, such as \[1, 0\]"):
        graduate("ill_mortality", group, exact([0.1]), "poisson")
    chosen = graduate("ill_mortality", group, exact([0.1]), "poisson", (1, 0)).chosen
    assert chosen.curve(np.array([41.0])) == pytest.approx(0.1)
