"""What the sender of deaths and exposures may say about them, beyond what any file takes."""

import json
import math
from typing import get_args

from pydantic import Field, TypeAdapter, ValidationError

from service.actuarial.problems import InputError
from service.formats.datasets.layout import MOST_LAYOUTS, Layout, Measure
from service.formats.upload import ReadingOptions

LAYOUTS = TypeAdapter(list[Layout])
_UNITS = {"persons": "1", "thousands": "1000", "millions": "1000000"}


class DatasetOptions(ReadingOptions):
    """Each settles something that is otherwise worked out from the file, or refused."""

    select: str | None = Field(
        None,
        max_length=20_000,
        description="Which of the `choices` to read, as `Canada`, `region=North,cause=All` or "
        '`{"region": ["North", "South"]}`. Several labels of one column are added up.',
    )
    unit: str | None = Field(
        None,
        max_length=200,
        description="What the counts are multiplied by: `1000` for all, or as `exposure=1000`.",
    )
    layout: str | None = Field(
        None,
        max_length=1_000_000,
        description="The `layout` of an earlier answer or refusal, as JSON, corrected or as it "
        "was. Nothing that it states is then guessed.",
    )

    def layouts(self) -> list[Layout] | None:
        if self.layout is None:
            return None
        text = self.layout.strip()
        try:
            layouts = LAYOUTS.validate_json(f"[{text}]" if text.startswith("{") else text)
        except ValidationError as error:
            fault = error.errors()[0]
            path = "".join(
                f"[{at}]" if isinstance(at, int) else f".{at[:60]}" for at in fault["loc"]
            )
            reason = fault["msg"].removeprefix("Value error, ")
            raise InputError("invalid_layout", f"layout{path}: {reason}.") from None
        if not 0 < len(layouts) <= MOST_LAYOUTS:
            raise InputError("invalid_layout", f"`layout` must list 1 to {MOST_LAYOUTS} tables.")
        return layouts

    def units(self) -> dict[str | None, float]:
        """By measure. The unit under None is that of every count."""
        units: dict[str | None, float] = {}
        for term in filter(str.strip, (self.unit or "").split(",")):
            measure, _, text = (part.strip() for part in term.rpartition("="))
            try:
                unit = float(_UNITS.get(text, text))
            except ValueError:
                unit = math.nan
            if not 1e-9 <= unit <= 1e9 or measure not in ("", *get_args(Measure)):
                raise InputError(
                    "invalid_unit",
                    "`unit` is what the counts are multiplied by. Write 1000 for all of them, or "
                    "name each measure, as in deaths=1,exposure=1000 or rate=0.001.",
                )
            units[measure or None] = unit
        return units


def as_field(layouts: list[Layout]) -> str:
    """Layouts as a request takes them, without what is at its default."""
    shortest = LAYOUTS.dump_python(layouts, mode="json", exclude_defaults=True)
    return json.dumps(shortest, ensure_ascii=False)
