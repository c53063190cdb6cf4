"""Least-squares estimators of Lee-Carter and Renshaw-Haberman, on log rates.

`svd` weighs all cells alike (Lee and Carter 1992): on a full grid the solver's answer is the
leading singular pair, and it goes on to grids with holes. `wls` weighs each cell by its deaths
(Wilmoth 1993). A cohort term comes from a second decomposition, of the first one's residuals.
"""

from dataclasses import replace

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.models.cells import rates_without_zeros
from service.actuarial.models.design import Design, Terms
from service.actuarial.models.distributions import LeastSquares, Poisson
from service.actuarial.models.estimation import estimate
from service.actuarial.models.solver import Solution
from service.actuarial.models.specification import Specification

INFANT_FRACTION_LIVED = {
    "male": (0.045, 2.684, 0.33),
    "female": (0.053, 2.8, 0.35),
    "total": (0.049, 2.742, 0.34),
}
"""Coale and Demeny's a(0): an intercept and a slope on m(0), and a ceiling."""

MATCHED = 1e-9


def estimate_classical(
    design: Design, counts: Poisson, specification: Specification, ages: Ints
) -> Solution:
    """`counts` and `ages` are those of the design's grid."""
    target = np.log(rates_without_zeros(counts.deaths, counts.exposure, design.cells))
    weights = counts.deaths if specification.method == "wls" else design.cells.astype(float)
    period_design = design.of(replace(design.model, cohort=None))
    solution = estimate(period_design, LeastSquares(target, weights))
    terms = period_design.terms(solution.vector)
    if specification.refit_index != "none":
        terms = _with_refitted_index(period_design, terms, counts, specification, ages)
    if design.cohorts:
        terms = _with_cohort(design, terms, target - period_design.predictor(terms))
    return replace(solution, vector=design.vector(terms))


def _with_cohort(design: Design, terms: Terms, residuals: Floats) -> Terms:
    """Decompose the residuals by age and cohort; a pair that never met counts as zero.

    With a loading of 1 that is each cohort's mean. The index's level then passes to a, and its
    trend, if the model allows none, is dropped.
    """
    assert design.cohorts
    table = design.cohorts.by_age(residuals)
    if design.period_terms in design.estimated_terms:
        loading = np.linalg.eigh(table @ table.T).eigenvectors[:, -1]
        index = loading @ table
    else:
        loading = np.ones(design.age_count)
        index = table.sum(axis=0) / design.cohorts.by_age(np.ones_like(residuals)).sum(axis=0)
    sums = design.sums[:, design.period_size :]
    return Terms(
        terms.static + loading * index.mean(),
        np.vstack([terms.loadings, loading]),
        terms.period,
        index - (sums @ index) @ sums,
    )


def index_gaps(
    predictor: Floats, counts: Poisson, specification: Specification, ages: Ints
) -> Floats:
    """`(year,)`: the log of fitted over observed, for what `refit_index` asks to match."""
    if specification.refit_index == "total_deaths":
        ratios: Floats = counts.mean(predictor).sum(axis=0) / counts.deaths.sum(axis=0)
        return np.log(ratios)
    fitted, cells = np.exp(predictor), counts.exposure > 0
    observed = np.divide(counts.deaths, counts.exposure, out=fitted.copy(), where=cells)
    observed[-1] = np.where(observed[-1] > 0, observed[-1], fitted[-1])
    fitted_e, observed_e = (
        _life_expectancy(m, ages, specification.sex) for m in (fitted, observed)
    )
    return np.log(fitted_e / observed_e)


def _with_refitted_index(
    design: Design, terms: Terms, counts: Poisson, specification: Specification, ages: Ints
) -> Terms:
    """Newton's method on all years at once.

    Loadings of both signs can put a year's target out of reach; that year keeps its index.
    """

    def gaps(index: Floats) -> Floats:
        predictor = design.predictor(replace(terms, period=index))
        return index_gaps(predictor, counts, specification, ages)

    index, unit = terms.period, 1 / np.abs(terms.loadings).max()
    with np.errstate(all="ignore"):
        for _ in range(40):
            gap = gaps(index)
            if (np.abs(gap) < MATCHED / 1000).all():
                break
            slope = (gaps(index + unit * 1e-6) - gap) / (unit * 1e-6)
            index = index - np.clip(gap / slope, -unit, unit)
        matched = np.abs(gaps(index)) < MATCHED
    return replace(terms, period=np.where(matched, index, terms.period))


def _life_expectancy(rates: Floats, ages: Ints, sex: str) -> Floats:
    """At the first age, with the last age open: the convention of R's demography package."""
    lived = np.full(rates.shape, 0.5)
    if ages[0] == 0:
        intercept, slope, ceiling = INFANT_FRACTION_LIVED.get(sex, INFANT_FRACTION_LIVED["total"])
        lived[0] = np.minimum(intercept + slope * rates[0], ceiling)
    q = np.minimum(rates / (1 + (1 - lived) * rates), 1)[:-1]
    alive = np.cumprod(np.vstack([np.ones(rates.shape[1]), 1 - q]), axis=0)
    closed = (alive[:-1] * (1 - (1 - lived[:-1]) * q)).sum(axis=0)
    expectancy: Floats = closed + alive[-1] / rates[-1]
    return expectancy
