"""Whatever a `mortality_id` can name. A new kind is one subclass of `Mortality`."""

from abc import ABC, ABCMeta, abstractmethod
from dataclasses import dataclass, field
from functools import cache
from typing import ClassVar, NamedTuple, get_args

from models_store.records import Record, kind_of
from service.actuarial.adjustment.target import closed_standard
from service.actuarial.arrays import Floats
from service.actuarial.experience.grid import Experience
from service.actuarial.mortality.lives import Follower, Life, Person
from service.actuarial.mortality.period_table import PeriodTable
from service.actuarial.mortality.rates import AgeRule, Rates
from service.actuarial.mortality.tracks import Track, TrackedRates, check_year, tracked
from service.actuarial.pricing.products import Product
from service.actuarial.pricing.risks import LifeRisk, Risk
from service.actuarial.pricing.survival import Status
from service.actuarial.problems import InputError
from service.notices import Notice
from service.operations.core import records, trail
from service.operations.core.cache import footprint
from service.operations.core.context import Context
from service.operations.core.definitions import definitions

Period = tuple[int, int]

MOST_PARTS = 24


class Timeline(NamedTuple):
    """The years that have rates of their own, and the year of issue if none is given.

    Unless asked for others, life tables show the years `listed`. So does a cohort's, but that of
    lives born in or after `births_from` starts at birth.
    """

    first_year: int
    last_year: int
    default_year: int
    listed: Period | None = None
    births_from: int | None = None

    @property
    def table_years(self) -> Period:
        return self.listed or (self.first_year, self.last_year)

    @property
    def first_births(self) -> int:
        return self.births_from or self.first_year

    def shared_with(self, other: "Timeline | None") -> "Timeline":
        if other is None:
            return self
        firsts, lasts = zip(self.table_years, other.table_years, strict=True)
        return Timeline(
            max(self.first_year, other.first_year),
            min(self.last_year, other.last_year),
            max(self.default_year, other.default_year),
            (max(firsts), min(lasts)),
            max(self.first_births, other.first_births),
        )


class Lives(NamedTuple):
    """Policies with equal lives share one risk. With `illness`, it is that of falling ill too."""

    mortalities: tuple["Mortality", ...]
    people: tuple[Person, ...]
    period: Period | None
    status: Status
    illness: "Mortality | None" = None

    def followed(self, context: Context, paths: bool, follow: Follower) -> tuple[Life, ...]:
        lives: list[Life] = []
        for each, person in zip(self.mortalities, self.people, strict=True):
            rates = each.in_period(context, self.period) if self.period else each.rates(context)
            try:
                lives.append(follow(person, rates, paths))
            except InputError as refusal:
                if lives and refusal.code == "age_not_covered":
                    refusal.detail = f"second_life.{refusal.detail}"
                raise
        return tuple(lives)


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

    def tracked(self, context: Context) -> TrackedRates:
        """The same rates, which can also be read across the ages of one year."""
        return tracked(self.rates(context), self.timeline is not None)

    def in_period(self, context: Context, period: Period) -> TrackedRates:
        """The rates of these years, held for ever."""
        if self.timeline is None or self.products != Mortality.products:
            raise InputError(
                "field_not_applicable",
                f"period: it chooses years of a projection, and {self.id} is none. Leave it out.",
            )
        check_year("period", period[0], self.timeline.first_year)
        filled = 8 * (self.ages[1] + 1 - self.ages[0]) * (2 + self.path_count)
        return context.cache.get(
            ("period table", self.id, period),
            lambda: PeriodTable(self.tracked(context), self.ages[0], *period),
            lambda table: footprint(table) + filled,
        )

    def standard(self, context: Context, year: int | None) -> Floats:
        """Central ultimate m at ages 0 to 120, in one year if rates change with time."""
        rates = self.tracked(context)
        line = rates.along(Track.ultimate(rates, 0, year, held=True), paths=False)
        return closed_standard(line.q[0]) if line.m is None else line.m[0]

    def observed(self, context: Context) -> Experience | None:
        """The deaths and exposures that these rates describe, where there are any."""
        return None

    def parts(self, context: Context) -> list["Mortality"]:
        """The mortalities whose rates are read whenever these are."""
        return []

    def risk(self, context: Context, lives: Lives, paths: bool, follow: Follower) -> Risk:
        """Of lives whose first mortality this is."""
        return LifeRisk(lives.followed(context, paths, follow), lives.status)

    def notices_at(self, context: Context, age: int) -> list[Notice]:
        """Those that concern a life of this age."""
        notices = list(self.notices)
        for part in self.parts(context):
            notices += [w for w in part.notices_at(context, age) if w not in part.notices]
        return list(dict.fromkeys(notices))

    def is_of_another_sex(self, sex: str | None) -> bool:
        return {self.sex, sex} == {"male", "female"}


def load_mortality(context: Context, mortality_id: str) -> Mortality:
    def build() -> Mortality:
        record = records.load(context, mortality_id, *_classes())
        return _classes()[record.kind].of(context, record)

    return context.cache.get(("mortality", mortality_id), build)


def check_chain(context: Context, parts: list[Mortality]) -> None:
    """A price reads every link of a chain, and both sides of each blend."""

    def size(mortalities: list[Mortality]) -> int:
        return sum(1 + size(each.parts(context)) for each in mortalities)

    if size(parts) >= MOST_PARTS:
        raise InputError(
            "chain_too_long",
            f"mortality_id: the result would be made of more than {MOST_PARTS} mortalities. Put "
            "several steps in one adjustment, or export the table and upload it.",
        )


@cache
def _classes() -> dict[str, type[Mortality]]:
    found = (
        each for each in definitions() if isinstance(each, ABCMeta) and issubclass(each, Mortality)
    )
    return dict(sorted({kind: each for each in found for kind in each.kinds}.items()))
