"""Which of a mortality's tables is asked for: its tracks, and the warnings that go with them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from models_store.records import kind_of
from service.actuarial.mortality.lives import LONGEST_TERM
from service.actuarial.mortality.tracks import Track, TrackedRates, check_year
from service.actuarial.problems import InputError
from service.notices import Notice, Remedy
from service.notices.adjustments import RATES_ARE_FIXED, ULTIMATE_RATES_SHOWN
from service.notices.forecasts import COHORT_STARTS_LATE
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.mortality.interface import Mortality, Period, load_mortality


class Choice(NamedTuple):
    """One year, one cohort or a mean of years; with none of them, every year.

    With `issue_age`, the table is that of lives insured at that age, and has their select rates.
    """

    year: int | None = None
    cohort: int | None = None
    from_year: int | None = None
    issue_age: int | None = None
    period: Period | None = None

    def check(self) -> None:
        if self.year is not None and self.cohort is not None:
            detail = "Give `year` for a period table or `cohort` for a cohort table, not both."
        elif self.period and (self.year, self.cohort) != (None, None):
            detail = "period: give it without year and cohort."
        elif self.from_year is not None and (self.cohort is None or self.issue_age is not None):
            detail = "from_year: it says where a cohort starts. Give it with cohort alone."
        else:
            return
        raise InputError("invalid_request", detail)


@dataclass(frozen=True)
class View:
    """One track for each table."""

    mortality: Mortality
    name: str | None
    rates: TrackedRates
    tracks: list[Track]
    standing: list[Notice]

    @classmethod
    def of(cls, context: Context, mortality_id: str, choice: Choice) -> Self:
        choice.check()
        mortality = load_mortality(context, mortality_id)
        rates = mortality.tracked(context)
        record = context.cache.get(
            ("mortality record", mortality_id),
            lambda: records.load(context, mortality_id, kind_of(mortality_id)),
        )
        notices = []
        age = mortality.ages[0] if choice.issue_age is None else choice.issue_age
        start = Track(age, None, rates.select_period if choice.issue_age is None else 0)
        if choice.period:
            rates, tracks = mortality.in_period(context, choice.period), [start]
        elif choice.cohort is None:
            tracks = [start._replace(year=each, held=True) for each in _years(mortality, choice)]
        else:
            age = _cohort_age(mortality, choice, choice.cohort)
            tracks = [start._replace(age=age, year=choice.cohort + age)]
            if age > start.age and choice.from_year is None:
                notices.append(_starts_late(mortality, choice.cohort, age))
        if mortality.timeline is None and tracks[0].year is not None:
            notices.append(RATES_ARE_FIXED(f"The rates of {mortality_id} are those of every year."))
        if start.duration:
            message = "These are the ultimate rates. A table with `issue_age` has the select ones."
            notices.append(ULTIMATE_RATES_SHOWN(message))
        notices += [*records.warnings_of(record), *mortality.notices]
        return cls(mortality, record.name, rates, tracks, notices)

    def notices(self, age_count: int = LONGEST_TERM + 1) -> list[Notice]:
        """Of tables that show this many ages."""
        lines = (self.rates.along(self.tracks[end], paths=False) for end in (0, -1))
        met = (each for line in lines for each in line.notices_within(min(age_count, line.length)))
        return list(dict.fromkeys([*met, *self.standing]))


def _years(mortality: Mortality, choice: Choice) -> list[int | None]:
    timeline, year = mortality.timeline, choice.year
    if timeline is None:
        return [year]
    if year is None:
        return list(range(timeline.table_years[0], timeline.table_years[1] + 1))
    if not timeline.first_year <= year <= timeline.last_year:
        raise InputError(
            "year_not_covered",
            f"year: {year} is outside the mortality's years, "
            f"{timeline.first_year}-{timeline.last_year}.",
        )
    return [year]


def _cohort_age(mortality: Mortality, choice: Choice, cohort: int) -> int:
    """At which its table starts."""
    timeline, (youngest, oldest) = mortality.timeline, mortality.ages
    if choice.issue_age is not None:
        if timeline:
            check_year("cohort + issue_age", cohort + choice.issue_age, timeline.first_year)
        return choice.issue_age
    if timeline is None:
        return max(youngest, (choice.from_year or cohort) - cohort)
    start = choice.from_year
    if start is None:
        whole = cohort + youngest >= timeline.first_births
        start = timeline.first_births if whole else timeline.table_years[0]
    check_year("from_year", start, timeline.first_year)
    first, last = start - oldest, timeline.last_year - youngest
    if not first <= cohort <= last:
        raise InputError(
            "cohort_not_covered",
            f"cohort: from {start} the mortality covers those born in {first}-{last}, and not in "
            f"{cohort}. A cohort is a year of birth.",
        )
    return max(youngest, start - cohort)


def _starts_late(mortality: Mortality, cohort: int, age: int) -> Notice:
    assert mortality.timeline
    message = f"Those born in {cohort} are {age} in {cohort + age}, where their table starts."
    earliest = mortality.timeline.first_year
    if earliest >= cohort + age:
        return COHORT_STARTS_LATE(message)
    route = f"GET /v1/{kind_of(mortality.id).replace('_', '-')}s/{mortality.id}/table"
    return COHORT_STARTS_LATE(
        f"{message} With from_year it may start in {earliest} or later.",
        Remedy(route, {"cohort": cohort, "from_year": earliest}),
    )
