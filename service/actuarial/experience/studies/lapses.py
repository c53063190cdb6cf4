"""Lapse rates by policy year: lapses over initial exposure.

Only policy years that begin in the period count. One in which the policy lapses has exposure 1,
and any other the share of its days for which the policy was observed.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Floats
from service.actuarial.experience.studies.cells import Cells
from service.actuarial.experience.studies.records import Observed, Rules
from service.actuarial.problems import TooLargeError

LapseRule = Literal["as_recorded", "anniversary_back", "anniversary_back_whole_years"]

FEWEST_IN_TAIL = 25
"""The last rate holds for ever in a basis, so it rests on enough lapses to be within about 40%."""
_MOST_CELLS = 5_000_000


def count_lapses(policies: Observed, groups: NDArray[Any], rules: Rules, rule: LapseRule) -> Cells:
    """`exposure`, `lapses`, `amount_exposure` and `lapse_amount`, by `group` and `policy_year`."""
    (first, last), issued = rules.days, policies.anniversary
    exit = policies.exit
    if rule != "as_recorded":
        lapses = np.flatnonzero(policies.is_lapse)
        theirs, day = issued.at(lapses), exit[lapses]
        years = theirs.completed(day)
        exit = exit.copy()
        exit[lapses] -= (years > 0) & (theirs.day_in(theirs.year + years) == day)
    end, lapsed = np.minimum(exit, last), policies.is_lapse & (exit <= last)
    earliest, final = np.maximum(issued.completed(first - 1) + 1, 0), issued.completed(end)
    opens, closes = issued.day_in(issued.year + final), issued.day_in(issued.year + final + 1)
    share = np.where(lapsed, 1, (end + 1 - opens) / (closes - opens))
    if rule == "anniversary_back_whole_years":
        # Nobody lapses at maturity, so a policy's last year would only thin the rates.
        uncut = np.minimum(final - (closes > last + 1), policies.term - 2)
        share, lapsed, final = np.where(uncut < final, 1, share), lapsed & (uncut == final), uncut
    counted, final = final >= earliest, np.maximum(final, 0)
    share *= counted
    shape = int(groups.max()) + 1, int(final.max()) + 1
    if (size := shape[0] * shape[1]) > _MOST_CELLS:
        raise TooLargeError(
            "too_many_rows", f"by: it makes {shape[0]:,} groups. Name fewer columns."
        )
    ends = groups.astype(np.intp) * shape[1] + final
    starts = ends - np.maximum(final - earliest, 0)

    def sums(weights: Floats) -> tuple[Floats, Floats]:
        changes = np.bincount(starts, weights, size) - np.bincount(ends, weights, size)
        whole = changes.reshape(shape).cumsum(axis=1).ravel().clip(0)
        exposure = whole + np.bincount(ends, weights * share, size)
        return exposure, np.bincount(ends, weights * (lapsed & counted), size).astype(float)

    names = ("exposure", "lapses", "amount_exposure", "lapse_amount")
    found = (*sums(policies.count), *sums(policies.count * policies.amount))
    group, duration = np.divmod(np.arange(size), shape[1])
    cells = Cells(
        {"group": group, "policy_year": duration + 1}, dict(zip(names, found, strict=True))
    )
    return cells.at(cells["exposure"] > 1e-9)


def as_assumption(cells: Cells) -> list[float]:
    """A rate for each policy year from the first, of which the last is pooled over all later years.

    A year without exposure takes the rate of the next that has some.
    """
    if not len(cells):
        return []
    cells = cells.by("policy_year")
    years, lapses, exposure = cells["policy_year"], cells["lapses"], cells["exposure"]
    tail = max(int((lapses[::-1].cumsum() >= FEWEST_IN_TAIL).sum()) - 1, 0)
    rates = np.append(lapses[:tail] / exposure[:tail], lapses[tail:].sum() / exposure[tail:].sum())
    found: list[float] = rates[np.searchsorted(years, np.arange(1, years[tail] + 1))].tolist()
    return found
