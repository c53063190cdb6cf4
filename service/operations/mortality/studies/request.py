"""What is asked of a study."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from service.actuarial.experience.studies.calendar import LeapDay
from service.actuarial.experience.studies.lapses import LapseRule
from service.actuarial.experience.studies.records import AgeChange, Rules
from service.actuarial.mortality.rates import AgeRule
from service.operations.core.shapes import Id, Name, Request
from service.operations.data.datasets import SpelledSex


def _written_out(value: Any) -> Any:
    """A number would be read as seconds since 1970."""
    if not isinstance(value, date) and "-" not in str(value)[1:]:
        raise ValueError("write a whole day, as 2015-01-01")
    return value


Day = Annotated[
    date, Field(ge=date(1850, 1, 1), le=date(2200, 1, 1)), BeforeValidator(_written_out)
]
Values = Annotated[list[str | float | None], Field(min_length=1, max_length=1000)]


class StudyRequest(Request):
    """Count a book's exposure, deaths and lapses, and set the deaths against those expected."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "book_id": "book_0123456789abcdef",
                    "period": ["2015-01-01", "2024-12-31"],
                    "expected": {"male": "table_0123456789abcdef"},
                    "where": {"sex": ["male"]},
                }
            ]
        }
    )

    name: Name | None = None
    book_id: Id
    period: tuple[Day, Day]
    """The first day and the last. Both belong to the study."""
    expected: dict[SpelledSex, Id] = Field(default_factory=dict)
    """For each sex, the id of a mortality or a dataset. `total` serves any sex not named."""
    where: dict[Name, Values] = Field(default_factory=dict, max_length=20)
    """Only the records with one of these values in each of these columns."""
    age_basis: AgeRule | None = None
    """By default that of the expected table, and last birthday if it states none."""
    age_changes_on: AgeChange = "birthday"
    """With `anniversary`, age is that at issue plus the whole years since, as in a quote."""
    leap_day: LeapDay = "february_28"
    """Where 29 February falls in a common year. Quotes use `march_1`."""
    lapse_rule: LapseRule = "anniversary_back_whole_years"
    """`anniversary_back` puts a lapse on an anniversary in the policy year just ended, and
    `as_recorded` in the next. The default also leaves out the policy years that the period cuts
    short, and the last year of each policy that has a `term`."""
    level: float = Field(0.95, gt=0, lt=1)
    """Of the intervals."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.period[0] > self.period[1]:
            raise ValueError("`period` is [first day, last day], and its first is after its last")
        return self

    @property
    def rules(self) -> Rules:
        age_basis = self.age_basis or "last_birthday"
        return Rules(self.period, age_basis, self.age_changes_on, self.leap_day)
