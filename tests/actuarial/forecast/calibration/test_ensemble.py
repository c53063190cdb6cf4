from dataclasses import replace

import numpy as np
import pytest

from service.actuarial.forecast.calibration.ensemble import Ensemble, View
from service.actuarial.forecast.calibration.shaping import rising_with_age
from service.actuarial.forecast.forecast import project
from service.actuarial.forecast.options import Options
from service.actuarial.models.fit import fit
from service.actuarial.models.specification import Specification
from service.actuarial.mortality.projected_tables import table
from tests.data import hmd, thailand
from tests.simulated import gompertz, population

SEXES = ("female", "male")


def test_the_weights_add_to_one():
    assert sum(
        member.weight for member in Ensemble.of(fit(population(), Specification())).members
    ) == pytest.approx(1)


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize("first_year", [1997, 1999])
@pytest.mark.parametrize("last_age", [89, 99])
def test_thai_trends_do_not_run_on_for_a_century(sex, first_year, last_age):
    experience = thailand(sex).window((0, last_age), (first_year, 2009))
    forecast = Ensemble.of(fit(experience, Specification()))
    log_rates = forecast.log_rates(100)
    late_change = (log_rates[:, 99] - log_rates[:, 79]) / 20
    assert (late_change > -0.025).all()
    assert (late_change < 0.001).all()
    # Halving in each decade would leave a thousandth.
    assert (log_rates[25:35, -1] - forecast.jump_off[25:35] > np.log(0.08)).all()
    assert (log_rates[:90, -1] < forecast.jump_off[:90]).all()
    assert (np.diff(log_rates[20:, 9:], axis=0) > 0).all()


def test_rates_that_already_rise_with_age_are_left_alone():
    ages = np.arange(90)
    log_rates = np.tile(np.abs(ages - 10.0)[:, None] / 10 - 9, 20)
    assert rising_with_age(log_rates, ages) == pytest.approx(log_rates)


def annuity_at_65(experience, exclude_years=()):
    """1 a year in advance at 3%, bought in 2023."""
    fitted = fit(experience, Specification(exclude_years=exclude_years))
    projection = project(fitted, Options(ensemble=True, simulations=0)).projection
    steps = np.arange(56)
    alive = np.cumprod(1 - projection.death_probabilities(65 + steps, 2023 + steps)[0])
    return 1 + alive @ 1.03 ** -(steps + 1.0)


@pytest.mark.parametrize("sex", SEXES)
def test_excluding_the_pandemic_gives_the_annuity_of_a_fit_to_2019(sex):
    experience = hmd("GBR", sex).window((40, 95), (1990, 2022))
    before = annuity_at_65(experience.window(years=(1990, 2019)))
    assert annuity_at_65(experience, (2020, 2021, 2022)) == pytest.approx(before, rel=1e-6)
    assert annuity_at_65(experience) < 0.99 * before


def test_what_an_excluded_year_holds_does_not_matter():
    specification = Specification(exclude_years=(2010, 2019))
    experience = population()
    shocked = replace(
        experience,
        deaths=experience.deaths * np.where(np.isin(experience.years, (2010, 2019)), 3, 1),
    )
    calm, other = (Ensemble.of(fit(data, specification)) for data in (experience, shocked))
    assert other.log_rates(5) == pytest.approx(calm.log_rates(5))


def test_the_ensemble_stands_when_lee_carter_does_not_converge():
    fitted = replace(fit(population(), Specification()), outcome="runaway")
    forecast = project(fitted, Options(1, 0, ensemble=True))
    assert forecast.projection.surface.log_grid()[0, :, 0] == pytest.approx(
        gompertz(fitted.ages) - 0.6, abs=0.05
    )
    assert "ensemble_member_dropped" in [notice.code for notice in forecast.notices]


@pytest.mark.parametrize("ages", [(65, 65), (65, 66), (0, 4), (100, 104)])
@pytest.mark.parametrize("first_year", [2017, 2005])
def test_a_few_ages_and_years_are_enough(ages, first_year):
    experience = population(ages=ages, years=(first_year, 2019), size=1e7, improvement=0.01)
    options = Options(ensemble=True, horizon=3, simulations=200)
    projection = project(fit(experience, Specification()), options).projection
    rates = np.log(projection.rates(experience.ages, np.array([2020])))
    assert rates[0] == pytest.approx(
        gompertz(experience.ages) - 0.01 * (2020 - first_year), abs=0.1
    )
    assert (rates[1:].std(axis=0) > 0.01).all()


def both(men, women):
    pair = {"male": men, "female": women}
    return [
        Ensemble.of(fit(own, Specification(sex=sex)), other)
        for (sex, own), other in zip(pair.items(), (women, men), strict=True)
    ]


@pytest.mark.parametrize("last_age", [89, 99])
def test_each_thai_cohort_outlives_the_last_by_less_than_a_year(last_age):
    data = [thailand(sex).window((0, last_age), (1999, 2009)) for sex in SEXES]
    for sex, own, other in zip(SEXES, data, data[::-1], strict=True):
        options, ages = Options(ensemble=True, simulations=0), np.arange(65, 121)
        made = project(fit(own, Specification(sex=sex)), options, other_sex=other).projection
        gains = np.diff(
            [table(made, ages, born + ages, 0.95)["e"][0] for born in range(1945, 2015, 5)]
        )
        assert 0 < gains.min() < gains.max() < 1


def test_a_cohort_effect_lasts_if_seen_when_old_and_fades_if_seen_only_when_young():
    def kept(born, first_year=1990):
        """The share of a 10% advantage that the cohort still has 30 years on."""
        grid = {"ages": (0, 89), "years": (first_year, 2019), "size": 1e8}
        births = np.arange(first_year, 2020) - np.arange(90)[:, None]
        shift = -0.1 * np.exp(-(((births - born) / 6) ** 2))
        with_it, without = (
            Ensemble.of_data(population(**grid, shift=each), "total", ()).log_rates(30)
            for each in (shift, 0.0)
        )
        return (with_it - without)[2049 - born, -1] / -0.1

    assert kept(1964) > 0.7
    assert abs(kept(1994)) < 0.2
    assert kept(1964, first_year=2010) < 0.4


def test_men_who_gain_on_women_never_pass_them():
    men = population(size=1e7, improvement=0.04, shift=0.04 * 29 + 0.1)
    women = population(size=1e7, improvement=0, seed=1)
    alone = [Ensemble.of(fit(each, Specification())).log_rates(100) for each in (men, women)]
    assert (alone[0] < alone[1]).any()
    of_men, of_women = (each.log_rates(100) for each in both(men, women))
    assert (of_men - of_women).min() == pytest.approx(0.1 / 4, abs=0.005)


def test_women_who_are_above_men_are_left_there():
    pair = both(population(size=1e7), population(size=1e7, shift=0.3, seed=1))
    men, women = (replace(each, view=View(catch_up=0)).log_rates(20) for each in pair)
    assert women - men == pytest.approx(0.3, abs=0.03)


def test_another_sex_with_little_data_is_no_member():
    own, sparse = population(), population(seed=1)
    sparse.deaths[:10] = np.nan
    members = Ensemble.of(fit(own, Specification(sex="male")), sparse).members
    assert "other_sex" not in [member.name for member in members]
    assert sum(member.weight for member in members) == pytest.approx(1)


def test_only_a_population_that_lags_catches_up():
    def gained(shift):
        ensemble = Ensemble.of_data(population(size=1e7, shift=shift), "male", ())
        none, some = (replace(ensemble, view=View(catch_up=k)).log_rates(1) for k in (0, 0.01))
        return (none - some)[:, 0]

    assert not gained(-1).any()
    assert gained(1.0) - gained(0.5) == pytest.approx(0.01 * 0.5, rel=0.01)


def test_improvement_above_the_fitted_ages_changes_little_from_year_to_year():
    fitted = fit(thailand("male").window((0, 89), (1999, 2009)), Specification())
    made = project(fitted, Options(40, 0, ensemble=True)).projection
    assert np.abs(np.diff(np.log(made.rates(np.full(40, 100), made.years)[0]), 2)).max() < 0.005
