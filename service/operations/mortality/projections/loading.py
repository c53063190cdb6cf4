"""Anything that ends as a projection, by its id."""

from dataclasses import replace

from models_store.records import Record, kind_of
from service.actuarial.adjustment.past import rebuilt_past
from service.actuarial.experience.grid import Experience
from service.actuarial.mortality.projection import Projection
from service.actuarial.problems import InputError
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Answer
from service.operations.mortality.fits.run import load_fit
from service.operations.mortality.interface import Mortality, Timeline
from service.operations.mortality.portfolios.loading import PORTFOLIO_KIND, base_of, load_factors

PROJECTION_KINDS = ("projection", PORTFOLIO_KIND, "target_projection")


class ProjectionSummary(Answer):
    """What the result of each of these kinds begins with."""

    sex: str | None
    """Null where the inputs do not say."""
    ages: tuple[int, int]
    years: tuple[int, int]
    path_count: int
    """The simulated paths behind the bands. With none, there is no band."""
    fitted_years: tuple[int, int] | None = None
    """Those before `years` whose rates are stored with them."""


def summary(projection: Projection, sex: str | None) -> ProjectionSummary:
    ages, years = projection.ages, projection.years
    return ProjectionSummary(
        sex=sex,
        ages=(int(ages[0]), int(ages[-1])),
        years=(int(years[0]), int(years[-1])),
        path_count=projection.path_count,
        fitted_years=None if projection.past is None else (projection.first_year, years[0] - 1),
    )


def load_projection_record(context: Context, projection_id: str) -> Record:
    def build() -> Record:
        record = records.load(context, projection_id, *PROJECTION_KINDS)
        base_id = base_of(record) if record.kind == PORTFOLIO_KIND else None
        if base_id and kind_of(base_id) not in PROJECTION_KINDS:
            detail = f"{projection_id} rests on {base_id}, and a projection is needed here."
            raise InputError("wrong_mortality", detail)
        if base_id:
            load_projection_record(context, base_id)
        return record

    return context.cache.get(("projection record", projection_id), build)


def load_summary(context: Context, projection_id: str) -> ProjectionSummary:
    return ProjectionSummary.model_validate(load_projection_record(context, projection_id).result)


def with_past(
    context: Context, projection: Projection, fit_id: str, jump_off: str | None
) -> Projection:
    """With the rates of the fitted years, unless it has them already."""
    if projection.past is not None:
        return projection
    stored = load_fit(context, fit_id)
    past = rebuilt_past(stored.fit, projection.surface, jump_off == "fitted", stored.ensemble)
    return replace(projection, past=past)


def load_projection(context: Context, projection_id: str) -> Projection:
    def build() -> Projection:
        record = load_projection_record(context, projection_id)
        projection = Projection.from_arrays(records.load_arrays(context, projection_id))
        if "fit_id" not in record.request:
            return projection
        return with_past(context, projection, record.request["fit_id"], record.request["jump_off"])

    if kind_of(projection_id) == PORTFOLIO_KIND:
        load_projection_record(context, projection_id)
        base_id, factors = load_factors(context, projection_id)
        return load_projection(context, base_id).times(factors)
    return context.cache.get(("projection", projection_id), build)


class ProjectedMortality(Mortality):
    kinds = ("projection", "target_projection")

    @classmethod
    def timeline_of(cls, context: Context, record: Record) -> Timeline:
        """One stored without its fitted years still starts a cohort's table where it did."""
        found = load_summary(context, record.id)
        (first, last), earliest = found.years, (found.fitted_years or found.years)[0]
        start = earliest
        if found.fitted_years is None and "fit_id" in record.request:
            earliest = int(load_fit(context, record.request["fit_id"]).fit.years[0])
        return Timeline(earliest, last, first, found.years, start)

    @classmethod
    def data_end_of(cls, context: Context, record: Record) -> int | None:
        return (record.result or {}).get("jump_off_year") or super().data_end_of(context, record)

    def rates(self, context: Context) -> Projection:
        return load_projection(context, self.id)

    def observed(self, context: Context) -> Experience | None:
        """At the ages below the closure. A target has no fit."""
        fit_id = load_projection_record(context, self.id).request.get("fit_id")
        if fit_id is None:
            return None
        ages = self.ages[0], self.rates(context).closure.age
        return load_fit(context, fit_id).fit.experience.window(ages=ages)
