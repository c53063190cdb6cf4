"""An illness model whose deaths are those of a life mortality.

The model says who falls ill, and how deaths divide between the healthy and the ill. Each year all
its forces of death are multiplied by the one factor that leaves as many alive as the mortality.
"""

from dataclasses import replace

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.illness.model import IllnessModel, Intensities
from service.actuarial.illness.quadrature import whole_years
from service.actuarial.models.gompertz_makeham import Curves

_ROUNDS = 8
"""Each gains about two digits, since a year's hazard is nearly proportional to the factor."""
_HIGHEST_FORCE = 10.0
_YEAR = whole_years(1)


def aligned(model: IllnessModel, age: int, q: Floats) -> IllnessModel:
    """For a life healthy at `age`, whose `q` is `(scenario, policy year)`.

    Paths are paired in order, as far as both have paths. The result serves that age alone.
    """
    model.check_age(age)
    count = min((n for n in (len(q), len(model.incidence)) if n > 1), default=1)
    rows, years = np.arange(count), model.end_age - age
    ill, other = (
        Curves(each.order, each.coefficients.take(rows, axis=0, mode="clip"))
        for each in (model.ill_mortality, model.other_mortality)
    )
    incidence, by_age = (
        each.take(rows, axis=0, mode="clip") for each in (model.incidence, model.yearly_incidence)
    )
    extra = model.extra_mortality
    paired = IllnessModel(model.boundaries, incidence, ill, other, extra, by_age=by_age)
    q = q.take(rows, axis=0, mode="clip").take(np.arange(years), axis=1, mode="clip")
    # The central scenario is worked out alone, so that its last digit does not depend on paths.
    factors = _factors(paired.cohort(age, paths=False).yearly_intensities(years), q[:1])
    if count > 1:
        paths = _factors(paired.cohort(age).yearly_intensities(years), q)
        factors = np.concatenate([factors, paths[1:]])
    return replace(paired, death_factors=factors)


def _factors(forces: Intensities, q: Floats) -> Floats:
    """`(scenario, year)`."""
    factors, ill_share = np.ones(q.shape), np.zeros((len(q), 1))
    hazards = -np.log1p(-np.minimum(q, 1 - 1e-12))
    ill_deaths = forces.ill_death
    for year in range(q.shape[1]):
        now = slice(year, year + 1)
        incidence = np.broadcast_to(forces.incidence[:, now], ill_deaths[:, now].shape)
        each = (incidence, forces.healthy_death[:, now], ill_deaths[:, now])
        falling, dying, dying_ill = (_YEAR.integrals(force) for force in each)
        fallen, died, died_ill = (_YEAR.since_start(force) for force in each)
        arrivals, excess = incidence * np.exp(-fallen), died_ill - died
        factor, highest = factors[:, now], _HIGHEST_FORCE / np.maximum(dying_ill, 1e-9)
        for _ in range(_ROUNDS):
            healthy = (1 - ill_share) * np.exp(-falling - factor * dying)
            new = _YEAR.integrals(arrivals * np.exp(factor[..., None] * excess))
            ill = np.exp(-factor * dying_ill) * (ill_share + (1 - ill_share) * new)
            reached = np.maximum(-np.log(healthy + ill), 1e-300)
            factor[:] = np.minimum(factor * hazards[:, now] / reached, highest)
        ill_share = ill / (healthy + ill)
    return factors
