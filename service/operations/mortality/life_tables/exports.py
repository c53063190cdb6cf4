"""A mortality's central rates as XTbML."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.mortality.tracks import Track
from service.actuarial.problems import InputError
from service.formats.tables.xtbml import lives_described, write_generational_xtbml, write_xtbml
from service.notices import Notice
from service.notices.adjustments import ULTIMATE_RATES_SHOWN
from service.notices.pricing import NO_SELECT_RATES
from service.operations.core.context import Context
from service.operations.mortality.life_tables.view import Choice, View


def xtbml(context: Context, mortality_id: str, choice: Choice) -> bytes:
    """Its description has the sex, the age basis and the warnings, which the format lacks."""
    view = View.of(context, mortality_id, choice)
    first, notices = view.tracks[0], view.notices()
    q = [view.rates.along(track, paths=False).q[0] for track in view.tracks]
    if view.mortality.timeline and choice == Choice():
        ages, years = first.ages(len(q[0])).tolist(), [track.year or 0 for track in view.tracks]
        texts = _described(view, "by age and year", notices)
        return write_generational_xtbml(ages, years, np.array(q).T, *texts)
    table = MortalityTable(first.age, q[0])
    if select := _select_rates(view, table.last_age):
        grid = np.full((max(select) + 1 - min(select), view.rates.select_period), np.nan)
        for age, row in select.items():
            grid[age - min(select), : len(row)] = row
        table = replace(table, first_select_age=min(select), select=grid)
        notices = [each for each in notices if each.declaration is not ULTIMATE_RATES_SHOWN]
    return write_xtbml(table, *_described(view, _subject(choice), notices))


def _select_rates(view: View, last_age: int) -> dict[int, Floats]:
    """q by policy year, at each issue age that has select rates."""
    first, period, rows = view.tracks[0], view.rates.select_period, {}
    for age in range(last_age + 1 if period else 0):
        year = first.year if first.held or first.year is None else first.year + age - first.age
        with suppress(InputError):
            line = view.rates.along(Track(age, year, 0, first.held), paths=False)
            if all(each.declaration is not NO_SELECT_RATES for _, each in line.notices):
                rows[age] = line.q[0, :period]
    return rows


def _subject(choice: Choice) -> str:
    if choice.period:
        return f"mean of {choice.period[0]} to {choice.period[1]}"
    if choice.cohort is not None:
        return f"cohort born in {choice.cohort}"
    return "by age" if choice.year is None else f"period table of {choice.year}"


def _described(view: View, what: str, notices: list[Notice]) -> tuple[str, str]:
    mortality = view.mortality
    said = [f"Central {'forecast' if mortality.timeline else 'rates'} of {mortality.id}: {what}."]
    said += lives_described(mortality.sex, mortality.age_basis)
    title = f"{view.name or mortality.id}, {what}"
    return title, " ".join([*said, *(notice.message for notice in notices)])
