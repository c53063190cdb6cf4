"""Estimating a portfolio's factors on its base."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from service.actuarial.adjustment.credibility import Posterior, Prior, estimate_prior
from service.actuarial.adjustment.fading import ages_with_experience, faded
from service.actuarial.adjustment.portfolio import Base, Study, fixed_factors, group_numbers, study
from service.actuarial.arrays import Arrays, Bools, Floats, Ints, random_stream
from service.actuarial.experience.grid import Experience
from service.actuarial.mortality.bands import tails
from service.actuarial.mortality.life_table import LAST_AGE
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices import adjustments as notices
from service.notices.tables import SEX_MISMATCH
from service.operations.core.context import Context
from service.operations.core.runs import Outcome, Plan, RunKind, Work
from service.operations.data.datasets import load_experience
from service.operations.mortality.interface import Mortality, check_chain, load_mortality
from service.operations.mortality.portfolios.loading import PORTFOLIO_KIND
from service.operations.mortality.portfolios.request import PortfolioRequest
from service.operations.mortality.portfolios.result import (
    ActualAndExpected,
    AppliedRatio,
    Factor,
    PortfolioResult,
    PredictedDeaths,
    PriorUsed,
)

DECADES = [(first, first + 9) for first in range(0, 110, 10)] + [(110, LAST_AGE)]
PATHS_OF_THE_FACTOR_ALONE = 1000
USUAL_FACTORS = (0.2, 5)


def _plan(context: Context, request: PortfolioRequest) -> Plan[PortfolioRequest]:
    base = load_mortality(context, request.base_id)
    base.tracked(context)
    check_chain(context, [base])
    if request.dataset_id is None:
        return Plan(request, [base.id])
    sex = request.sex or base.sex
    by = request.by or ("age_band" if request.age_bands else "overall")
    if sex is None:
        raise InputError("invalid_request", f"sex: {base.id} does not say its sex, so give it.")
    resolved = request.model_copy(update={"sex": sex, "by": by})
    years = _experience(context, resolved).years
    defaults = {
        "years": (int(years[0]), int(years[-1])),
        "age_bands": request.age_bands or (DECADES if by == "age_band" else None),
        "beyond_experience": request.beyond_experience or "fade",
    }
    warnings = list(_base_notices(context, base, sex))
    inputs = [base.id, request.dataset_id]
    return Plan(resolved.model_copy(update=defaults), inputs, warnings=warnings)


def _experience(context: Context, request: PortfolioRequest) -> Experience:
    assert request.dataset_id
    assert request.sex
    whole = load_experience(context, request.dataset_id, request.sex)
    chosen = whole.window(years=request.years)
    if not len(chosen.years):
        raise InputError("year_not_covered", f"years: the dataset has only {spans(whole.years)}.")
    return chosen


def _base_notices(context: Context, base: Mortality, sex: str) -> Iterator[Notice]:
    if base.sex not in (None, sex):
        yield SEX_MISMATCH(f"Experience of sex {sex} is set against a base of sex {base.sex}.")
    if base.age_basis == "nearest_birthday":
        yield notices.AGE_BASES_DIFFER(
            f"{base.id} is by age nearest birthday, and the experience is set against it age for "
            "age. If that is by age last birthday, the factors are about 5% too high."
        )
    if base.tracked(context).select_period:
        yield notices.SELECTION_COUNTED_TWICE(
            "Expected deaths are at ultimate rates, and the factors scale select rates too. If "
            "the experience has newly insured lives, their selection counts twice."
        )
    if not base.path_count and base.observed(context):
        yield notices.PARTIAL_BAND(f"{base.id} has no paths: the band is that of the factor alone.")
    elif not base.path_count:
        yield notices.FACTOR_BAND_ONLY(
            f"The rates of {base.id} count as certain: the band is that of the factor alone."
        )


def _finish(
    context: Context, work: Work[PortfolioRequest], _: list[Arrays]
) -> Outcome[PortfolioResult]:
    request = work.request
    base = load_mortality(context, request.base_id)
    ages, timeline = np.arange(base.ages[0], base.ages[1] + 1), base.timeline
    fields: dict[str, Any] = {}
    if request.ratios:
        ratios = {each.age: each.ratio for each in request.ratios}
        by_age, warnings = fixed_factors(ages, ratios, request.smoothing_ages)
        factors = by_age[None]
    else:
        years = (timeline.first_year, timeline.default_year) if timeline else (None, None)
        against = Base(base.tracked(context), ages, base.observed(context), *years)
        found = study(_experience(context, request), against)
        path_count = base.path_count or PATHS_OF_THE_FACTOR_ALONE
        factors, fields, warnings = _from_experience(request, ages, path_count, found)
    result = PortfolioResult(
        sex=request.sex or base.sex,
        age_basis=base.age_basis,
        ages=base.ages,
        years=timeline.table_years if timeline else None,
        path_count=max(base.path_count, len(factors) - 1),
        **fields,
        ratios=[
            AppliedRatio(age=int(age), ratio=ratio)
            for age, ratio in zip(ages, factors[0], strict=True)
        ],
    )
    return Outcome(result, {"factors": factors}, warnings)


def _from_experience(
    request: PortfolioRequest, ages: Ints, path_count: int, found: Study
) -> tuple[Floats, dict[str, Any], list[Notice]]:
    """`(scenario, age)` factors, and what the result says of them."""
    groups = ages - ages[0] if request.by == "age" else group_numbers(ages, request.age_bands or [])
    exposure, deaths, expected, expected_next = (
        np.bincount(groups, values).astype(float)
        for values in (found.exposure, found.deaths, found.expected, found.expected_next)
    )
    counts = deaths / found.unit, expected / found.unit
    prior = Prior(**dict(request.prior)) if request.prior else estimate_prior(*counts)
    posterior, ends = Posterior(prior, *counts), tails(request.level)
    lower, upper = posterior.quantiles(ends[:, None])
    predicted = found.unit * posterior.predicted_deaths(expected_next / found.unit, ends)
    known = ages_with_experience(ages, found.exposure, found.expected / found.unit)

    def totals(rows: int | slice, column: int) -> ActualAndExpected:
        mean, low, high = predicted[:, column]
        actual, at_base = np.sum(deaths[rows]), np.sum(expected[rows])
        return ActualAndExpected(
            exposure=np.sum(exposure[rows]),
            deaths=actual,
            expected_deaths=at_base,
            actual_over_expected=actual / at_base if at_base else None,
            predicted_deaths=PredictedDeaths(
                year=found.next_year, mean=mean, lower=low, upper=high
            ),
        )

    fields = {
        "experience_ages": known,
        "amount_per_death": None if found.unit == 1 else found.unit,
        "prior": PriorUsed(shape=prior.shape, rate=prior.rate, estimated=request.prior is None),
        "total": totals(slice(None), -1),
        "factors": [
            Factor(
                **dict(totals(group, group)),
                ages=(ages[groups == group][0], ages[groups == group][-1]),
                credibility=posterior.credibility[group],
                factor=posterior.factor[group],
                factor_lower=lower[group],
                factor_upper=upper[group],
                shape=posterior.shape[group],
                rate=posterior.rate[group],
            )
            for group in np.flatnonzero(exposure).tolist()
        ],
    }
    factors, fades = posterior.scenarios(request.seed, path_count)[:, groups], None
    if request.beyond_experience == "fade":
        stream = random_stream(request.seed, "fading", int(deaths.sum()))
        factors, fades = faded(factors, ages, known, stream), known
    assumed = _assumed(ages, exposure[groups] == 0, fades, prior)
    return factors, fields, [*found.notices, *assumed, *_unusual(found)]


def _assumed(
    ages: Ints, unseen: Bools, fades: tuple[int, int] | None, prior: Prior
) -> Iterator[Notice]:
    """`fades` are the ages beyond which the factors do."""
    beyond = (ages < fades[0]) | (ages > fades[1]) if fades else np.zeros_like(unseen)
    if beyond.any():
        yield notices.AGES_WITHOUT_EXPERIENCE(
            f"Ages {spans(ages[beyond])} are beyond the experience, so their factor fades towards "
            "1, and their band widens."
        )
    if (unseen & ~beyond).any():
        yield notices.AGES_WITHOUT_EXPERIENCE(
            f"Ages {spans(ages[unseen & ~beyond])} have no experience, so their factor is the "
            f"prior's, with mean {prior.shape / prior.rate:.3g}."
        )


def _unusual(found: Study) -> Iterator[Notice]:
    ratio = found.deaths.sum() / found.expected.sum()
    if not USUAL_FACTORS[0] <= ratio <= USUAL_FACTORS[1]:
        yield notices.UNUSUAL_FACTOR(
            f"Deaths are {ratio:.3g} times those expected. Check that they count lives, and that "
            "exposure is in person-years."
        )


PORTFOLIO = RunKind(PORTFOLIO_KIND, PortfolioRequest, PortfolioResult, _plan, _finish)
