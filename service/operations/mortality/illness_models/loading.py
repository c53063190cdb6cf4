"""An illness model by its id."""

from models_store.records import Record
from service.actuarial.illness.alignment import aligned
from service.actuarial.illness.model import IllnessModel, Improvement
from service.actuarial.mortality.lives import Follower
from service.actuarial.mortality.rates import Rates
from service.actuarial.pricing.illness_risk import IllnessRisk
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.illness import FIRST_GROUP_STARTS_HEALTHY
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.mortality.interface import (
    Lives,
    Mortality,
    Timeline,
)
from service.operations.mortality.projections.loading import load_projection

ILLNESS_MODEL = "illness_model"


def load_illness_record(context: Context, model_id: str) -> Record:
    return context.cache.get(
        ("illness record", model_id), lambda: records.load(context, model_id, ILLNESS_MODEL)
    )


def load_illness_model(context: Context, model_id: str) -> IllnessModel:
    def build() -> IllnessModel:
        record = load_illness_record(context, model_id)
        arrays, improvement = records.load_arrays(context, model_id), None
        if projection_id := record.request["projection_id"]:
            projection = load_projection(context, projection_id)
            improvement = Improvement(projection, int(arrays["base_year"]))
        return IllnessModel.from_arrays(arrays, improvement)

    return context.cache.get((ILLNESS_MODEL, model_id), build)


class IllnessMortality(Mortality):
    kinds = (ILLNESS_MODEL,)
    products = ("critical_illness",)
    refused_fields = ("second_life", "extra_mortality")
    method = "The life is healthy at issue, and moves between four states in continuous time."

    @classmethod
    def timeline_of(cls, context: Context, record: Record) -> Timeline | None:
        if improved := load_illness_model(context, record.id).improvement:
            years = improved.projection.years
            return Timeline(int(years[0]), int(years[-1]), improved.base_year)
        return None

    @classmethod
    def data_end_of(cls, context: Context, record: Record) -> int:
        return int(record.request["years"][1])

    def rates(self, context: Context) -> Rates:
        detail = f"{self.id} is an illness model. Give a mortality of deaths from all causes."
        raise InputError("wrong_mortality", detail)

    def risk(self, context: Context, lives: Lives, paths: bool, follow: Follower) -> IllnessRisk:
        model, person = load_illness_model(context, self.id), lives.people[0]
        if lives.illness is None:
            return IllnessRisk(model, person, paths)
        (life,) = lives.followed(context, paths, follow)
        return IllnessRisk(aligned(model, person.rated_age, life.q), person, paths, life)

    def notices_at(self, context: Context, age: int) -> list[Notice]:
        if age >= load_illness_model(context, self.id).boundaries[1]:
            return list(self.notices)
        own = records.warnings_of(load_illness_record(context, self.id))
        return [*self.notices, *(w for w in own if w.declaration is FIRST_GROUP_STARTS_HEALTHY)]
