"""Store uploaded deaths and exposures, and load them for those who model them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field

from models_store.records import kind_of
from service.actuarial.experience.checks import check
from service.actuarial.experience.dataset import MEASURES, Dataset, Sex
from service.actuarial.experience.grid import Experience
from service.actuarial.problems import InputError
from service.formats.datasets.layout import Layout
from service.formats.datasets.options import DatasetOptions
from service.formats.datasets.page import Sample
from service.formats.datasets.reading import (
    DatasetReading,
    UploadedDataset,
    dataset_of_sheets,
    read_dataset,
)
from service.formats.datasets.selection import Choice
from service.formats.reading.files import sheet_of_records
from service.formats.reading.labels import SEX_WORDS, label
from service.formats.upload import Upload
from service.formats.writing import Columns
from service.notices import Notice
from service.notices.dataset_files import DEATHS_FROM_RATES
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Answer, Name, Request, Stored

KIND = "dataset"


def _stored_counts(context: Context, id: str) -> Dataset:
    dataset = Dataset.from_arrays(records.load_arrays(context, id))
    return replace(dataset, from_rates=dataset.from_rates or _began_as_rates(context, id))


def _began_as_rates(context: Context, id: str) -> bool:
    """In the first release only a warning says so, on the upload and not on its preparations."""
    record = records.load(context, id, KIND)
    parents = (each for each in record.inputs if kind_of(each) == KIND)
    warned = any(warning["code"] == DEATHS_FROM_RATES.code for warning in record.warnings)
    return warned or any(_began_as_rates(context, parent) for parent in parents)


COUNTS_OF: dict[str, Callable[[Context, str], Dataset]] = {KIND: _stored_counts}
"""Each kind of record whose id serves as a `dataset_id`, to what makes its counts from that id."""


def _spelled_sex(value: object) -> object:
    text = label(value) if isinstance(value, str) else None
    return next((sex for sex, words in SEX_WORDS.items() if text in words), value)


SpelledSex = Annotated[Sex, BeforeValidator(_spelled_sex)]


class DatasetFields(Request, DatasetOptions):
    """What may come with the files, in the query or the form."""

    name: Name | None = None
    """By default the country or region that the files name, or else the first file's name."""
    sex: SpelledSex | None = None
    """The sex of files that do not say; of files that do, the one to keep."""
    dry_run: bool = False
    """Read and check the files, and store nothing."""


class DatasetRows(Request):
    """A dataset as JSON. Each row's keys are read as a file's headers are."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "name": "Two cells",
                    "rows": [
                        {
                            "year": 2009,
                            "age": 60,
                            "sex": "male",
                            "deaths": 3400,
                            "exposure": 231000,
                        },
                        {
                            "year": 2009,
                            "age": 61,
                            "sex": "male",
                            "deaths": 3500,
                            "exposure": 214000,
                        },
                    ],
                }
            ]
        }
    )

    name: Name | None = None
    sex: SpelledSex | None = None
    """The sex of rows that do not say."""
    rows: list[dict[str, Any]] = Field(min_length=1)


class Change(Answer):
    """What a step did to one measure, over all sexes and years, unknown ages included."""

    measure: str
    total_before: float
    total_after: float
    cells_changed: int


class AppliedStep(Answer):
    """A preparation step, as it was applied."""

    step: str
    options: dict[str, Any]
    """With every default resolved."""
    changes: list[Change]
    estimates: list[dict[str, str | int | float]]
    """What the step fitted or worked out, such as each completeness curve."""


class DatasetSummary(Answer):
    """What a dataset covers, and where it came from."""

    measures: list[str]
    """Deaths and exposure, or the four illness counts."""
    sexes: list[Sex]
    ages: tuple[int, int]
    open_ended: bool
    """Whether the last age stands for itself and all above it."""
    age_groups: list[str] | None
    """Null for single ages."""
    years: tuple[int, int]
    reading: list[DatasetReading]
    """How each file or sheet was read. Empty for a prepared dataset."""
    layout: list[Layout] = Field(default_factory=list)
    """Where each table is and what it holds. Send it back as the field `layout`."""
    samples: list[Sample] = Field(default_factory=list)
    """Some cells of each sheet, to set beside the layout."""
    choices: list[Choice] = Field(default_factory=list)
    """The countries, regions or causes from which `select` chooses."""
    parent_id: str | None
    """The dataset that this one was prepared from."""
    steps: list[AppliedStep]
    """The steps that made it from its parent."""


class StoredDataset(Stored, DatasetSummary):
    """Counts by sex, age and year."""

    request: dict[str, Any]
    """The fields of the upload, or the steps of the preparation."""


class DryRun(DatasetSummary):
    """The dataset that would have been stored."""

    name: str | None
    warnings: list[Notice]
    rows: list[dict[str, str | int | float | None]]
    """The first rows of its data."""


class DatasetRow(Answer):
    """An illness dataset has its four counts in place of deaths and exposure."""

    year: int
    age: int | str
    """A single age, or a label such as `1-4`, `85+` or `unknown`."""
    sex: Sex
    deaths: float | None = None
    exposure: float | None = None
    population: float | None = None
    patients: float | None = None
    illness_deaths: float | None = None
    all_deaths: float | None = None

    model_config = ConfigDict(json_schema_serialization_defaults_required=False)


_PREVIEW_ROWS = 10
_COMMON_NAME = re.compile(r"(?i)(?:deaths|exposures|population|mx)_\d+x\d+|demo_\w+")


def upload_files(
    context: Context, fields: DatasetFields, files: Sequence[Upload]
) -> StoredDataset | DryRun:
    uploaded = read_dataset(files, fields.sex, fields, context.reading_limits)
    return _store(context, fields, fields.name or _default_name(uploaded, files[0]), uploaded)


def _default_name(uploaded: UploadedDataset, first: Upload) -> str | None:
    """A file's name serves, unless it says no more than what every such file holds."""
    dataset, stem = uploaded.dataset, PurePosixPath(first.filename).stem
    if not (uploaded.population or _COMMON_NAME.fullmatch(stem)):
        return stem or None
    years = "-".join(map(str, dict.fromkeys(dataset.years[[0, -1]].tolist())))
    sex = [sex for sex in dataset.sexes if len(dataset.sexes) == 1 and sex != "total"]
    return ", ".join([" ".join((uploaded.population or stem).split())[:150], *sex, years])


def upload_rows(
    context: Context, fields: DatasetFields, body: DatasetRows
) -> StoredDataset | DryRun:
    for name in ("name", "sex"):
        if len({getattr(fields, name), getattr(body, name)} - {None}) > 1:
            raise InputError("invalid_request", f'"{name}" differs in the query and the body.')
    fields = fields.model_copy(update=body.model_dump(include={"name", "sex"}, exclude_none=True))
    sheet = sheet_of_records(body.rows, context.reading_limits)
    return _store(context, fields, fields.name, dataset_of_sheets([[sheet]], fields.sex, fields))


def _store(
    context: Context, fields: DatasetFields, name: str | None, uploaded: UploadedDataset
) -> StoredDataset | DryRun:
    dataset = uploaded.dataset
    account = {"layout": uploaded.layouts, "samples": uploaded.samples, "choices": uploaded.choices}
    summary = summarise(dataset, reading=uploaded.readings).model_copy(update=account)
    warnings = list(dict.fromkeys([*uploaded.notices, *check(dataset)]))
    if fields.dry_run:
        columns = data_columns(dataset)
        first = zip(*(column[:_PREVIEW_ROWS] for column in columns.values()), strict=True)
        rows = [dict(zip(columns, row, strict=True)) for row in first]
        return DryRun(**dict(summary), name=name, warnings=warnings, rows=rows)
    record = records.save(
        context,
        KIND,
        result=summary,
        request=fields,
        name=name,
        warnings=warnings,
        arrays=dataset.to_arrays(),
    )
    return StoredDataset.of(record)


def summarise(
    dataset: Dataset,
    *,
    reading: Sequence[DatasetReading] = (),
    parent_id: str | None = None,
    steps: Sequence[AppliedStep] = (),
) -> DatasetSummary:
    top = dataset.groups[-1]
    return DatasetSummary.model_validate(
        {
            "measures": MEASURES[dataset.kind],
            "sexes": dataset.sexes,
            "ages": (dataset.groups[0].first, top.first + top.width - 1),
            "open_ended": dataset.open_ended,
            "age_groups": list(map(str, dataset.groups)) if dataset.grouped else None,
            "years": (int(dataset.years[0]), int(dataset.years[-1])),
            "reading": reading,
            "parent_id": parent_id,
            "steps": steps,
        }
    )


def data_columns(dataset: Dataset) -> Columns:
    """A row for each sex, year and age, in that order. Uploading it gives the same dataset."""
    ages: list[int | str] = [
        group.first if group.single else str(group) for group in dataset.groups
    ]
    has_unknown = any(unknown.any() for unknown in dataset.unknown_age.values())
    ages += ["unknown"] * has_unknown
    columns: dict[str, list[Any]] = {
        "year": np.tile(np.repeat(dataset.years, len(ages)), len(dataset.sexes)).tolist(),
        "age": ages * len(dataset.years) * len(dataset.sexes),
        "sex": np.repeat(dataset.sexes, len(ages) * len(dataset.years)).tolist(),
    }
    for name in MEASURES[dataset.kind]:
        counts = np.concatenate([dataset.counts[name], dataset.unknown_age[name][:, None]], axis=1)
        values = counts[:, : len(ages)].transpose(0, 2, 1).ravel().tolist()
        columns[name] = [
            None if value != value else int(value) if value.is_integer() else value
            for value in values
        ]
    return columns


def load_dataset(context: Context, dataset_id: str) -> Dataset:
    def build() -> Dataset:
        return COUNTS_OF[records.load(context, dataset_id, *COUNTS_OF).kind](context, dataset_id)

    return context.cache.get((KIND, dataset_id), build)


def load_experience(context: Context, dataset_id: str, sex: str) -> Experience:
    """Refuses grouped ages, illness counts, and a sex that the dataset lacks."""
    return load_dataset(context, dataset_id).experience(sex)
