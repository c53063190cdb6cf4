"""Graduations beside WH 2.0.0 and R, on the invented data of `tests/reference`."""

import numpy as np
import pytest

from service.actuarial.models.graduation.adherence import adherence_tests, merged
from service.actuarial.models.graduation.graduate import Counts, by_law, by_whittaker_henderson
from service.actuarial.models.graduation.laws import fit_law
from service.actuarial.models.graduation.whittaker_henderson import whittaker_henderson
from service.actuarial.problems import InputError
from tests.data import reference

AGES = reference("graduation/graduation_age_data.csv")
COUNTS = Counts(
    AGES.age.to_numpy(), AGES[["deaths"]].to_numpy(float), AGES[["exposure"]].to_numpy()
)


def cells(case):
    if case.startswith("age"):
        return COUNTS.deaths, COUNTS.exposure
    if case.startswith("select"):
        grid = reference("graduation/graduation_select_data.csv").pivot(
            index="age", columns="policy_year"
        )
        return grid.deaths.to_numpy(float), grid.exposure.to_numpy()
    rows = reference("studies/exposure_totals.csv").query("by == 'age'").astype({"value": int})
    rows = rows.set_index("value")[["deaths", "days"]].reindex(range(20, 96), fill_value=0)
    return rows[["deaths"]].to_numpy(float), rows[["days"]].to_numpy() / 365.25


@pytest.mark.parametrize(
    "peer",
    list(reference("graduation/whittaker_henderson_fits.csv").itertuples()),
    ids=lambda row: row.case,
)
def test_whittaker_henderson_matches_wh(peer):
    lambdas = tuple(each for each in (peer.lambda_age, peer.lambda_policy_year) if each > 0)
    fit = whittaker_henderson(*cells(peer.case), peer.order, lambdas)
    rates = reference("graduation/whittaker_henderson_rates.csv").query("case == @peer.case")
    rates = rates.sort_values(["age", "policy_year"])
    np.testing.assert_allclose(fit.log_rates.ravel(), rates.log_rate, atol=1e-7, rtol=0)
    np.testing.assert_allclose(fit.standard_errors.ravel(), rates.standard_error, rtol=1e-7)
    assert (fit.parameter_count, fit.criterion) == pytest.approx(
        (peer.edf, peer.criterion), rel=1e-7
    )
    if "chosen" in peer.case:
        chosen = whittaker_henderson(*cells(peer.case), peer.order)
        assert chosen.smoothing == pytest.approx(lambdas, rel=0.01)


@pytest.mark.parametrize(
    "peer",
    list(reference("graduation/laws_fits.csv").itertuples()),
    ids=lambda row: f"{row.law}-{row.from_age}",
)
def test_laws_match_r(peer):
    rows = AGES[AGES.age >= peer.from_age]
    fit = fit_law(peer.law, *(rows[name].to_numpy() for name in ("age", "deaths", "exposure")))
    assert list(fit.estimates) == [name for name in "abcr" if not np.isnan(getattr(peer, name))]
    for name, (value, error) in fit.estimates.items():
        assert value == pytest.approx(getattr(peer, name), abs=1e-7)
        assert error == pytest.approx(getattr(peer, f"se_{name}"), rel=1e-5)
    assert fit.deviance == pytest.approx(peer.deviance, rel=1e-9)
    if peer.from_age == 30:
        np.testing.assert_allclose(
            fit.rates(COUNTS.ages), reference("graduation/laws_rates.csv")[peer.law], rtol=1e-7
        )


@pytest.mark.parametrize("method", ["gompertz", "perks", "whittaker_henderson"])
def test_the_tests_of_adherence_match_r(method):
    smooth = method == "whittaker_henderson"
    fit = by_whittaker_henderson(COUNTS, 2, (37194.96,)) if smooth else by_law(method, COUNTS)
    groups = merged(COUNTS.deaths, fit.fitted_deaths)
    found = adherence_tests(*groups, fit.parameter_count, slice(30, 50))
    peer = reference("graduation/graduation_tests.csv").set_index("statistic")[method]
    statistics = "chi_square deviations_chi_square positive_signs positive_groups"
    statistics += " cumulative_z_60_79 serial_r1"
    chances = "chi_square_p deviations_p signs_p groups_p cumulative_p_60_79 serial_p"
    np.testing.assert_allclose(
        [each.statistic for each in found], peer[statistics.split()], rtol=1e-6
    )
    np.testing.assert_allclose([each.p for each in found], peer[chances.split()], rtol=1e-6)


def test_a_term_whose_best_value_is_negative_is_dropped():
    ages, exposure = np.arange(40, 90), np.full(50, 1e5)
    fit = fit_law("makeham", ages, exposure * (np.exp(-10 + 0.09 * ages) - 5e-4), exposure)
    assert fit.dropped == ["c"]


def test_a_law_on_barely_more_ages_than_parameters_is_refused():
    with pytest.raises(InputError, match="deaths at 7 ages"):
        fit_law("perks", COUNTS.ages[:5], COUNTS.deaths[:5, 0], COUNTS.exposure[:5, 0])
