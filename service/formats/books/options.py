"""What the sender of a book may say about it."""

import json
from typing import Literal

from pydantic import Field

from service.actuarial.problems import InputError
from service.formats.books.dates import DateOrder
from service.formats.upload import ReadingOptions


class BookOptions(ReadingOptions):
    """Lists are separated by commas, and pairs are `a=b,c=d`. Either may be JSON instead."""

    keep: str | None = Field(
        None, max_length=4000, description="Other columns to store, for grouping: `smoker,branch`."
    )
    drop: str | None = Field(
        None, max_length=4000, description="Columns to leave out, whatever their headers suggest."
    )
    defaults: str | None = Field(
        None, max_length=4000, description="For missing columns and blank cells: `product=term`."
    )
    statuses: str | None = Field(
        None, max_length=4000, description="The file's codes: `A=in_force,D=death,L=lapse`."
    )
    products: str | None = Field(
        None, max_length=40_000, description="The file's codes: `T10=term,WL=whole_life`."
    )
    sexes: str | None = Field(
        None, max_length=400, description="The file's codes: `1=male,2=female`."
    )
    date_order: DateOrder | None = Field(None, description="Of dates such as 01/02/2020.")
    latest_year: int | None = Field(
        None, ge=1950, le=2700, description="A year of two digits is the last such up to this one."
    )
    repeated_ids: Literal["leave_out", "keep"] = Field(
        "leave_out", description="`keep` where one policy has a row for each of its covers."
    )

    def pairs(self, option: str) -> dict[str, str]:
        try:
            return ReadingOptions.model_construct(columns=getattr(self, option)).column_mapping()
        except InputError:
            raise InputError(
                "invalid_request", f'`{option}` must be pairs, as a=b,c=d or as {{"a": "b"}}.'
            ) from None

    def headers(self, option: str) -> list[str]:
        text = (getattr(self, option) or "").strip()
        try:
            names = json.loads(text) if text.startswith("[") else text.split(",")
        except (ValueError, RecursionError):
            raise InputError(
                "invalid_request", f'`{option}` must list headers, as a,b or as ["a", "b"].'
            ) from None
        return list(filter(None, (str(name).strip() for name in names)))
