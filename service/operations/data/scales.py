"""Improvement scales: upload, load and show."""

import numpy as np
from pydantic import ConfigDict, Field

from models_store.records import Record
from service.actuarial.adjustment.scale import Scale
from service.actuarial.experience.dataset import Sex
from service.formats.reading.table import Reading
from service.formats.tables.options import ScaleOptions
from service.formats.tables.scales import read_scale_file
from service.formats.tables.stated import settle_sex
from service.formats.upload import Upload
from service.formats.writing import Columns
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Answer, Name, Request, Stored
from service.operations.data.datasets import SpelledSex

SCALE = "scale"


class ScaleFields(Request, ScaleOptions):
    """What may come with a scale's file."""

    name: Name | None = None
    """By default the XTbML table's name, or the file's."""
    sex: SpelledSex | None = None
    """Whose rates these are. It chooses among the sexes of a file that has several."""


class ScaleRows(Request):
    """A scale as JSON."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"rows": [{"age": "0-84", "rate": 0.015}, {"age": "85+", "rate": 0.005}]}]
        }
    )

    name: Name | None = None
    sex: SpelledSex | None = None
    rows: list[dict[str, str | float | None]] = Field(min_length=1, max_length=100_000)
    """Objects with `age` and `rate`, and with `year` for a scale by age and year."""


class ScaleSummary(Answer):
    sex: Sex | None
    description: str | None
    """What an XTbML file says of its scale."""
    ages: tuple[int, int]
    years: tuple[int, int] | None
    """Null for a scale by age alone."""
    reading: Reading | None
    """How a sheet was read. Null for XTbML."""


class ImprovementScale(ScaleSummary, Stored):
    """Yearly rates of improvement in mortality. Its id is an adjustment's `scale_id`."""


class ScaleRate(Answer):
    age: int
    year: int | None
    """The rate takes the year before to this one. Null in a scale by age alone."""
    rate: float
    """The share by which q falls."""


def create_scale(context: Context, upload: Upload, fields: ScaleFields) -> Record:
    scale, file = read_scale_file(upload, fields, context.reading_limits)
    sex, of_sex = settle_sex(fields.sex, file.sex)
    summary = ScaleSummary(
        sex=sex,
        description=file.description[:1000] or None,
        ages=scale.ages,
        years=scale.years,
        reading=file.reading,
    )
    return records.save(
        context,
        SCALE,
        request=fields,
        result=summary,
        name=fields.name or file.title or upload.filename or None,
        warnings=file.notices + of_sex,
        arrays=scale.to_arrays(),
    )


def load_scale(context: Context, scale_id: str) -> Scale:
    def build() -> Scale:
        records.load(context, scale_id, SCALE)
        return Scale.from_arrays(records.load_arrays(context, scale_id))

    return context.cache.get((SCALE, scale_id), build)


def scale_rates(context: Context, scale_id: str) -> Columns:
    """In a form that can be uploaded again."""
    scale = load_scale(context, scale_id)
    rows, columns = np.indices(scale.rates.shape).reshape(2, -1)
    years = [None] * len(rows) if scale.first_year is None else columns + scale.first_year
    return {"age": rows + scale.first_age, "year": years, "rate": scale.rates.ravel()}
