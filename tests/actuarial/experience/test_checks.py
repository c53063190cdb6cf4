import numpy as np
import pytest

from service.actuarial.experience.checks import check
from service.actuarial.experience.dataset import Dataset
from service.actuarial.problems import InputError
from tests.data import HMD_POPULATIONS, england_wales, hmd, thailand
from tests.datasets import codes, dataset, fives, of_experience

ZIGZAG = np.linspace(9e5, 3e5, 16) * np.tile([1.12, 0.88], 8)


@pytest.mark.parametrize(
    ("data", "code", "words"),
    [
        (dataset([0, 1], 45, unknown_deaths=10), "unknown_ages", "(10.00%)"),
        (dataset([0, 1], 45, unknown_deaths=10), "unknown_ages", "`spread_unknown_ages`"),
        (dataset(["0-4", "5+"], 1), "grouped_ages", "`split_groups`"),
        (dataset([7, 8], [1, np.nan]), "missing_cells", "ages 8; years 2000"),
        (dataset([7, 8], 1, [0, 9]), "deaths_without_exposure", "ages 7;"),
        (dataset([7, 8], 50, [900, 9]), "implausible_rates", "ages 8;"),
        (dataset(fives(0, 80), 1, ZIGZAG), "age_heaping", "`smooth_groups`"),
    ],
)
def test_a_fault_is_named_with_its_place_or_its_step(data, code, words):
    (notice,) = [notice for notice in check(data) if notice.code == code]
    assert words in notice.message


def test_sound_national_data_raises_no_alarm():
    assert check(of_experience(england_wales())) == []


@pytest.mark.parametrize("name", HMD_POPULATIONS)
def test_hmd_data_is_not_taken_for_heaped_or_placeholder_data(name):
    found = codes(check(of_experience(hmd(name, "female").window((0, 100), (1950, 2019)))))
    assert found == []


def test_an_exposure_that_is_the_same_everywhere_is_no_placeholder():
    assert check(dataset(range(40, 50), np.full((10, 4), 20), 1000)) == []


def test_a_fit_on_grouped_ages_is_refused_with_the_step_that_splits_them():
    with pytest.raises(InputError, match=r"1-4.*`split_groups`"):
        dataset([0, "1-4"], 1).experience("male")


@pytest.mark.parametrize("ages", [[0, "1-4", "5+"], ["20-24", "25-29", 30]])
def test_a_stored_dataset_comes_back_with_its_groups(ages):
    stored = Dataset.from_arrays(dataset(ages, [1, 2, 3], unknown_deaths=4).to_arrays())
    assert list(map(str, stored.groups)) == list(map(str, ages))
    assert stored.counts["deaths"].ravel().tolist() == [1, 2, 3]
    assert stored.unknown_age["deaths"].item() == 4


@pytest.mark.parametrize(
    ("unit", "warned"), [(1, False), (1 / 3, False), (4, False), (12, True), (1 / 20, True)]
)
def test_exposure_in_a_wrong_unit_shows_in_the_level_of_the_rates(unit, warned):
    women = thailand("female").window((40, 65), (2009, 2009))
    found = codes(check(dataset(women.ages, women.deaths, women.exposure * unit)))
    assert ("implausible_rates" in found) == warned
