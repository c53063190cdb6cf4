"""Whatever a `mortality_id` can name: a table, a projection or an illness model."""

from dataclasses import dataclass, field
from math import inf

from models_store.records import kind_of
from service.actuarial.mortality.lives import LifeMortality, PeriodTable
from service.actuarial.problems import InputError, Notice
from service.operations.core import records
from service.operations.core.cache import footprint
from service.operations.core.context import Context
from service.operations.mortality.illness_models.loading import ILLNESS_MODEL, load_illness_model
from service.operations.mortality.projections.loading import (
    PROJECTION_KINDS,
    load_projection,
    load_summary,
)
from service.operations.mortality.tables import TABLE, load_table

_PASSED_ON = {
    "ages_not_believable",
    "band_misses_central",
    "closure_from_young_age",
    "extreme_trend",
    "few_years",
    "fit_not_converged",
    "implausible_rates",
    "incidence_taken_as_exact",
    "jump_after_select_period",
    "level_break",
    "model_for_older_ages",
    "partial_band",
    "poor_graduation",
    "rates_bounded",
    "replicates_failed",
    "restart_overstates_incidence",
    "shock_years",
    "transform_bounded",
}
"""The warnings of a mortality that also stand against any price made from it."""


@dataclass(frozen=True)
class Mortality:
    """The earliest and the default year of issue are None where rates do not change with time.

    Each of the `notices` comes with the age under which it concerns a life.
    """

    id: str
    sex: str | None
    first_year: int | None
    default_year: int | None
    notices: tuple[tuple[float, Notice], ...] = field(compare=False)

    def notices_at(self, age: int) -> list[Notice]:
        return [notice for under, notice in self.notices if age < under]

    @property
    def is_illness(self) -> bool:
        return kind_of(self.id) == ILLNESS_MODEL

    def is_of_another_sex(self, sex: str | None) -> bool:
        return {self.sex, sex} == {"male", "female"}


def describe_mortality(context: Context, mortality_id: str) -> Mortality:
    def build() -> Mortality:
        record = records.load(context, mortality_id, TABLE, ILLNESS_MODEL, *PROJECTION_KINDS)
        first_year = default_year = None
        under = dict.fromkeys(_PASSED_ON, inf)
        if record.kind in PROJECTION_KINDS:
            first_year = default_year = load_summary(context, mortality_id).years[0]
        elif record.kind == ILLNESS_MODEL:
            model = load_illness_model(context, mortality_id)
            under["first_group_starts_healthy"] = int(model.boundaries[1])
            if improved := model.improvement:
                first_year, default_year = int(improved.projection.years[0]), improved.base_year
        sex = (record.result or {}).get("sex") or record.request.get("sex")
        warnings = records.warnings_of(record)
        notices = tuple((under[each.code], each) for each in warnings if each.code in under)
        return Mortality(mortality_id, sex, first_year, default_year, notices)

    return context.cache.get(("mortality", mortality_id), build)


def load_life_mortality(
    context: Context, mortality_id: str, period: tuple[int, int] | None
) -> LifeMortality:
    if period is not None:
        return _load_period(context, mortality_id, period)
    if kind_of(mortality_id) == TABLE:
        return load_table(context, mortality_id)
    return load_projection(context, mortality_id)


def check_period(context: Context, mortality_id: str, period: tuple[int, int] | None) -> None:
    if period is not None:
        _load_period(context, mortality_id, period)


def _load_period(context: Context, mortality_id: str, period: tuple[int, int]) -> PeriodTable:
    if kind_of(mortality_id) not in PROJECTION_KINDS:
        raise InputError(
            "field_not_applicable",
            f"period: it chooses years of a projection, and {mortality_id} is none. Leave it out.",
        )

    def size_once_filled(table: PeriodTable) -> int:
        return footprint(table) + table.projection.ages.nbytes * (2 + table.projection.path_count)

    return context.cache.get(
        ("period table", mortality_id, period),
        lambda: PeriodTable(load_projection(context, mortality_id), *period),
        size_once_filled,
    )
