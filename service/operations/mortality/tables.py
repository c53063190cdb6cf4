"""Fixed mortality tables: upload, load, show and export."""

import json
from typing import cast

import numpy as np
from pydantic import ConfigDict, Field

from models_store.records import Record
from service.actuarial.experience.dataset import Sex
from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.problems import InputError
from service.formats.datasets.meanings import text_meaning
from service.formats.reading.table import Reading
from service.formats.tables.reading import read_table_file
from service.formats.tables.stated import stated_age_bases
from service.formats.tables.xtbml import write_xtbml
from service.formats.upload import ReadingOptions, Upload
from service.formats.writing import Columns
from service.notices import Notice
from service.notices.tables import SEX_MISMATCH
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Answer, Name, Request, Stored
from service.operations.data.datasets import SpelledSex
from service.operations.mortality.interface import (
    Mortality,
)

TABLE = "table"


class TableFields(Request, ReadingOptions):
    """What may come with a table's file."""

    name: Name | None = None
    """By default the XTbML table's name, or the file's."""
    sex: SpelledSex | None = None
    """Whose rates these are. It chooses among the sexes of a file that has several."""
    age_basis: AgeRule | None = None
    """How the table counts ages. By default as the file says."""
    part: int | None = Field(None, ge=1, le=1000)
    """Which table to read, counting from 1, of an XTbML file that has several by age."""


class TableRows(Request):
    """A table as JSON."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"rows": [{"age": 99, "q": 0.4}, {"age": 100, "q": 1}]}]}
    )

    name: Name | None = None
    sex: SpelledSex | None = None
    rows: list[dict[str, str | float | None]] = Field(min_length=1, max_length=100_000)
    """Objects with `age` and `q`, and with `duration` for select rates."""


class TableSummary(Answer):
    sex: Sex | None
    age_basis: AgeRule | None = None
    """Null where neither the upload nor the file said."""
    description: str | None
    """What an XTbML file says of its table."""
    ages: tuple[int, int]
    """Of the ultimate rates."""
    select_ages: tuple[int, int] | None
    """The issue ages of the select rates."""
    select_period: int
    """In years; 0 for an ultimate table."""
    reading: Reading | None
    """How a sheet was read. Null for XTbML."""


class Table(TableSummary, Stored):
    """A fixed mortality table. Its id is a quote's `mortality_id`."""


class TableRate(Answer):
    age: int
    """The attained age; in a row with a `duration`, the issue age."""
    duration: int | None
    """The policy year of a select rate, from 1. Null for an ultimate rate."""
    q: float


def create_table(context: Context, files: list[Upload], fields: TableFields) -> Record:
    if len(files) != 1:
        raise InputError("too_many_files", f"A table is one file, and {len(files)} were sent.")
    file = read_table_file(files[0], fields.sex, fields.part, fields, context.reading_limits)
    table, select_ages = file.table, file.table.select_ages
    sex, of_sex = _sex_of(fields.sex, file.title or files[0].filename)
    said = file.title or files[0].filename, file.description or ""
    summary = TableSummary(
        sex=sex,
        age_basis=fields.age_basis or next(iter(stated_age_bases(*said)), None),
        description=file.description and file.description[:1000],
        ages=(table.first_age, table.last_age),
        select_ages=(select_ages[0], select_ages[-1]) if select_ages else None,
        select_period=table.select_period,
        reading=file.reading,
    )
    return records.save(
        context,
        TABLE,
        request=fields,
        result=summary,
        name=fields.name or file.title or files[0].filename or None,
        warnings=file.notices + of_sex,
        arrays=table.to_arrays(),
    )


def _sex_of(given: Sex | None, title: str) -> tuple[Sex | None, list[Notice]]:
    """So that a quote for the other sex is caught. A title such as "80% Male" is a blend."""
    titled = None if "%" in title else cast(Sex | None, text_meaning(title).sex)
    if {given, titled} != {"male", "female"}:
        return given or titled, []
    return given, [SEX_MISMATCH(f'`sex` is {given}, but the table is "{title[:200]}".')]


def create_table_of_rows(context: Context, body: TableRows, fields: TableFields) -> Record:
    named = {"name": body.name or fields.name, "sex": body.sex or fields.sex}
    upload = Upload("", json.dumps(body.rows).encode())
    return create_table(context, [upload], fields.model_copy(update=named))


def load_table(context: Context, table_id: str) -> MortalityTable:
    def build() -> MortalityTable:
        records.load(context, table_id, TABLE)
        return MortalityTable.from_arrays(records.load_arrays(context, table_id))

    return context.cache.get((TABLE, table_id), build)


class FixedMortality(Mortality):
    kinds = (TABLE,)

    def rates(self, context: Context) -> MortalityTable:
        return load_table(context, self.id)


def table_rates(context: Context, table_id: str) -> Columns:
    """The select rates and then the ultimate ones, in a form that can be uploaded again."""
    table = load_table(context, table_id)
    rows, columns = np.nonzero(~np.isnan(table.select))
    ages = range(table.first_age, table.last_age + 1)
    return {
        "age": [*(rows + table.first_select_age).tolist(), *ages],
        "duration": [*(columns + 1).tolist(), *[None] * len(ages)],
        "q": np.concatenate([table.select[rows, columns], table.ultimate]),
    }


def table_xtbml(context: Context, table_id: str) -> bytes:
    stored = Table.of(records.load(context, table_id, TABLE))
    name = stored.name or table_id
    return write_xtbml(load_table(context, table_id), name, stored.description or name)
