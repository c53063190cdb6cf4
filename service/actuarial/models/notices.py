"""What a caller should know about a fit: whatever was left out, filled in or not achieved."""

from collections.abc import Iterator

import numpy as np

from service.actuarial.arrays import Bools
from service.actuarial.experience.grid import Experience
from service.actuarial.models.catalogue import CATALOGUE
from service.actuarial.models.cells import set_aside
from service.actuarial.models.classical import MATCHED, index_gaps
from service.actuarial.models.design import Design
from service.actuarial.models.distributions import Poisson
from service.actuarial.models.fit import Fit
from service.actuarial.models.parameters import cohort_positions
from service.actuarial.models.trend_tests import SIGNIFICANCE, transform_trend_tests
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.experience import MISSING_CELLS, refit
from service.notices.fits import (
    AGES_INTERPOLATED,
    COHORT_CURVATURE_REMOVED,
    COHORTS_CLIPPED,
    COHORTS_LEFT_OUT,
    INDEX_NOT_REFITTED,
    MODEL_FOR_OLDER_AGES,
    NOT_CONVERGED,
    TREND_NOT_STRAIGHT,
    YEARS_LEFT_OUT,
    ZERO_DEATHS,
)

OLDER_AGES_FROM = 40

_FAILURES = {
    "iteration_limit": "The fit was still moving when its iterations ran out",
    "runaway": "The parameters ran away to sizes that no mortality has",
    "not_identified": "The data cannot tell some of the parameters apart",
}


def fit_notices(fit: Fit) -> list[Notice]:
    return [*model_notices(fit), *cell_notices(fit)]


def model_notices(fit: Fit) -> Iterator[Notice]:
    """Those that would differ for another model on the same cells."""
    specification = fit.specification
    if not fit.converged:
        yield NOT_CONVERGED(
            f"{_FAILURES[fit.outcome]}, so these are not estimates to price with. Try more "
            "years, fewer ages, a larger `clip_cohorts` or a simpler `model`.",
        )
    if fit.straightened:
        yield COHORT_CURVATURE_REMOVED(
            "With no trend in the cohort index the likelihood has no sound maximum, so the index "
            "was denied curvature too, which is one parameter fewer. An outlying year often "
            "causes this: try excluding it.",
        )
    if CATALOGUE[specification.model].for_older_ages and fit.ages[0] < OLDER_AGES_FROM:
        yield MODEL_FOR_OLDER_AGES(
            f"{specification.model} assumes a smooth rise with age, which fails below about "
            f"{OLDER_AGES_FROM}, and the fit starts at {fit.ages[0]}. Start `ages` later.",
            refit(ages=[OLDER_AGES_FROM, int(fit.ages[-1])])
            if fit.ages[-1] > OLDER_AGES_FROM
            else None,
        )
    yield from _zero_deaths(fit)
    if specification.refit_index != "none":
        yield from _unmatched_years(fit)
    if specification.is_transform and len(bent := transform_trend_tests(fit).bent):
        yield TREND_NOT_STRAIGHT(
            f"The runs or linearity test rejects a straight line at the {SIGNIFICANCE:.0%} level "
            f"at {len(bent)} of {len(fit.ages)} ages: {spans(fit.ages[bent])}.",
        )


def cell_notices(fit: Fit) -> Iterator[Notice]:
    specification = fit.specification
    aside = set_aside(fit.experience, specification.exclude_years, specification.clip_cohorts)
    if (missing := ~fit.experience.observed & ~aside).any():
        fate = "interpolated" if specification.is_transform else "left out"
        yield MISSING_CELLS(
            f"Cells with no exposure or no count of deaths were {fate}: "
            f"{places(fit.experience, missing)}.",
        )
    yield from clipping_notices(specification.clip_cohorts)
    yield from _thin_parts(fit, ~aside & ~missing & ~fit.cells)


def clipping_notices(clip_cohorts: int) -> Iterator[Notice]:
    if clip_cohorts:
        yield COHORTS_CLIPPED(
            f"The {clip_cohorts} oldest and {clip_cohorts} youngest cohorts, seen in the fewest "
            "cells, were left out. Set `clip_cohorts` to change that.",
        )


def _thin_parts(fit: Fit, dropped: Bools) -> Iterator[Notice]:
    no_ages, no_years = fit.cells.sum(axis=1) == 0, ~fit.fitted_years
    if no_ages.any():
        yield AGES_INTERPOLATED(
            f"Ages {spans(fit.ages[no_ages])} have too few deaths to be estimated alone. They "
            "were left out of the likelihood, and their rates lean on the neighbouring ages.",
        )
    if (years := no_years & ~np.isin(fit.years, fit.specification.exclude_years)).any():
        yield YEARS_LEFT_OUT(
            f"Years {spans(fit.years[years])} have deaths at too few ages and were left out.",
        )
    cohorts = cohort_positions(*dropped.shape)[dropped & ~no_ages[:, None] & ~no_years]
    if len(cohorts):
        yield COHORTS_LEFT_OUT(
            f"Cohorts {spans(fit.cohorts[cohorts])} have no deaths and were left out.",
        )


def _zero_deaths(fit: Fit) -> Iterator[Notice]:
    specification, zeros = fit.specification, fit.cells & (fit.experience.deaths == 0)
    if zeros.any() and (specification.is_transform or specification.method != "likelihood"):
        fate = "have no weight" if specification.method == "wls" else "count as half a death"
        yield ZERO_DEATHS(
            f"A zero rate has no logarithm, so cells without deaths {fate}: "
            f"{places(fit.experience, zeros)}.",
        )


def _unmatched_years(fit: Fit) -> Iterator[Notice]:
    design = Design(fit.model, fit.cells)
    counts = Poisson(design.cut(fit.distribution.deaths), design.cut(fit.distribution.exposure))
    predictor = design.cut(fit.parameters.predictor()[0])
    gaps = index_gaps(predictor, counts, fit.specification, fit.ages[design.rows])
    if (unmatched := ~(np.abs(gaps) < 10 * MATCHED)).any():
        yield INDEX_NOT_REFITTED(
            f"No value of k matches the {fit.specification.refit_index.replace('_', ' ')} of "
            f"{spans(fit.years[design.columns][unmatched])}, because b has both signs. "
            "There k is as the decomposition gave it.",
        )


def places(experience: Experience, cells: Bools) -> str:
    ages, years = experience.ages[cells.any(axis=1)], experience.years[cells.any(axis=0)]
    return f"{np.count_nonzero(cells)} in all, at ages {spans(ages)} in {spans(years)}"
