import numpy as np
import pytest

from service.actuarial.experience.believable import believable_ages
from service.actuarial.experience.grid import Experience
from tests.data import HMD_POPULATIONS, england_wales, hmd, thailand

AGES, YEARS = np.arange(50, 101), np.arange(2000, 2010)
GOMPERTZ = 0.004 * np.exp(0.095 * (AGES - 50))


def population(rates=GOMPERTZ, size=1e5, seed=0, open_ended=False):
    exposure = size * np.exp(-np.cumsum(GOMPERTZ))[:, None] * np.linspace(1, 1.1, len(YEARS))
    deaths = np.random.default_rng(seed).poisson(exposure * rates[:, None]).astype(float)
    return Experience(AGES, YEARS, deaths, exposure, open_ended)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_thai_data_stops_near_90_and_says_why(sex):
    (first, last), notice = believable_ages(thailand(sex))
    assert first == 0
    assert 87 <= last <= 93
    assert f"stops at age {last}" in notice.message
    assert "fall" in notice.message


def test_england_and_wales_is_believable_throughout():
    assert believable_ages(england_wales()) == ((0, 100), None)


@pytest.mark.parametrize("name", HMD_POPULATIONS)
def test_hmd_data_is_believable_past_100_but_not_in_its_open_group(name):
    assert 100 <= believable_ages(hmd(name, "male"))[0][1] < 110


@pytest.mark.parametrize("size", [3e3, 1e4, 1e7])
def test_chance_alone_does_not_cut_sound_data(size):
    assert {believable_ages(population(size=size, seed=seed))[0] for seed in range(50)} == {
        (50, 100)
    }


def test_a_fall_is_found_wherever_it_starts():
    rates = np.where(AGES <= 80, GOMPERTZ, GOMPERTZ[30] * 0.95 ** (AGES - 80.0))
    assert believable_ages(population(rates))[0] == (50, 80)


def test_placeholders_and_open_groups_are_left_out():
    assert believable_ages(population(open_ended=True))[0] == (50, 99)
    experience = population()
    experience.exposure[-3:] = experience.exposure[-3:, :1]
    ages, notice = believable_ages(experience)
    assert ages == (50, 97)
    assert "placeholders" in notice.message
