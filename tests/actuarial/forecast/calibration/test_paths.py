import numpy as np
import pytest

from service.actuarial.forecast.backtest.scores import averages
from service.actuarial.forecast.backtest.trial import Protocol, forecast_from, model_trial
from service.actuarial.forecast.calibration.ensemble import Ensemble
from service.actuarial.forecast.calibration.paths import calibrated_paths
from service.actuarial.forecast.forecast import project
from service.actuarial.forecast.options import Options
from service.actuarial.models.fit import fit
from service.actuarial.models.specification import Specification
from service.actuarial.mortality.bands import band
from service.actuarial.mortality.surface import Layer
from service.actuarial.problems import InputError
from tests.data import hmd, thailand
from tests.simulated import population


def unfit(last_year, horizon):
    raise InputError("too_little_data", "")


def errors(experience, paths, horizon):
    """`(scenario, age, year)`."""
    layer, rows = Layer(paths.terms), np.arange(len(experience.ages))
    by_year = [layer.predictor(rows, np.array([step]), slice(None)) for step in range(horizon)]
    return np.stack(by_year, axis=-1)


def forecast(experience, **options):
    options = Options(**{"ensemble": True, "horizon": 10, "simulations": 1000} | options)
    return project(fit(experience, Specification()), options)


def width(forecast):
    lower, upper = band(np.log(forecast.projection.rates(np.array([65]), np.array([2029]))), 0.95)
    return (upper - lower).item()


def test_after_a_calm_history_paths_have_the_variance_that_the_filter_predicts():
    experience = population(size=1e6)
    ensemble = Ensemble.of_data(experience, "male", ())
    mean, variance = ensemble.log_rates(30), ensemble.variance(30)
    paths = calibrated_paths(
        ensemble, 2019, mean, lambda year, horizon: ensemble.until(year).log_rates(horizon), 8000, 1
    )
    simulated = errors(experience, paths, 30)
    assert not simulated[0].any()
    assert simulated[1:].std(axis=0) == pytest.approx(np.sqrt(variance), rel=0.04)


def test_a_model_that_cannot_be_refitted_still_gets_bands_and_a_warning():
    ensemble = Ensemble.of_data(population(), "total", ())
    paths = calibrated_paths(ensemble, 2019, np.full((30, 5), -4.0), unfit, 100, seed=0)
    assert paths.calibration.origins == ()
    assert [notice.code for notice in paths.notices] == ["short_history"]
    assert "tested on 0 of them" in paths.notices[0].message


def test_errors_are_alike_at_neighbouring_ages_and_years():
    projection = forecast(population()).projection
    cells = np.log(projection.rates(np.array([65, 66, 65]), np.array([2028, 2028, 2029]))[1:])
    assert np.corrcoef(cells.T).min() > 0.85


def test_the_seed_fixes_the_paths():
    first, again, other = (width(forecast(population(), seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_a_short_history_widens_the_bands_and_says_why():
    long, short = (
        forecast(population(years=(first, 2019)), simulations=4000) for first in (1990, 2009)
    )
    assert width(short) > 1.05 * width(long)
    assert "short_history" not in [notice.code for notice in long.notices]
    [message] = [notice.message for notice in short.notices if notice.code == "short_history"]
    assert "11 years" in message


def test_past_misses_widen_the_bands_most_at_the_ages_missed():
    """The trend at ages under 60 turns twice."""
    swing = 0.05 * np.abs((np.arange(30) + 10) % 20 - 10)
    turning = population(
        size=1e6, shift=np.outer(np.interp(np.arange(50, 80), (55, 65), (1, 0)), swing)
    )
    scale = forecast(turning).calibration.scale
    assert scale[0] > 1.3
    assert scale[0] > scale[-1]
    assert forecast(population(size=1e6)).calibration.scale == pytest.approx(1)


def test_past_forecasts_start_from_years_in_use_and_end_within_the_data():
    asked = []

    def refit(last_year, horizon):
        asked.append((last_year, horizon))
        return np.full((30, horizon), -4.0)

    ensemble = Ensemble.of_data(population(), "total", (1999, 2018, 2019))
    calibrated_paths(ensemble, 2019, np.full((30, 5), -4.0), refit, 10, 0)
    assert len(asked) >= 4
    assert all(year != 1999 and year + horizon <= 2017 for year, horizon in asked)


@pytest.mark.parametrize("model", ["lee_carter", "cbd", "plat", "wang", "proportional_hazard"])
def test_every_model_gets_bands_around_its_own_forecast(model):
    fitted = fit(thailand("male").window((0, 89), (1999, 2009)), Specification(model=model))
    projection = project(fitted, Options(horizon=30)).projection
    alone = project(fitted, Options(horizon=30, simulations=0)).projection
    cells = np.arange(90), np.array([2039])
    rates = projection.rates(*cells)
    lower, upper = band(rates, 0.5)
    assert rates[0] == pytest.approx(alone.rates(*cells)[0])
    assert ((lower <= rates[0]) & (rates[0] <= upper)).all()


def test_the_defaults_hold_where_lee_carter_with_index_paths_does_not():
    protocol = Protocol(horizon=15, fit_length=30, age_bands=((30, 89),), interest=0.03)

    def scores(**options):
        sums = 0
        for country, sex, origin in (
            ("GBR", "male", 1994),
            ("SWE", "male", 1999),
            ("USA", "female", 2004),
        ):
            experience = hmd(country, sex).window((0, 89))
            past = protocol.past(experience, origin)
            projection = forecast_from(past, Specification(), Options(15, 300, **options))
            sums += model_trial(experience, protocol, projection, 0)[0].sum(axis=(0, 1))
        return averages(sums)

    defaults, baseline = scores(ensemble=True), scores(uncertainty="index", jump_off="fitted")
    assert baseline["coverage_95"] < 0.75
    assert 0.92 < defaults["coverage_95"] < 0.995
    assert defaults["mean_absolute_error"] < 0.82 * baseline["mean_absolute_error"]


def yearly_changes(sex, ages, last_year, horizon):
    """`(path, year)`: of ln m at 70, from 2021 to 2030. Both sexes lag the leaders alike."""
    shift = {"male": 0, "female": -0.57}[sex]
    experience = population(ages=ages, years=(2005, last_year), shift=shift, seed=len(sex))
    options = Options(ensemble=True, horizon=horizon)
    projection = project(fit(experience, Specification(sex=sex)), options).projection
    return np.diff(np.log(projection.rates(np.full(11, 70), np.arange(2020, 2031))[1:]))


@pytest.mark.parametrize(
    "women", [((50, 79), 2019, 11), ((20, 89), 2019, 20), ((50, 79), 2017, 13)]
)
def test_the_sexes_move_together_whatever_their_ages_and_years(women):
    pair = yearly_changes("male", (50, 79), 2019, 11), yearly_changes("female", *women)
    assert np.corrcoef([each.ravel() for each in pair])[0, 1] == pytest.approx(0.95, abs=0.02)


def test_central_rates_and_the_edges_of_bands_are_far_smoother_than_the_data():
    experience = thailand("female").window((0, 89), (1999, 2009))
    rates = np.log(forecast(experience).projection.rates(np.arange(35, 90), np.array([2015])))
    # Third differences pass over the real bend of young adults' rates.
    data = np.diff(np.log(experience.rates[35:, -1]), 3).std()
    assert np.diff(rates[0], 3).std() < data / 20
    assert np.diff(band(rates, 0.95), 3).std() < data / 4
