"""Mortality tables: upload, load, show and export."""

from dataclasses import replace

import numpy as np
from pydantic import ConfigDict, Field

from models_store.records import Record
from service.actuarial.experience.dataset import Sex
from service.actuarial.mortality.dated_table import DatedTable
from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.mortality.table_closure import TableClosure
from service.formats.reading.table import Reading
from service.formats.tables.options import TableOptions
from service.formats.tables.reading import read_table_file
from service.formats.tables.xtbml import lives_described, write_generational_xtbml, write_xtbml
from service.formats.upload import Upload
from service.formats.writing import Columns
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Answer, Name, Request, Stored
from service.operations.data.datasets import SpelledSex
from service.operations.mortality.interface import Mortality, Timeline

TABLE = "table"


class TableFields(Request, TableOptions):
    """What may come with a table's file."""

    name: Name | None = None
    """By default the XTbML table's name, or the file's."""
    sex: SpelledSex | None = None
    """Whose rates these are. It chooses among the sexes of a file that has several."""


class TableRows(Request):
    """A table as JSON."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"rows": [{"age": 99, "q": 0.4}, {"age": 100, "q": 1}]}]}
    )

    name: Name | None = None
    sex: SpelledSex | None = None
    age_basis: AgeRule | None = None
    closure: TableClosure | None = None
    rows: list[dict[str, str | float | None]] = Field(min_length=1, max_length=100_000)
    """Objects with `age` and `q`, and with `duration` for select rates, or `year`."""


class ClosureUsed(Answer):
    method: TableClosure
    ages: tuple[int, int]
    """Whose rates the closure gives. q is 1 at the last."""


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
    years: tuple[int, int] | None = None
    """The calendar years of a table whose rates change with time."""
    cohorts: tuple[int, int] | None = None
    """The years of birth of such a table, if it runs by them."""
    year: int | None = None
    """The one year that was kept of a file's."""
    closure: ClosureUsed | None = None
    """Null for a table that ends in q = 1 by itself, or that was left open."""
    reading: Reading | None
    """How a sheet was read. Null for XTbML."""


class Table(TableSummary, Stored):
    """A mortality table. Its id is a quote's `mortality_id`."""


class TableRate(Answer):
    model_config = ConfigDict(json_schema_serialization_defaults_required=False)

    age: int
    """The attained age; in a row with a `duration`, the issue age."""
    duration: int | None
    """The policy year of a select rate, from 1. Null for an ultimate rate."""
    year: int | None = None
    """Only in a table by age and calendar year."""
    cohort: int | None = None
    """Only in a table by age and year of birth."""
    q: float


def create_table(context: Context, upload: Upload, fields: TableFields) -> Record:
    file = read_table_file(upload, fields, context.reading_limits)
    table, ending = file.table, file.table.ending
    dated = table if isinstance(table, DatedTable) else None
    select_ages = table.select_ages if isinstance(table, MortalityTable) else None
    summary = TableSummary(
        sex=file.sex,
        age_basis=file.age_basis,
        description=file.description and file.description[:1000],
        ages=file.ages,
        select_ages=(select_ages[0], select_ages[-1]) if select_ages else None,
        select_period=table.select_period,
        years=dated.years if dated else None,
        cohorts=(dated.columns[0], dated.columns[-1]) if dated and dated.by_birth else None,
        year=file.year,
        closure=ending
        and ClosureUsed(method=ending.method, ages=(ending.first_age, ending.last_age)),
        reading=file.reading,
    )
    return records.save(
        context,
        TABLE,
        request=fields,
        result=summary,
        name=fields.name or file.title or upload.filename or None,
        warnings=file.notices,
        arrays=table.to_arrays(),
    )


def load_table(context: Context, table_id: str) -> MortalityTable | DatedTable:
    def build() -> MortalityTable | DatedTable:
        records.load(context, table_id, TABLE)
        arrays = records.load_arrays(context, table_id)
        return (MortalityTable if "ultimate" in arrays else DatedTable).from_arrays(arrays)

    return context.cache.get((TABLE, table_id), build)


class TableMortality(Mortality):
    kinds = (TABLE,)

    @classmethod
    def of(cls, context: Context, record: Record) -> Mortality:
        found, closure = super().of(context, record), Table.of(record).closure
        return replace(found, ages=(found.ages[0], closure.ages[1])) if closure else found

    @classmethod
    def timeline_of(cls, context: Context, record: Record) -> Timeline | None:
        """Cover starts in the first year of a forecast, but in the last of a history."""
        stored = Table.of(record)
        if stored.years is None:
            return None
        first, last = stored.years
        return Timeline(first, last, last if last < stored.created_at.year else first)

    def rates(self, context: Context) -> MortalityTable | DatedTable:
        return load_table(context, self.id)


def _as_listed(context: Context, table_id: str) -> tuple[Table, MortalityTable | DatedTable]:
    """Without the ages that a closure adds to a file's own rates."""
    stored, table = Table.of(records.load(context, table_id, TABLE)), load_table(context, table_id)
    count = stored.ages[1] + 1 - table.first_age
    if isinstance(table, DatedTable):
        return stored, replace(table, q=table.q[:count])
    return stored, replace(table, ultimate=table.ultimate[:count])


def table_rates(context: Context, table_id: str) -> Columns:
    """Any select rates and then the ultimate ones, in a form that can be uploaded again."""
    _, table = _as_listed(context, table_id)
    if isinstance(table, DatedTable):
        columns, rows = np.nonzero(~np.isnan(table.q.T))
        return {
            "age": rows + table.first_age,
            "duration": [None] * len(rows),
            "cohort" if table.by_birth else "year": columns + table.first_column,
            "q": table.q[rows, columns],
        }
    rows, columns = np.nonzero(~np.isnan(table.select))
    ages = range(table.first_age, table.last_age + 1)
    return {
        "age": [*(rows + table.first_select_age).tolist(), *ages],
        "duration": [*(columns + 1).tolist(), *[None] * len(ages)],
        "q": np.concatenate([table.select[rows, columns], table.ultimate]),
    }


def table_xtbml(context: Context, table_id: str) -> bytes:
    stored, table = _as_listed(context, table_id)
    name = stored.name or table_id
    said = [stored.description or name, *lives_described(stored.sex, stored.age_basis)]
    if isinstance(table, MortalityTable):
        return write_xtbml(table, name, " ".join(said))
    ages = range(table.first_age, table.last_age + 1)
    return write_generational_xtbml(
        ages, table.columns, table.q, name, " ".join(said), table.by_birth
    )
