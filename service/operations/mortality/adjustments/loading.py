"""An adjustment's rates. It stores only its request, and reads its inputs' rates when asked."""

from models_store.records import Record
from service.actuarial.adjustment.improvement import Improved, ProjectedTrend, ScaleTrend, Trend
from service.actuarial.adjustment.steps import Blended, Bounded, Multiplied, Rounded, Shifted
from service.actuarial.mortality.lives import LONGEST_TERM
from service.actuarial.mortality.tracks import TrackedRates
from service.notices import Notice
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.data.scales import load_scale
from service.operations.mortality.adjustments.request import AdjustmentRequest, Improvement
from service.operations.mortality.interface import Mortality, Timeline, load_mortality
from service.operations.mortality.projections.loading import load_projection

ADJUSTMENT = "adjustment"
LAST_YEAR = 9999


def parts_of(context: Context, request: AdjustmentRequest) -> list[Mortality]:
    """The base, and any that it is blended with."""
    others = [request.blend.mortality_id] if request.blend else []
    return [load_mortality(context, each) for each in (request.mortality_id, *others)]


def adjusted_rates(context: Context, request: AdjustmentRequest) -> TrackedRates:
    base, *others = parts_of(context, request)
    rates = base.tracked(context)
    if request.blend:
        last_ages = base.ages[1], others[0].ages[1]
        rates = Blended(rates, others[0].tracked(context), request.blend.weight, last_ages)
    if request.age_shift:
        rates = Shifted(rates, request.age_shift)
    if request.multiplier != 1:
        rates = Multiplied(rates, request.multiplier)
    if improvement := request.improvement:
        rates = Improved(rates, _trend(context, improvement), improvement.base_year)
        if improvement.decimals:
            rates = Rounded(rates, improvement.decimals)
    return rates


def adjusted_timeline(context: Context, request: AdjustmentRequest) -> Timeline | None:
    timelines = [each.timeline for each in parts_of(context, request)]
    if improvement := request.improvement:
        base_year = improvement.base_year
        if improvement.projection_id:
            own = load_mortality(context, improvement.projection_id).timeline
            assert own
            first, last, default = own.first_year, own.last_year, own.default_year
            listed = base_year, last
        else:
            first, last, default = _trend(context, improvement).first_year, LAST_YEAR, base_year
            listed = base_year, base_year + LONGEST_TERM
        timelines.append(Timeline(first, last, max(default, base_year), listed, base_year))
    shared = None
    for timeline in filter(None, timelines):
        shared = timeline.shared_with(shared)
    return shared


def _trend(context: Context, improvement: Improvement) -> Trend:
    base_year, key = improvement.base_year, ("improvement", improvement)
    if improvement.projection_id:
        projection = load_projection(context, improvement.projection_id)
        base = context.cache.get(key, lambda: ProjectedTrend.base_of(projection, base_year))
        return ProjectedTrend(projection, base)

    def build() -> ScaleTrend:
        if improvement.scale_id:
            return ScaleTrend.of(load_scale(context, improvement.scale_id), base_year)
        return ScaleTrend.flat(improvement.rate or 0, base_year)

    return context.cache.get(key, build)


class AdjustedMortality(Mortality):
    kinds = (ADJUSTMENT,)

    @classmethod
    def timeline_of(cls, context: Context, record: Record) -> Timeline | None:
        return adjusted_timeline(context, AdjustmentRequest.model_validate(record.request))

    def rates(self, context: Context) -> TrackedRates:
        return Bounded(adjusted_rates(context, self._request(context)), self.ages)

    def parts(self, context: Context) -> list[Mortality]:
        return parts_of(context, self._request(context))

    def notices_at(self, context: Context, age: int) -> list[Notice]:
        return super().notices_at(context, age + self._request(context).age_shift)

    def _request(self, context: Context) -> AdjustmentRequest:
        def build() -> AdjustmentRequest:
            record = records.load(context, self.id, ADJUSTMENT)
            return AdjustmentRequest.model_validate(record.request)

        return context.cache.get((ADJUSTMENT, self.id), build)
