"""Fits against StMoMo, gnm and demography."""

import numpy as np
import pytest

from service.actuarial.models.diagnostics import likelihood
from service.actuarial.models.fit import fit
from service.actuarial.models.specification import Specification
from tests.data import england_wales, reference
from tests.models import PEER_NAMES, window_of

FITS = [
    row
    for row in reference("gapc_fits.csv").itertuples()
    if row.model.removesuffix("_approx") in PEER_NAMES and np.isfinite(row.loglik)
]


def label(row):
    return f"{row.data[:4]}-{row.sex}-{row.age_min}-{row.model}-{row.link}-{row.clip}"


def fit_of(row):
    specification = Specification(
        PEER_NAMES[row.model.removesuffix("_approx")],
        "binomial" if row.link == "logit" else "poisson",
        clip_cohorts=row.clip,
        cohort_trend="none" if row.model.endswith("_approx") else "free",
    )
    return fit(window_of(row), specification)


@pytest.mark.parametrize("row", [row for row in FITS if "RH" not in row.model], ids=label)
def test_statistics_match_stmomo(row):
    fitted = fit_of(row)
    ours = likelihood(fitted)
    assert fitted.converged
    assert (fitted.parameter_count, fitted.cells.sum()) == (row.npar, row.nobs)
    assert (ours.log_likelihood, ours.deviance, ours.aic, ours.bic) == pytest.approx(
        (row.loglik, row.deviance, row.aic, row.bic), rel=1e-8
    )


@pytest.mark.parametrize("row", [row for row in FITS if "RH" in row.model], ids=label)
def test_renshaw_haberman_reaches_or_beats_stmomo(row):
    fitted = fit_of(row)
    assert likelihood(fitted).log_likelihood >= row.loglik - 1e-5
    assert (fitted.parameter_count, fitted.cells.sum()) == (row.npar, row.nobs)
    assert fitted.converged


@pytest.mark.parametrize(
    ("model", "link"), [("LC", "log"), ("APC", "log"), ("CBD", "logit"), ("M7", "logit")]
)
def test_parameters_match_stmomo(model, link):
    distribution = "binomial" if link == "logit" else "poisson"
    specification = Specification(PEER_NAMES[model], distribution, clip_cohorts=3)
    parameters = fit(england_wales().window((55, 89)), specification).parameters
    ours = {f"kt{term + 1}": k for term, k in enumerate(parameters.period_indices[0])}
    if model in ("LC", "APC"):
        ours["ax"] = parameters.static_age[0]
    if model == "LC":
        ours["bx"] = parameters.period_loadings[0, 0]
    if model in ("APC", "M7"):
        ours["gc"] = parameters.cohort_index[0, 3:-3]
    peer = reference("gapc_parameters.csv").query("model == @model")
    for name, values in ours.items():
        assert values == pytest.approx(peer[peer.parameter == name].value.to_numpy(), abs=1e-6)


@pytest.mark.parametrize("row", list(reference("negative_binomial_fits.csv").itertuples()))
def test_negative_binomial_matches_gnm(row):
    specification = Specification(distribution="negative_binomial", clip_cohorts=row.clip)
    fitted = fit(window_of(row), specification)
    ours = likelihood(fitted)
    assert fitted.converged
    assert fitted.parameter_count == row.npar
    assert (ours.log_likelihood, ours.deviance, ours.aic, ours.bic) == pytest.approx(
        (row.loglik, row.deviance, row.aic, row.bic), rel=1e-6
    )
    assert 1 / fitted.dispersion == pytest.approx(row.theta, rel=1e-6)
    peer = reference("negative_binomial_parameters.csv").query("data == @row.data")
    k = peer[peer.parameter.str.startswith("kt")].value.to_numpy()
    assert fitted.parameters.period_indices[0, 0] == pytest.approx(k, abs=1e-5)


@pytest.mark.parametrize(
    ("adjust", "refit_index", "tolerance"),
    [("none", "none", 1e-8), ("dt", "total_deaths", 1e-4), ("e0", "life_expectancy", 1e-4)],
)
def test_svd_matches_demography(adjust, refit_index, tolerance):
    specification = Specification(method="svd", refit_index=refit_index, sex="male")
    parameters = fit(england_wales(), specification).parameters
    rows = reference("lee_carter_svd.csv").query("adjust == @adjust")
    peer = {name: group.value.to_numpy() for name, group in rows.groupby("parameter")}
    assert parameters.static_age[0] == pytest.approx(peer["ax"], abs=1e-9)
    assert parameters.period_loadings[0, 0] == pytest.approx(peer["bx"], abs=1e-9)
    assert parameters.period_indices[0, 0] == pytest.approx(peer["kt"], abs=tolerance)
