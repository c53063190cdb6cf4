"""Graduating, and the graduation as a mortality."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import get_args

import numpy as np

from models_store.records import Record
from service.actuarial.arrays import Arrays, nest, random_stream, unnest
from service.actuarial.forecast.notices import YOUNGEST_SOUND_CLOSURE
from service.actuarial.models.graduation import graduate
from service.actuarial.models.graduation.graduate import Candidate, Counts
from service.actuarial.models.graduation.laws import Law
from service.actuarial.mortality.graduated_table import GraduatedTable
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice, Remedy
from service.notices.adjustments import EXPERIENCE_LEFT_OUT
from service.notices.forecasts import CLOSURE_FROM_YOUNG_AGE, OLD_AGES_EXTRAPOLATED
from service.notices.graduations import (
    FEW_DEATHS,
    GRADUATION_FALLS,
    GRADUATION_REJECTED,
    LAW_TERM_DROPPED,
    RATES_OF_ONE_PERIOD,
    STANDARD_AGES_DIFFER,
    STANDARD_ASSUMED,
    STANDARD_BEYOND_DATA,
)
from service.notices.tables import SEX_MISMATCH
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.runs import Outcome, Plan, RunKind, Work
from service.operations.mortality.graduations.observed import Observed, load_observed
from service.operations.mortality.graduations.request import GraduationRequest
from service.operations.mortality.graduations.result import GraduationCandidate, GraduationResult
from service.operations.mortality.interface import Mortality, load_mortality

AMPLE_DEATHS = 1000
"""About the standard of full credibility for the level alone."""
FEWEST_DEATHS = 100
REJECTED_BELOW = 0.002
"""Of any of six tests, so that about 1% of sound graduations are rejected."""
RISING_FROM = 50


def _plan(context: Context, request: GraduationRequest) -> Plan[GraduationRequest]:
    observed = load_observed(context, request)
    warnings, standard_id = list(observed.notices), request.standard_id
    deaths = observed.counts.deaths.sum()
    thin = request.method is None and deaths < AMPLE_DEATHS and not request.shapes_the_smoothing
    if not standard_id and (thin or request.method == "ratio") and observed.expected_id:
        standard_id = observed.expected_id
        message = f"The {deaths:,.0f} deaths are graduated as a ratio to the study's {standard_id}."
        warnings.append(STANDARD_ASSUMED(message))
    if request.method == "ratio" and not standard_id:
        raise InputError("invalid_request", '"standard_id" is required for the method ratio.')
    if standard_id:
        warnings += _misfits(load_mortality(context, standard_id), request, observed)
    resolved = {
        "method": request.method or ("ratio" if standard_id else "whittaker_henderson"),
        "standard_id": standard_id,
        "ages": observed.ages,
        "years": observed.years,
    }
    inputs = [request.source_id, *filter(None, [standard_id])]
    return Plan(request.model_copy(update=resolved), inputs, warnings=warnings)


def _misfits(standard: Mortality, request: GraduationRequest, data: Observed) -> Iterator[Notice]:
    if standard.is_of_another_sex(request.sex):
        yield SEX_MISMATCH(f"The standard, {standard.id}, is of {standard.sex} lives.")
    if standard.age_basis not in (None, data.age_basis):
        yield STANDARD_AGES_DIFFER(
            f"The data is by {data.age_basis}, and {standard.id} by {standard.age_basis}. Where "
            "the data is thin, the rates lean towards those of half a year's difference in age."
        )


def _finish(
    context: Context, work: Work[GraduationRequest], _: list[Arrays]
) -> Outcome[GraduationResult]:
    request = work.request
    observed = load_observed(context, request)
    counts, notices = observed.counts, list[Notice]()
    fitters: dict[str, Callable[[], Candidate]] = {}
    if request.standard_id:
        standard = load_mortality(context, request.standard_id)
        counts, fitters["ratio"], notices = _on_standard(context, standard, observed)
    cells = counts.with_select_period(request.select_period)
    fitters["whittaker_henderson"] = partial(
        graduate.by_whittaker_henderson, cells, request.order, request.lambdas
    )
    fitters |= {law: partial(graduate.by_law, law, cells) for law in get_args(Law)}
    needed = "whittaker_henderson" if request.method == "best" else str(request.method)
    candidates = [fitters.pop(needed)()]
    for fit in fitters.values():
        with suppress(InputError):
            candidates.append(fit())
    ranked = sorted(candidates, key=lambda each: each.aic)
    chosen = ranked[0] if request.method == "best" else candidates[0]
    # The sexes' errors are independent, so their paths must not share a stream.
    stream = random_stream(request.seed, f"graduation {request.sex}", int(counts.exposure.sum()))
    table = chosen.table(stream, request.simulations)
    result = GraduationResult(
        **dict(GraduationCandidate.of(chosen)),
        sex=request.sex,
        age_basis=observed.age_basis,
        ages=(table.first_age, table.last_age),
        select_period=table.select_period,
        path_count=request.simulations,
        deaths=counts.deaths.sum(),
        exposure=counts.exposure.sum(),
        central_year=observed.central_year,
        candidates=[GraduationCandidate.of(each) for each in ranked],
    )
    notices += [*_of_the_fit(chosen, ranked, request), *_of_the_reach(chosen, observed)]
    arrays = nest("table", table.to_arrays()) | nest("counts", vars(chosen.counts))
    return Outcome(result, arrays | {"fitted_deaths": chosen.fitted_deaths}, notices)


def _on_standard(
    context: Context, standard: Mortality, observed: Observed
) -> tuple[Counts, Callable[[], Candidate], list[Notice]]:
    """The counts at the ages that the standard has rates for, and how to fit them."""
    rates, counts, first_age = standard.rates(context), observed.counts, standard.ages[0]
    if standard.timeline:
        year = max(observed.central_year, standard.timeline.first_year)
        rates = standard.in_period(context, (year, year))
    force = graduate.forces(rates, first_age)
    inside = np.isin(counts.ages, first_age + np.flatnonzero(np.isfinite(force).all(axis=1)))
    if not counts.exposure[inside].any():
        detail = f"standard_id: it has no rates at the data's ages, {spans(counts.ages)}."
        raise InputError("age_not_covered", detail)
    message = (
        f"Ages {spans(counts.ages[~inside])}, with {counts.deaths[~inside].sum():,.0f} deaths, "
        "were left out: the standard has no rate below 1 for them."
    )
    counts = Counts(counts.ages[inside], counts.deaths[inside], counts.exposure[inside])
    notices = [] if inside.all() else [EXPERIENCE_LEFT_OUT(message)]
    return counts, partial(graduate.by_ratio, counts, first_age, force), notices


def _of_the_fit(
    chosen: Candidate, ranked: list[Candidate], request: GraduationRequest
) -> Iterator[Notice]:
    if failed := [each.finding for each in chosen.tests if each.p < REJECTED_BELOW]:
        better = ranked[0].method
        plain = (
            not (request.standard_id or request.shapes_the_smoothing) and ranked[0] is not chosen
        )
        yield GRADUATION_REJECTED(
            f"{' '.join(failed)} The band allows for chance alone, so it is too narrow."
            + f" The candidate {better} fits better." * (ranked[0] is not chosen),
            Remedy("POST /v1/graduations", {"method": better}) if plain else None,
        )
    if chosen.dropped:
        yield LAW_TERM_DROPPED(f"The data is fitted best without {' and '.join(chosen.dropped)}.")
    if chosen.method == "ratio":
        return
    if (deaths := chosen.counts.deaths.sum()) < FEWEST_DEATHS:
        yield FEW_DEATHS(f"{deaths:,.0f} deaths cannot show a table's shape. Give a `standard_id`.")
    ultimate = chosen.force[:-1, -1]
    ages = chosen.first_age + np.arange(len(ultimate))
    falling = ultimate < 0.95 * np.maximum.accumulate(ultimate * (ages >= RISING_FROM))
    if falling.any():
        yield GRADUATION_FALLS(
            f"The rates at ages {spans(ages[falling])} are below those of younger ages. Narrow "
            "`ages`, or use a law or a `standard_id`."
        )


def _of_the_reach(chosen: Candidate, observed: Observed) -> Iterator[Notice]:
    ages, year = chosen.counts.ages, observed.central_year
    yield RATES_OF_ONE_PERIOD(
        f"The rates are those of about {year}, and do not improve. An adjustment with "
        f"`improvement.base_year: {year}` carries them forward."
    )
    if chosen.method == "ratio":
        yield STANDARD_BEYOND_DATA(
            f"The data has ages {ages[0]} to {ages[-1]}. Away from them the rates return to the "
            "standard's, and the band widens."
        )
    elif ages[-1] < YOUNGEST_SOUND_CLOSURE:
        yield CLOSURE_FROM_YOUNG_AGE(
            f"The data ends at age {ages[-1]}, so the curve beyond is a rough guide only, and "
            "lifelong cover rests on it. With a `standard_id`, old ages follow the standard."
        )
    else:
        law = "Kannisto's law" if chosen.method == "whittaker_henderson" else "the fitted law"
        yield OLD_AGES_EXTRAPOLATED(f"Rates above age {ages[-1]} have no data: they follow {law}.")


GRADUATION = RunKind("graduation", GraduationRequest, GraduationResult, _plan, _finish)


class GraduatedMortality(Mortality):
    kinds = (GRADUATION.name,)

    @classmethod
    def data_end_of(cls, context: Context, record: Record) -> int:
        return int(record.request["years"][1])

    def rates(self, context: Context) -> GraduatedTable:
        def build() -> GraduatedTable:
            arrays = records.load_arrays(context, self.id, "table/")
            return GraduatedTable.from_arrays(unnest("table", arrays))

        return context.cache.get((GRADUATION.name, self.id), build)
