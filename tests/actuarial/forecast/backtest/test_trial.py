from dataclasses import replace

import numpy as np
import pytest

from service.actuarial.experience.grid import Experience
from service.actuarial.forecast.backtest.scores import averages
from service.actuarial.forecast.backtest.trial import (
    Protocol,
    forecast_from,
    model_trial,
    naive_trial,
)
from service.actuarial.forecast.options import Options
from service.actuarial.models.specification import Specification
from service.actuarial.mortality.projection import close
from service.actuarial.mortality.surface import Layer, Surface, Term
from tests.data import thailand
from tests.simulated import gompertz, population

PROTOCOL = Protocol(horizon=5, fit_length=None, age_bands=((50, 64), (65, 79)), interest=0.03)


def test_the_naive_forecast_matches_closed_forms():
    """The rate is 0.02 at every age until 2000, and 0.01 from then on."""
    ages, years = np.arange(50, 80), np.arange(1998, 2003)
    exposure = np.full((30, 5), 1e4)
    experience = Experience(ages, years, exposure * np.where(years <= 2000, 0.02, 0.01), exposure)
    sums = naive_trial(experience, PROTOCOL, 2000)

    def at_65(rate):
        survival = (1 - rate / 2) / (1 + rate / 2)
        carried = survival / 1.03
        return np.array(
            [np.log(rate), (1 - survival**15) / rate, (1 - carried**15) / (1 - carried)]
        )

    biases = [averages(sums[measure, 1, 0])["bias"] for measure in range(3)]
    assert biases == pytest.approx(at_65(0.02) - at_65(0.01))
    assert sums[0, 1, :, 0].tolist() == [15, 15, 0, 0, 0]


def test_the_true_rates_are_covered_as_often_as_promised():
    """Only Poisson noise separates the truth from the outcomes."""
    experience = population(years=(1990, 2050), size=1e6, improvement=0)
    truth = Term.grid(np.tile(gompertz(experience.ages)[:, None], 60))
    same = Term.static(np.zeros((1001, 30)), 60)
    projection = close(Surface(experience.ages, experience.years[1:], (Layer((truth, same)),)))
    sums = model_trial(experience, replace(PROTOCOL, horizon=60), projection, seed=0)
    scores = averages(sums[0].sum(axis=(0, 1)))
    for level in (50, 80, 95):
        assert scores[f"coverage_{level}"] == pytest.approx(level / 100, abs=0.03)


def test_later_data_has_no_bearing_on_a_forecast():
    experience = population()
    altered = replace(
        experience, deaths=experience.deaths * np.where(experience.years > 2010, 2, 1)
    )
    options = Options(horizon=5, simulations=50, ensemble=True)
    first, second = (
        forecast_from(PROTOCOL.past(data, 2010), Specification(), options).surface.log_grid()
        for data in (experience, altered)
    )
    assert np.array_equal(first, second)


def test_missing_cells_and_excluded_years_are_not_scored():
    experience = population()
    experience.deaths[0, experience.years == 2011] = np.nan
    sums = naive_trial(experience, replace(PROTOCOL, exclude_years=(2012,)), 2010)
    assert sums[0, 0, :, 0].tolist() == [14, 0, 15, 15, 15]
    assert sums[1, :, 0, 0].tolist() == [0, 1]


@pytest.mark.parametrize("model", ["proportional_hazard", "linear_hazard", "wang"])
def test_unchanged_rates_beat_the_transforms_on_thai_males(model):
    experience = thailand("male").window((0, 89))
    protocol = replace(PROTOCOL, horizon=2, age_bands=((0, 89),))
    past = protocol.past(experience, 2007)
    projection = forecast_from(past, Specification(model=model), Options(2, 0))
    naive, transform = (
        averages(sums[0].sum(axis=(0, 1)))["mean_absolute_error"]
        for sums in (
            naive_trial(experience, protocol, 2007),
            model_trial(experience, protocol, projection, 0),
        )
    )
    assert naive < transform
