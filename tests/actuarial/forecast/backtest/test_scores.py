import numpy as np
import pytest

from service.actuarial.forecast.backtest.scores import averages, score


def test_scores_match_a_case_worked_by_hand():
    """Paths are 0 to 100, so the bands are 25-75, 10-90 and 2.5-97.5."""
    paths = np.tile(np.arange(101.0)[::-1, None], 4)
    sums = score(np.vstack([np.full(4, 50.0), paths]), np.array([50, 80, 0, np.nan]))
    assert averages(sums.sum(axis=0)) == pytest.approx(
        {
            "count": 3,
            "bias": 20 / 3,
            "mean_absolute_error": 80 / 3,
            "root_mean_squared_error": np.sqrt((900 + 2500) / 3),
            "coverage_50": 1 / 3,
            "coverage_80": 2 / 3,
            "coverage_95": 2 / 3,
            "width_50": 50,
            "width_80": 80,
            "width_95": 95,
            "interval_score_50": 50 + 4 * (5 + 25) / 3,
            "interval_score_80": 80 + 10 * 10 / 3,
            "interval_score_95": 95 + 40 * 2.5 / 3,
        }
    )


def test_a_forecast_without_paths_has_point_errors_only():
    scores = averages(score(np.array([[1.0]]), np.array([3.0]))[0])
    assert (scores["bias"], scores["coverage_95"], scores["width_50"]) == (-2, None, None)
