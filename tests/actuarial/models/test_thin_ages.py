import numpy as np
import pytest

from service.actuarial.models.bootstrap import bootstrap
from service.actuarial.models.fit import fit
from service.actuarial.models.notices import fit_notices
from service.actuarial.models.specification import Specification
from tests.datasets import codes
from tests.simulated import gompertz, population


def small_population(seed):
    """About three deaths in 20 years at each age of childhood, and 100 among infants."""
    experience = population(ages=(0, 89), years=(2000, 2019), size=2000, seed=seed)
    experience.deaths[0] = 5
    experience.deaths[5] = [1, 1, *[0] * 18]
    return experience


@pytest.mark.parametrize("distribution", ["poisson", "binomial", "negative_binomial"])
@pytest.mark.parametrize("seed", range(2))
def test_lee_carter_finds_the_true_rates_of_a_small_population(seed, distribution):
    fitted = fit(small_population(seed), Specification(distribution=distribution))
    assert fitted.converged
    assert codes(fit_notices(fitted)) == ["ages_interpolated"]
    errors = np.log(fitted.rates[1:]).mean(axis=1) - (gompertz(np.arange(1, 90)) - 0.02 * 9.5)
    assert abs(errors[:25].mean()) < 0.3
    assert np.abs(errors).max() < 1
    assert fitted.rates[0].mean() == pytest.approx(5 / 2000, rel=0.02)


def test_a_thin_age_with_ten_deaths_has_them_fitted_in_total():
    experience = small_population(0)
    experience.deaths[12] = [1] * 12 + [0] * 8
    fitted = fit(experience, Specification())
    assert not fitted.cells[12].any()
    assert (fitted.rates * experience.exposure)[12].sum() == pytest.approx(12)


def test_refits_keep_the_levels_of_thin_ages():
    fitted = fit(small_population(0), Specification())
    replicates, converged = bootstrap(fitted, 0, range(20))
    assert converged.mean() > 0.9
    levels = replicates.static_age.mean(axis=0)
    assert levels[:30] == pytest.approx(fitted.parameters.static_age[0, :30], abs=0.25)


def test_cells_that_the_caller_fixes_are_all_kept():
    experience = small_population(0)
    assert fit(experience, Specification(), experience.observed).outcome == "runaway"
