"""Many models on the same cells, ranked only where their likelihoods can be compared."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from service.actuarial.arrays import Bools
from service.actuarial.experience.grid import Experience
from service.actuarial.models.diagnostics import likelihood
from service.actuarial.models.fit import Fit, fit_model, usable_cells
from service.actuarial.models.specification import Specification
from service.actuarial.problems import InputError

Criterion = Literal["bic", "aic"]
LikelihoodGroup = Literal["counts", "binomial"]


@dataclass(frozen=True)
class CohortEffect:
    """What the cohort term adds, against the same model refitted without it.

    Each gain is positive when the term helps.
    """

    extra_parameters: int
    log_likelihood_gain: float
    aic_gain: float
    bic_gain: float
    earns_its_parameters: bool


def common_cells(
    experience: Experience, specifications: Sequence[Specification], cells: Bools
) -> Bools:
    """`(age, year)`: those of `cells` that every model can use. One with too few has no say."""
    while True:
        before = np.count_nonzero(cells)
        for specification in specifications:
            with suppress(InputError):
                cells = usable_cells(experience, specification, cells)
        if np.count_nonzero(cells) == before:
            return cells


def likelihood_group(specification: Specification) -> LikelihoodGroup | None:
    """Likelihoods compare only within a group, and not at all without one.

    Poisson and negative binomial give probabilities to the same counts. The binomial is
    conditional on a number of lives that is made from the deaths. Least squares does not maximise
    a likelihood, and a transform has none.
    """
    if specification.is_transform or specification.method != "likelihood":
        return None
    return "binomial" if specification.distribution == "binomial" else "counts"


def cohort_effect(fit: Fit, criterion: Criterion) -> CohortEffect | None:
    """None unless there is a cohort term, and a maximum both with it and without."""
    if not (likelihood_group(fit.specification) and fit.model.cohort and fit.converged):
        return None
    plain = fit_model(fit.experience, fit.specification, replace(fit.model, cohort=None), fit.cells)
    with_term, without = likelihood(fit), likelihood(plain)
    if not (plain.converged and with_term and without):
        return None
    gains = {"aic": without.aic - with_term.aic, "bic": without.bic - with_term.bic}
    return CohortEffect(
        extra_parameters=fit.parameter_count - plain.parameter_count,
        log_likelihood_gain=with_term.log_likelihood - without.log_likelihood,
        aic_gain=gains["aic"],
        bic_gain=gains["bic"],
        earns_its_parameters=gains[criterion] > 0,
    )
