"""Estimating a portfolio's factors, and applying them to the population's projection."""

from typing import Any

import numpy as np

from service.actuarial.adjustment.credibility import Posterior, Prior, estimate_prior
from service.actuarial.adjustment.portfolio import Study, fixed_factors, group_numbers, study
from service.actuarial.arrays import Arrays, Bools, Floats
from service.actuarial.experience.grid import Experience
from service.actuarial.mortality.bands import tails
from service.actuarial.mortality.life_table import LAST_AGE
from service.actuarial.mortality.projection import Projection
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.adjustments import AGES_WITHOUT_EXPERIENCE, PARTIAL_BAND, UNUSUAL_FACTOR
from service.notices.tables import SEX_MISMATCH
from service.operations.core.context import Context
from service.operations.core.runs import Outcome, Plan, RunKind, Work
from service.operations.data.datasets import load_experience
from service.operations.mortality.fits.run import load_fit
from service.operations.mortality.portfolios.request import PortfolioRequest
from service.operations.mortality.portfolios.result import (
    ActualAndExpected,
    AppliedRatio,
    Factor,
    PortfolioResult,
    PredictedDeaths,
    PriorUsed,
)
from service.operations.mortality.projections.loading import (
    load_projection,
    load_projection_record,
    load_summary,
    summary,
)

DECADES = [(first, first + 9) for first in range(0, 110, 10)] + [(110, LAST_AGE)]
PATHS_WITHOUT_POPULATION_BAND = 1000
USUAL_FACTORS = (0.2, 5)


def _plan(context: Context, request: PortfolioRequest) -> Plan[PortfolioRequest]:
    population = load_summary(context, request.projection_id)
    if request.dataset_id is None:
        return Plan(request, [request.projection_id])
    sex = request.sex or population.sex
    by = request.by or ("age_band" if request.age_bands else "overall")
    if sex is None:
        raise InputError("invalid_request", "sex: the projection does not say its sex, so give it.")
    resolved = request.model_copy(update={"sex": sex, "by": by})
    years = _experience(context, resolved).years
    defaults = {
        "years": (int(years[0]), int(years[-1])),
        "age_bands": request.age_bands or (DECADES if by == "age_band" else None),
    }
    message = f"Experience of sex {sex} is set against a projection of sex {population.sex}."
    warnings = [] if population.sex in (None, sex) else [SEX_MISMATCH(message)]
    inputs = [request.projection_id, request.dataset_id]
    return Plan(resolved.model_copy(update=defaults), inputs, warnings=warnings)


def _experience(context: Context, request: PortfolioRequest) -> Experience:
    assert request.dataset_id
    assert request.sex
    whole = load_experience(context, request.dataset_id, request.sex)
    chosen = whole.window(years=request.years)
    if not len(chosen.years):
        raise InputError("year_not_covered", f"years: the dataset has only {spans(whole.years)}.")
    return chosen


def _history(context: Context, projection_id: str) -> Experience | None:
    """The population's data, from the fit at the head of the trail. A target has none."""
    record = load_projection_record(context, projection_id)
    while record.kind == "portfolio":
        record = load_projection_record(context, record.request["projection_id"])
    if record.kind != "projection":
        return None
    return load_fit(context, record.request["fit_id"]).fit.experience


def _finish(
    context: Context, work: Work[PortfolioRequest], _: list[Arrays]
) -> Outcome[PortfolioResult]:
    request = work.request
    population = load_projection(context, request.projection_id)
    fields: dict[str, Any] = {}
    if request.ratios:
        ratios = {each.age: each.ratio for each in request.ratios}
        by_age, notices = fixed_factors(population.ages, ratios, request.smoothing_ages)
        factors = by_age[None]
    else:
        history = _history(context, request.projection_id)
        found = study(_experience(context, request), population, history)
        factors, fields, notices = _from_experience(request, population, found)
    projection = population.times(factors)
    sex = request.sex or load_summary(context, request.projection_id).sex
    result = PortfolioResult(
        **dict(summary(projection, sex)),
        **fields,
        ratios=[
            AppliedRatio(age=int(age), ratio=ratio)
            for age, ratio in zip(population.ages, factors[0], strict=True)
        ],
    )
    return Outcome(result, projection.to_arrays(), notices)


def _from_experience(
    request: PortfolioRequest, population: Projection, found: Study
) -> tuple[Floats, dict[str, Any], list[Notice]]:
    """`(scenario, age)` factors, and what the result says of them."""
    ages = population.ages
    groups = ages - ages[0] if request.by == "age" else group_numbers(ages, request.age_bands or [])
    exposure, deaths, expected, expected_next = (
        np.bincount(groups, values).astype(float)
        for values in (found.exposure, found.deaths, found.expected, found.expected_next)
    )
    prior = Prior(**dict(request.prior)) if request.prior else estimate_prior(deaths, expected)
    posterior = Posterior(prior, deaths, expected)
    lower, upper = posterior.quantiles(tails(request.level)[:, None])
    predicted = posterior.predicted_deaths(expected_next, tails(request.level))

    def totals(rows: int | slice, column: int) -> ActualAndExpected:
        mean, low, high = predicted[:, column]
        actual, at_population = np.sum(deaths[rows]), np.sum(expected[rows])
        return ActualAndExpected(
            exposure=np.sum(exposure[rows]),
            deaths=actual,
            expected_deaths=at_population,
            actual_over_expected=actual / at_population if at_population else None,
            predicted_deaths=PredictedDeaths(
                year=found.next_year, mean=mean, lower=low, upper=high
            ),
        )

    fields = {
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
    path_count = population.path_count or PATHS_WITHOUT_POPULATION_BAND
    notices = found.notices + _notices(population, found, exposure[groups] == 0, prior)
    return posterior.scenarios(request.seed, path_count)[:, groups], fields, notices


def _notices(population: Projection, found: Study, unseen: Bools, prior: Prior) -> list[Notice]:
    notices = []
    if unseen.any():
        message = (
            f"Ages {spans(population.ages[unseen])} have no experience, so their factor is the "
            f"prior's, with mean {prior.shape / prior.rate:.3g}."
        )
        notices.append(AGES_WITHOUT_EXPERIENCE(message))
    ratio = found.deaths.sum() / found.expected.sum()
    if not USUAL_FACTORS[0] <= ratio <= USUAL_FACTORS[1]:
        message = (
            f"Deaths are {ratio:.3g} times those expected. Check that they count lives, and that "
            "exposure is in person-years."
        )
        notices.append(UNUSUAL_FACTOR(message))
    if not population.path_count:
        message = "The population's projection has no paths: the band is that of the factor alone."
        notices.append(PARTIAL_BAND(message))
    return notices


PORTFOLIO = RunKind("portfolio", PortfolioRequest, PortfolioResult, _plan, _finish)
