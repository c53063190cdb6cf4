"""The parts that requests and answers share."""

from datetime import datetime
from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)

from models_store.records import Record, Status
from service.notices import Notice


class Request(BaseModel):
    """What a caller sends. Unknown fields are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _true_is_not_one(cls, given: Any) -> Any:
        """Pydantic's strict mode would refuse it too, but also the numbers of a query."""
        for name, value in given.items() if isinstance(given, dict) else ():
            if type(value) is bool or (type(value) is list and bool in map(type, value)):
                field = cls.model_fields.get(name)
                if field and field.annotation not in (bool, bool | None):
                    raise ValueError(f'"{name}" does not take true or false')
        return given


class Answer(BaseModel):
    """What Lifecast sends."""

    model_config = ConfigDict(
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


def _in_order(bounds: tuple[int, int]) -> tuple[int, int]:
    if bounds[0] > bounds[1]:
        raise ValueError(f"a range is [first, last], so write [{bounds[1]}, {bounds[0]}]")
    return bounds


Id = Annotated[str, StringConstraints(min_length=1, max_length=64)]
Name = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]+$")]
Age = Annotated[int, Field(ge=0, le=150)]
Year = Annotated[int, Field(ge=1500, le=2500)]
AgeRange = Annotated[tuple[Age, Age], AfterValidator(_in_order)]
YearRange = Annotated[tuple[Year, Year], AfterValidator(_in_order)]
Seed = Annotated[int, Field(ge=0, le=2**32 - 1)]

RequestT = TypeVar("RequestT", bound=BaseModel)
ResultT = TypeVar("ResultT", bound=BaseModel)


class Stored(Answer):
    """What is known of everything stored. A subclass adds the fields of the record's result."""

    id: str
    name: str | None
    created_at: datetime
    created_by: str
    """The name of the key that made it, or `local`."""
    lifecast_version: str
    inputs: list[str]
    """The ids of what it was made from. An id begins with its kind."""
    warnings: list[Notice]
    erased_at: datetime | None = None
    """When its personal content was erased, if it has been."""
    erased_by: str | None = None
    """The name of the key that erased it, or `retention period`."""

    @classmethod
    def of(cls, record: Record) -> Self:
        return cls.model_validate({**(record.result or {}), **vars(record)})


class Failure(Answer):
    """Why a job failed."""

    code: str
    detail: str


class Run(Stored, Generic[RequestT, ResultT]):
    """Long work. `result` is there once it has succeeded, and `error` once it has failed."""

    status: Status
    job_id: str
    request: RequestT
    """The request, with every default resolved."""
    result: ResultT | None
    error: Failure | None


class Page(Answer, Generic[ResultT]):
    """Part of a list, newest first."""

    items: list[ResultT]
    next_cursor: str | None
    """Pass it as `cursor` for the next page. Null on the last."""


class Generated(Answer):
    """The base of a model made by `create_model`."""


# A model made at run time has no source, and looking for it was half of the time to start.
for _base in (Run, Page, Generated):
    _base.model_config["use_attribute_docstrings"] = False


class Listing(Request):
    """Which part of a list is wanted."""

    limit: int = Field(50, ge=1, le=500)
    cursor: str | None = Field(None, pattern=r"^[0-9]{1,9}$")
    """The `next_cursor` of the page before."""
    name: Name | None = None
    """Only those of this name."""
    input_id: str | None = Field(None, pattern=r"^[a-z0-9_]{1,64}$")
    """Only those made from this id."""


def as_json(value: BaseModel | None) -> dict[str, Any]:
    return {} if value is None else value.model_dump(mode="json", by_alias=True)


def dotted(fields: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """JSON's values by flat names, such as `expenses.inflation`, without those that are null."""
    flat: dict[str, Any] = {}
    for name, value in fields.items():
        if isinstance(value, dict):
            flat |= dotted(value, f"{prefix}{name}.")
        elif value is not None:
            flat[prefix + name] = value
    return flat
