"""Checking an adjustment against its inputs, and storing it."""

from collections.abc import Iterator

import numpy as np

from models_store.records import Record, kind_of
from service.actuarial.adjustment.steps import Rounded
from service.actuarial.mortality.tracks import Track, TrackedRates
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.adjustments import (
    AGE_BASES_DIFFER,
    BASE_YEAR_DIFFERS,
    FITTED_YEARS_USED,
    IMPROVED_TWICE,
    IMPROVEMENT_AGES_HELD,
    MULTIPLIER_CAPPED,
    RATES_ROUNDED_FAR,
    SCALE_ENDS_EARLY,
    SCALE_YEARS_HELD,
    UNUSUAL_ADJUSTMENT,
)
from service.notices.tables import SEX_MISMATCH
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.data.scales import SCALE, load_scale
from service.operations.mortality.adjustments.loading import (
    ADJUSTMENT,
    adjusted_rates,
    adjusted_timeline,
    parts_of,
)
from service.operations.mortality.adjustments.request import AdjustmentRequest, Improvement
from service.operations.mortality.adjustments.result import AdjustmentResult
from service.operations.mortality.interface import Mortality, check_chain, load_mortality
from service.operations.mortality.pairing import pairing_notices
from service.operations.mortality.projections.loading import load_projection_record

USUAL_MULTIPLIERS = (0.1, 10)
FASTEST_USUAL_RATE = 0.05
LARGEST_SOUND_ROUNDING = 0.05


def create_adjustment(context: Context, request: AdjustmentRequest) -> Record:
    parts, improvement = parts_of(context, request), request.improvement
    check_chain(context, parts)
    inputs, sex = [each.id for each in parts], _sex(parts, request)
    notices = [*_blend_notices(parts), *pairing_notices(context, parts), *_size_notices(request)]
    if improvement:
        notices += _improvement_notices(context, improvement, parts, sex)
        inputs += filter(None, [improvement.scale_id, improvement.projection_id])
    rates, timeline = adjusted_rates(context, request), adjusted_timeline(context, request)
    years = timeline.table_years if timeline else None
    if years and years[0] > years[1]:
        raise InputError(
            "year_not_covered",
            f"The rates of one input start in {years[0]}, and those of another end in {years[1]}. "
            "They need a year in common.",
        )
    track = Track.ultimate(rates, _first_age(parts, request), years[0] if years else None, True)
    line = rates.along(track, paths=True)
    of_ages = (IMPROVEMENT_AGES_HELD, MULTIPLIER_CAPPED)
    notices += [each for _, each in line.notices if each.declaration in of_ages]
    result = AdjustmentResult(
        sex=sex,
        age_basis=next((each.age_basis for each in parts if each.age_basis), None),
        ages=(track.age, track.age + line.length - 1),
        select_period=rates.select_period,
        years=years,
        path_count=len(line.q) - 1,
    )
    return records.save(
        context,
        ADJUSTMENT,
        request=request,
        result=result,
        name=request.name,
        warnings=[*notices, *_rounding_notices(rates, track, improvement)],
        inputs=inputs,
    )


def _first_age(parts: list[Mortality], request: AdjustmentRequest) -> int:
    first, last = max(each.ages[0] for each in parts), min(each.ages[1] for each in parts)
    if first > last:
        covered = " and ".join(f"{each.ages[0]}-{each.ages[1]}" for each in parts)
        detail = f"blend.mortality_id: the two cover ages {covered}, and have none in common."
        raise InputError("age_not_covered", detail)
    if last < request.age_shift:
        detail = f"age_shift: the rates end at age {last}, so this shift leaves none."
        raise InputError("age_not_covered", detail)
    return max(first - request.age_shift, 0)


def _sex(parts: list[Mortality], request: AdjustmentRequest) -> str | None:
    weight = request.blend.weight if request.blend else 0
    sexes = {each.sex for each, share in zip(parts, (1 - weight, weight), strict=False) if share}
    return sexes.pop() if len(sexes) == 1 else None


def _blend_notices(parts: list[Mortality]) -> Iterator[Notice]:
    base, other = parts[0], parts[-1]
    if base.age_basis and other.age_basis and base.age_basis != other.age_basis:
        yield AGE_BASES_DIFFER(
            f"{base.id} is by {base.age_basis} and {other.id} by {other.age_basis}, half a year "
            "apart. They are blended age for age, and the first's basis is kept."
        )


def _size_notices(request: AdjustmentRequest) -> Iterator[Notice]:
    if not USUAL_MULTIPLIERS[0] <= request.multiplier <= USUAL_MULTIPLIERS[1]:
        yield UNUSUAL_ADJUSTMENT(
            f"The multiplier takes {request.multiplier:.1%} of q. It is a fraction: 0.8 is 80%."
        )
    rate = request.improvement.rate if request.improvement else None
    if rate and abs(rate) > FASTEST_USUAL_RATE:
        yield UNUSUAL_ADJUSTMENT(
            f"The improvement is {rate:.1%} a year. It is a fraction: 0.015 is 1.5%."
        )


def _improvement_notices(
    context: Context, improvement: Improvement, parts: list[Mortality], sex: str | None
) -> Iterator[Notice]:
    base_year, source_sex = improvement.base_year, None
    for dated in [each for each in parts if each.timeline][:1]:
        yield IMPROVED_TWICE(
            f"The rates of {dated.id} already change from year to year, and this improvement "
            "comes on top of that."
        )
    result = records.load(context, parts[0].id, kind_of(parts[0].id)).result or {}
    described = result.get("central_year") or result.get("year")
    if described and abs(described - base_year) > 1:
        yield BASE_YEAR_DIFFERS(
            f"The rates of {parts[0].id} are those of {described}, and `base_year` takes them for "
            f"those of {base_year}. So {abs(described - base_year)} years of improvement are "
            f"{'counted twice' if base_year < described else 'left out'}."
        )
    if improvement.scale_id:
        source_sex = (records.load(context, improvement.scale_id, SCALE).result or {})["sex"]
        if years := load_scale(context, improvement.scale_id).years:
            held = SCALE_YEARS_HELD if years[1] > base_year else SCALE_ENDS_EARLY
            yield held(f"The scale ends in {years[1]}. That year's rates hold in all later years.")
    if improvement.projection_id:
        load_projection_record(context, improvement.projection_id)
        projection = load_mortality(context, improvement.projection_id)
        source_sex = projection.sex
        yield from _base_year_notices(projection, base_year)
    if {sex, source_sex} == {"male", "female"}:
        yield SEX_MISMATCH(f"The rates are of {sex} lives, and their improvement of {source_sex}.")


def _base_year_notices(projection: Mortality, base_year: int) -> Iterator[Notice]:
    assert projection.timeline
    first, last, forecast = projection.timeline[:3]
    if not first <= base_year <= last:
        raise InputError(
            "year_not_covered",
            f"improvement.base_year: {projection.id} has rates for {first}-{last}, and none for "
            f"{base_year}. Use a projection whose fitted or forecast years include it.",
        )
    if base_year < forecast - 1:
        yield FITTED_YEARS_USED(
            f"From {base_year} to {forecast - 1} the improvement is that of the fitted years, and "
            "adds nothing to a band."
        )


def _rounding_notices(
    rates: TrackedRates, track: Track, improvement: Improvement | None
) -> Iterator[Notice]:
    if not (improvement and improvement.decimals and isinstance(rates, Rounded)):
        return
    exact, rounded = (each.along(track, paths=False).q[0] for each in (rates.base, rates))
    for row in np.flatnonzero(abs(rounded - exact) > LARGEST_SOUND_ROUNDING * exact)[:1]:
        yield RATES_ROUNDED_FAR(
            f"`decimals` rounds q at age {track.age + row} from {exact[row]:.3g} to "
            f"{rounded[row]:g}. They are decimals of q itself: three per 1,000 are 6."
        )
