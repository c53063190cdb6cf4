import pytest

from service.actuarial.forecast.backtest.schedule import (
    usual_age_bands,
    usual_horizon,
    usual_origins,
)


@pytest.mark.parametrize(
    ("first", "last", "fit_length", "origins"),
    [
        (1950, 2019, None, [1984, 1989, 1994, 1999, 2004]),
        (1999, 2009, None, [2003, 2004, 2005, 2006]),
        (1999, 2009, 9, [2007]),
        (2000, 2003, None, [2002]),
        (2000, 2002, None, []),
    ],
)
def test_origins_leave_years_to_fit_and_years_to_score(first, last, fit_length, origins):
    years = list(range(first, last + 1))
    assert usual_origins(years, usual_horizon(len(years)), fit_length) == origins


def test_age_bands_divide_the_ages_that_there_are():
    assert usual_age_bands(50, 80) == [(50, 64), (65, 79), (80, 80)]
    assert usual_age_bands(0, 20) == [(0, 20)]
