"""What is asked of a valuation."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from service.actuarial.pricing.in_force.stresses import SOLVENCY_II, Stress, StressName
from service.operations.core.shapes import Id, Name, Request
from service.operations.mortality.studies.request import Day
from service.operations.pricing.fields import (
    FRACTION,
    Nullable,
    Proportion,
    Rate,
    as_percentage_hint,
    under,
)
from service.operations.pricing.quotes.policy import BasisReference, Level

MOST_WITH_MONTHLY_BANDS = 20_000
_LARGEST_SHIFT = 0.2


def _as_list(value: Any) -> Any:
    if isinstance(value, str):
        return [each.strip() for each in value.split(",") if each.strip()]
    return [value] if isinstance(value, int | float) else value


def _shift(rate: float) -> float:
    if abs(rate) > _LARGEST_SHIFT:
        raise ValueError(f"it must lie within {_LARGEST_SHIFT:.0%}, and {as_percentage_hint(rate)}")
    return rate


def _fall(share: float) -> float:
    if abs(share) > 1:
        raise ValueError(f"it cannot pass 100%, and {as_percentage_hint(share)}")
    return abs(share)


Rise = Annotated[float, Field(ge=0), FRACTION, under(5)]
Fall = Annotated[float, FRACTION, AfterValidator(_fall)]
Shift = Annotated[Rate, AfterValidator(_shift)]


class Stresses(Nullable):
    """The size of each. Each is applied alone, with premiums and surrender values as they are."""

    solvency_ii: bool = False
    """The standard formula's life stresses, at its sizes where none is given here."""
    mortality: Rise | None = None
    """0.15 multiplies every q by 1.15."""
    longevity: Fall | None = None
    """0.2, or -0.2, multiplies every q by 0.8."""
    catastrophe: Proportion | None = None
    """Added to q for the next twelve months."""
    lapse_up: Rise | None = None
    """0.5 multiplies every lapse rate by 1.5, up to 1."""
    lapse_down: Fall | None = None
    """0.5, or -0.5, halves every lapse rate."""
    lapse_down_limit: Proportion | None = None
    """The most that `lapse_down` takes from a rate."""
    lapse_mass: Proportion | None = None
    """The share that lapses on the valuation date."""
    expenses: Rise | None = None
    """0.1 multiplies all expenses, but not commission, by 1.1."""
    expense_inflation: Shift | None = None
    """Added to the yearly growth of expenses per policy, in one stress with `expenses`."""
    interest: Annotated[
        list[Shift],
        Field(max_length=10),
        BeforeValidator(_as_list, json_schema_input_type=list[float | str] | float | str),
    ] = Field(default_factory=list)
    """Each is added to every spot rate, as `[-0.01, 0.01]`."""

    @model_validator(mode="before")
    @classmethod
    def _with_the_named_set(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("solvency_ii") is not True:
            return given
        return SOLVENCY_II | {name: size for name, size in given.items() if size is not None}

    @property
    def each(self) -> list[Stress]:
        names: tuple[StressName, ...] = (
            *("mortality", "longevity", "catastrophe"),
            *("lapse_up", "lapse_down", "lapse_mass"),
        )
        limit = 1.0 if self.lapse_down_limit is None else self.lapse_down_limit
        sizes = {name: getattr(self, name) for name in names}
        found = [
            Stress(name, size, limit=limit) for name, size in sizes.items() if size is not None
        ]
        if self.expenses is not None or self.expense_inflation is not None:
            found.append(Stress("expenses", self.expenses or 0.0, self.expense_inflation or 0.0))
        return found + [Stress("interest", size) for size in self.interest]


def _named(value: Any) -> Any:
    if value in ("solvency_ii", ["solvency_ii"]):
        return {"solvency_ii": True}
    if isinstance(value, str | list):
        raise ValueError('write "solvency_ii", or sizes such as {"mortality": 0.15}')
    return value


class ValuationRequest(Request):
    """Value the policies of a book that are in force on one day."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "book_id": "book_0123456789abcdef",
                    "basis": "thailand",
                    "valuation_date": "2024-12-31",
                    "group_by": ["sex"],
                    "stresses": "solvency_ii",
                }
            ]
        }
    )

    name: Name | None = None
    book_id: Id
    basis: BasisReference
    """`name`, `name@version`, or the id of a forecast made with `like`."""
    valuation_date: Day
    """The liability is that before any payment due on this day."""
    group_by: Annotated[
        list[Name],
        Field(max_length=8),
        BeforeValidator(_as_list, json_schema_input_type=list[str] | str),
    ] = Field(default_factory=list)
    """Any of the book's columns, and `issue_year`."""
    stresses: Annotated[
        Stresses | None,
        BeforeValidator(_named, json_schema_input_type=Stresses | Literal["solvency_ii"] | None),
    ] = None
    """`"solvency_ii"`, or sizes."""
    compare_with: BasisReference | None = None
    """Another basis, from which the change in liability is split by cause."""
    amounts: Literal["at_issue", "current"] | None = None
    """Whether an `amount` that escalates is that of its first year, as in a quote and by default,
    or that of the policy year of the valuation date."""
    bands: bool = True
    """Give bands where the mortality has paths."""
    monthly_bands: bool | None = None
    """Give the monthly cash flows bands too, which is slow. By default, up to 20,000 policies."""
    level: Level = 0.95
    """Of the bands."""
