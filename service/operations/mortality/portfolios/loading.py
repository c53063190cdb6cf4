"""A portfolio's rates: its factors, on those of its base."""

from dataclasses import replace

from models_store.records import Record, kind_of
from service.actuarial.adjustment.steps import Factored
from service.actuarial.arrays import Floats
from service.actuarial.experience.grid import Experience
from service.notices import Notice
from service.notices.adjustments import STARTS_BEYOND_EXPERIENCE
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.mortality.interface import Mortality, Timeline, load_mortality

PORTFOLIO_KIND = "portfolio"


def base_of(record: Record) -> str:
    return str(record.request.get("mortality_id") or record.request["projection_id"])


def load_factors(context: Context, portfolio_id: str) -> tuple[str, Floats]:
    """The id of a mortality, and the `(scenario, age)` factors on its m, from its first age.

    The first release stored a whole projection, with the product of all the factors on it.
    """

    def build() -> tuple[str, Floats]:
        base_id = base_of(_record(context, portfolio_id))
        arrays = records.load_arrays(context, portfolio_id)
        while "surface/ages" in arrays and kind_of(base_id) == PORTFOLIO_KIND:
            base_id = base_of(_record(context, base_id))
        return base_id, arrays["factors"].copy()

    return context.cache.get(("factors", portfolio_id), build)


def _record(context: Context, portfolio_id: str) -> Record:
    return context.cache.get(
        (PORTFOLIO_KIND, portfolio_id), lambda: records.load(context, portfolio_id, PORTFOLIO_KIND)
    )


class PortfolioMortality(Mortality):
    kinds = (PORTFOLIO_KIND,)

    @classmethod
    def timeline_of(cls, context: Context, record: Record) -> Timeline | None:
        return load_mortality(context, base_of(record)).timeline

    def rates(self, context: Context) -> Factored:
        base_id, factors = load_factors(context, self.id)
        return Factored(load_mortality(context, base_id).tracked(context), self.ages[0], factors)

    def observed(self, context: Context) -> Experience | None:
        base_id, factors = load_factors(context, self.id)
        history = load_mortality(context, base_id).observed(context)
        if history is None:
            return None
        by_age = factors[0, history.ages - self.ages[0], None]
        return replace(history, deaths=history.deaths * by_age)

    def parts(self, context: Context) -> list[Mortality]:
        return [load_mortality(context, base_of(_record(context, self.id)))]

    def notices_at(self, context: Context, age: int) -> list[Notice]:
        notices = super().notices_at(context, age)
        known = (_record(context, self.id).result or {}).get("experience_ages")
        if known and not known[0] <= age <= known[1]:
            message = (
                f"The portfolio's experience covers ages {known[0]} to {known[1]}, and this cover "
                "starts outside them, where the factor is an assumption."
            )
            notices.append(STARTS_BEYOND_EXPERIENCE(message))
        return notices
