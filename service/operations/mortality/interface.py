"""Whatever a `mortality_id` can name. A new kind is one subclass of `Mortality`."""

from abc import ABC, ABCMeta, abstractmethod
from dataclasses import dataclass, field
from functools import cache
from typing import ClassVar, NamedTuple, get_args

from models_store.records import Record, kind_of
from service.actuarial.adjustment.target import closed_standard
from service.actuarial.arrays import Floats
from service.actuarial.mortality.lives import Person, follow
from service.actuarial.mortality.rates import AgeRule, Rates
from service.actuarial.pricing.products import Product
from service.actuarial.pricing.risks import LifeRisk, Risk
from service.actuarial.pricing.survival import Status
from service.actuarial.problems import InputError
from service.notices import Notice
from service.operations.core import records, trail
from service.operations.core.context import Context
from service.operations.core.definitions import definitions

Period = tuple[int, int]


class Timeline(NamedTuple):
    """The years that have rates of their own, and the year of issue if none is given."""

    first_year: int
    last_year: int
    default_year: int


class Lives(NamedTuple):
    """Policies with equal lives share one risk."""

    mortalities: tuple["Mortality", ...]
    people: tuple[Person, ...]
    period: Period | None
    status: Status


@dataclass(frozen=True)
class Mortality(ABC):
    """`timeline` is None where rates do not change with time, and `data_end` where it is unknown.

    `notices` are those that bear on a price, from the whole trail of its inputs. A subclass names
    the `kinds` of record that it serves, whose results have `ages`, and may have `path_count`.
    """

    kinds: ClassVar[tuple[str, ...]] = ()
    products: ClassVar[tuple[Product, ...]] = tuple(
        name for name in get_args(Product) if name != "critical_illness"
    )
    refused_fields: ClassVar[tuple[str, ...]] = ()
    method: ClassVar[str] = "Deaths are uniform within each year of age."

    id: str
    sex: str | None = field(compare=False)
    age_basis: AgeRule | None = field(compare=False)
    ages: tuple[int, int] = field(compare=False)
    path_count: int = field(compare=False)
    timeline: Timeline | None = field(compare=False)
    data_end: int | None = field(compare=False)
    notices: tuple[Notice, ...] = field(compare=False)

    @classmethod
    def of(cls, context: Context, record: Record) -> "Mortality":
        result = record.result or {}
        return cls(
            record.id,
            result.get("sex") or record.request.get("sex"),
            result.get("age_basis"),
            tuple(result["ages"]),
            result.get("path_count", 0),
            cls.timeline_of(context, record),
            cls.data_end_of(context, record),
            tuple(trail.bearing_on_price(context, record)),
        )

    @classmethod
    def timeline_of(cls, context: Context, record: Record) -> Timeline | None:
        return None

    @classmethod
    def data_end_of(cls, context: Context, record: Record) -> int | None:
        """The last year of the data behind its level and trend: by default, its inputs'."""
        inputs = (id for id in record.inputs if kind_of(id) in _classes())
        ends = (load_mortality(context, id).data_end for id in inputs)
        return min(filter(None, ends), default=None)

    @abstractmethod
    def rates(self, context: Context) -> Rates:
        """Loaded once, and then from the cache."""

    def in_period(self, context: Context, period: Period) -> Rates:
        """The rates of these years, held for ever."""
        raise InputError(
            "field_not_applicable",
            f"period: it chooses years of a projection, and {self.id} is none. Leave it out.",
        )

    def standard(self, context: Context, year: int | None) -> Floats:
        """Central ultimate m at ages 0 to 120, in one year if rates change with time."""
        rates = self.in_period(context, (year, year)) if year else self.rates(context)
        ultimate = rates.follow(-rates.select_period, None, False, rates.select_period)
        return closed_standard(ultimate.q[0])

    def risk(self, context: Context, lives: Lives, paths: bool) -> Risk:
        """Of lives whose first mortality this is."""
        followed = []
        for each, person in zip(lives.mortalities, lives.people, strict=True):
            rates = each.in_period(context, lives.period) if lives.period else each.rates(context)
            try:
                followed.append(follow(person, rates, paths))
            except InputError as refusal:
                if followed and refusal.code == "age_not_covered":
                    refusal.detail = f"second_life.{refusal.detail}"
                raise
        return LifeRisk(tuple(followed), lives.status)

    def notices_at(self, context: Context, age: int) -> list[Notice]:
        """Those that concern a life of this age."""
        return list(self.notices)

    def is_of_another_sex(self, sex: str | None) -> bool:
        return {self.sex, sex} == {"male", "female"}


def load_mortality(context: Context, mortality_id: str) -> Mortality:
    def build() -> Mortality:
        record = records.load(context, mortality_id, *_classes())
        return _classes()[record.kind].of(context, record)

    return context.cache.get(("mortality", mortality_id), build)


@cache
def _classes() -> dict[str, type[Mortality]]:
    found = (
        each for each in definitions() if isinstance(each, ABCMeta) and issubclass(each, Mortality)
    )
    return dict(sorted({kind: each for each in found for kind in each.kinds}.items()))
