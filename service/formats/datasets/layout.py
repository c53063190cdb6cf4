"""A layout: where a sheet's counts are and what they mean, as data that a caller can correct.

Rows and columns are numbered from 1, as in a spreadsheet.
"""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from service.actuarial.experience.dataset import Sex

Role = Literal["age", "year", "sex", "measure", "group"]
Measure = Literal[
    "deaths", "exposure", "rate", "population", "patients", "illness_deaths", "all_deaths"
]
Moment = Literal["year_start", "mid_year", "year_end"]

Row = Annotated[int, Field(ge=0, le=10**8)]
Column = Annotated[int, Field(ge=1, le=16_384)]

MOST_LAYOUTS = 500
MOST_COUNTS = 2000


class Part(BaseModel):
    """Plain data that is both answered and taken back."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    def but(self, **changes: object) -> Self:
        return self.model_copy(update=changes)


class LayoutLabel(Part):
    """A column that labels the rows, or a row that labels the columns."""

    holds: Role
    """A `group` is a country, region, cause or anything else that divides the counts."""
    column: Column | None = None
    row: Row | None = None
    header: str | None = None
    """The column's header. A caution says when the file has another."""
    keep: list[str] | None = None
    """Read only these labels. The counts of several groups are added up."""
    means: dict[str, str | None] = {}
    """A label to what it stands for, as `{"H": "male"}`, or to null to leave its counts out."""
    fill: bool = False
    """An empty cell takes the label before it."""
    sections: bool = False
    """The labels have rows to themselves, and each covers the rows below it."""
    shift: int = Field(0, ge=-130, le=130)
    """Added to each age."""
    widen: bool = False
    """For ages across the top: a count also covers the ages of the empty cells after it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.column is None) == (self.row is None):
            raise ValueError("a label needs either its column or its row")
        if (self.shift or self.widen) and self.holds != "age":
            raise ValueError("shift and widen apply only to ages")
        if (self.sections and self.column is None) or (self.widen and self.row is None):
            raise ValueError("sections applies only to a column, and widen only to a row")
        return self

    @property
    def position(self) -> int:
        """Of a label down a column, counted from 0."""
        return (self.column or 1) - 1

    @property
    def name(self) -> str:
        return self.header or (f"column {self.column}" if self.column else f"row {self.row}")


class LayoutCounts(Part):
    """Columns of numbers, and what no label says about them."""

    columns: tuple[Column, Column | None]
    """The first and the last. With null they run to the sheet's edge."""
    header: str | None = None
    """A lone column's header. A caution says when the file has another."""
    measure: Measure | None = None
    """Where a label holds the measure too, only the cells that agree are taken."""
    sex: Sex | None = None
    year: int | None = Field(None, ge=1600, le=2200)
    unit: float | None = Field(None, ge=1e-9, le=1e9)
    """What the numbers are multiplied by: 1000 for thousands, 0.001 for a rate per 1000."""
    counted_at: Moment | None = None
    """When in its year a population was counted. Counts dated otherwise are left out."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.columns[0] > (self.columns[1] or self.columns[0]):
            raise ValueError("columns gives the first column and then the last")
        return self


class Layout(Part):
    """One table of counts. A sheet may have several."""

    file: int = Field(1, ge=1)
    """Its file's place in the upload, counting each file of an archive."""
    sheet: str | None = None
    header_rows: list[Row] = Field([], max_length=10)
    """The rows that name the columns. Those above them are titles."""
    first_row: Row
    last_row: Row | None = None
    """With null, the sheet's last. Totals and notes among the rows are set aside."""
    labels: list[LayoutLabel] = Field([], max_length=40)
    counts: list[LayoutCounts] = Field([], max_length=MOST_COUNTS)
    marks: dict[str, float | None] = {}
    """What a cell among the counts stands for, as `{"-": 0}`. Null is missing."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        roles = [each.holds for each in self.labels if each.holds != "group"]
        if len(roles) > len(set(roles)):
            raise ValueError("only one label may hold each of age, year, sex and measure")
        return self

    def label(self, holds: Role) -> LayoutLabel | None:
        return next((each for each in self.labels if each.holds == holds), None)
