import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_generate_sample

from service.actuarial.forecast.arima_choice import check_length, choose
from service.actuarial.forecast.time_series import LINE_TERMS, Arima, covariance, estimate, simulate
from service.actuarial.problems import InputError
from tests.data import reference

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def peer(model, parameter):
    rows = reference("gapc_parameters.csv").query("model == @model and parameter == @parameter")
    return rows["index"].fillna(0).to_numpy(np.int64), rows.value.to_numpy()


def sample(count, ar=(), ma=(), differences=1, seed=3):
    draw = np.random.default_rng(seed).standard_normal
    series = arma_generate_sample([1, *np.negative(ar)], [1, *ma], count, distrvs=draw, burnin=50)
    for _ in range(differences):
        series = series.cumsum()
    return np.arange(count), series - 0.5 * np.arange(count)


def test_the_multivariate_random_walk_matches_stmomo():
    series = [peer("M7", f"kt{number}") for number in (1, 2, 3)]
    estimates = [estimate(Arima(), years, k[None], years[-1:] + 1) for years, k in series]
    np.testing.assert_allclose([each.drift for each in estimates], peer("M7", "kt_drift")[1])
    expected = [peer("M7", f"kt{number}_covariance")[1] for number in (1, 2, 3)]
    np.testing.assert_allclose(covariance(estimates)[0], expected, rtol=1e-8)


@pytest.mark.parametrize("model", ["APC", "M7"])
def test_the_cohort_arima_matches_stmomo(model):
    cohorts, index = peer(model, "gc")
    cohorts, index = cohorts[np.isfinite(index)], index[np.isfinite(index)]
    future, expected = peer(model, "gc_forecast")
    arima = choose((1, 1, 0), "aic", cohorts, index, "g").chosen.arima
    fitted = estimate(arima, cohorts, index[None], future)
    assert arima.ar[0] == pytest.approx(peer(model, "gc_ar1")[1][0], abs=1e-4)
    assert covariance([fitted]).item() == pytest.approx(peer(model, "gc_sigma2")[1][0], rel=1e-3)
    np.testing.assert_allclose(fitted.mean[0], expected, atol=1e-4)


@pytest.mark.parametrize("order", [(1, 0, 0), (0, 1, 1), (2, 1, 1), (1, 2, 1)])
@pytest.mark.parametrize("gaps", [[], [20, 21, 57]])
def test_forecasts_and_their_variances_match_statsmodels(order, gaps):
    times, values = sample(60, (0.5,), (0.3,), order[1])
    values[gaps] = np.nan
    seen = np.isfinite(values)
    arima = choose(order, "aic", times[seen], values[seen], "k").chosen.arima
    ours = estimate(arima, times[seen], values[None, seen], np.arange(60, 80))
    model = ARIMA(values, order=order, trend=("ct", "t", "n")[order[1]])
    best = model.fit(method_kwargs={"maxiter": 500})
    np.testing.assert_allclose(arima.ar + arima.ma, [*best.arparams, *best.maparams], atol=5e-3)
    line = ours.line[0].copy()
    if order[1] == 0:
        line[0] -= line[1]  # statsmodels counts time from 1
    theirs = model.filter([*line, *arima.ar, *arima.ma, 1.0]).get_forecast(20)
    np.testing.assert_allclose(ours.mean[0], theirs.predicted_mean, rtol=1e-6)
    np.testing.assert_allclose((ours.response**2).sum(axis=1), theirs.var_pred_mean, rtol=1e-5)


def test_a_gap_counts_for_its_length_in_the_drift():
    times, values = np.array([0, 1, 2, 6]), np.array([[0.0, -2, -2, -6]])
    fitted = estimate(Arima(), times, values, np.array([7, 8]))
    np.testing.assert_allclose(fitted.mean, [[-7, -8]])
    assert covariance([fitted]).item() == pytest.approx(1)


def test_a_trend_from_earlier_years_starts_from_the_last_value():
    values = np.array([[0.0, -1, -2, -3, 10]])
    fitted = estimate(Arima(), np.arange(5), values, np.array([5, 6]), trend_count=4)
    np.testing.assert_allclose(fitted.mean, [[9, 8]])


@pytest.mark.parametrize("drift_uncertainty", [False, True])
def test_random_walk_paths_spread_as_the_closed_form(drift_uncertainty):
    times, first = sample(21)
    second = first + sample(21, seed=4)[1]
    estimates = [estimate(Arima(), times, k[None], np.arange(21, 51)) for k in (first, second)]
    noise = np.random.default_rng(0).standard_normal((40_000, LINE_TERMS + 30, 2))
    paths = simulate(estimates, noise, drift_uncertainty)
    expected = np.cov(np.diff([first, second])) * (30 + drift_uncertainty * 30**2 / 20)
    np.testing.assert_allclose(np.cov(paths[:, :, -1].T), expected, rtol=0.03)


def test_the_automatic_choice_finds_a_known_order_and_shows_its_candidates():
    times, values = sample(150, ar=(-0.7,))
    choice = choose("auto", "bic", times, values, "k")
    assert choice.chosen.arima.order == (1, 1, 0)
    assert choice.kpss_p[0] < 0.05 <= choice.kpss_p[1]
    walk = next(each for each in choice.candidates if each.arima.order == (0, 1, 0))
    assert not walk.passes
    peer_test = acorr_ljungbox(np.diff(values), lags=[10])
    assert walk.ljung_box_p == pytest.approx(peer_test.lb_pvalue.item(), rel=1e-6, abs=0)
    peer_fit = ARIMA(values, order=(1, 1, 0), trend="t").fit()
    assert choice.chosen.aic == pytest.approx(peer_fit.aic, abs=1e-3)
    assert choice.chosen.bic == pytest.approx(peer_fit.bic, abs=1e-3)


@pytest.mark.parametrize("order", [(0, 1, 0), (2, 1, 2), "auto"])
def test_a_straight_line_is_continued_under_any_order(order):
    times = np.arange(12)
    arima = choose(order, "aic", times, 3.0 - times, "k").chosen.arima
    fitted = estimate(arima, times, 3.0 - times[None], np.array([12, 13]))
    np.testing.assert_allclose(fitted.mean, [[-9, -10]])


def test_a_series_too_short_for_its_order_is_refused():
    with pytest.raises(InputError, match="at least 7 values of k, and there are 5"):
        check_length((2, 1, 2), 5, "k")
