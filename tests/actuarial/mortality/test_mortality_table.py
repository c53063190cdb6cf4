import numpy as np
import pytest

from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.problems import InputError

EMPTY = np.nan
SELECT = MortalityTable(
    first_age=51,
    ultimate=np.array([0.1, 0.2, 0.3, 1.0]),
    first_select_age=49,
    select=np.array([[EMPTY, 0.01], [0.02, 0.03], [0.04, EMPTY], [0.05, 0.06]]),
)


@pytest.mark.parametrize(
    ("issue_age", "expected"),
    [
        (50, [0.02, 0.03, 0.2, 0.3, 1.0]),
        (51, [0.04, 0.2, 0.3, 1.0]),
        (52, [0.05, 0.06, 1.0]),
        (53, [0.3, 1.0]),
    ],
)
def test_select_rates_run_into_the_ultimate_rates(issue_age, expected):
    stored = MortalityTable.from_arrays(SELECT.to_arrays())
    assert stored.death_probabilities(issue_age).tolist() == expected


@pytest.mark.parametrize("issue_age", [48, 49, 55])
def test_an_age_without_a_first_rate_is_refused_by_name(issue_age):
    with pytest.raises(InputError, match=f"aged {issue_age}"):
        SELECT.death_probabilities(issue_age)
