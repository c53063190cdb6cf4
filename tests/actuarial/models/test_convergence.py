import pytest

from benchmarks.bench_convergence import windows
from service.actuarial.models.fit import fit
from service.actuarial.models.specification import Specification


@pytest.mark.thorough
def test_default_renshaw_haberman_converges_on_a_hundred_windows():
    specification = Specification("renshaw_haberman", clip_cohorts=3)
    outcomes = [fit(experience, specification).outcome for experience in windows(100, seed=2)]
    assert outcomes == ["converged"] * 100
