"""An illness model by its id."""

from models_store.records import Record
from service.actuarial.illness.model import IllnessModel, Improvement
from service.operations.core import records
from service.operations.core.context import Context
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
