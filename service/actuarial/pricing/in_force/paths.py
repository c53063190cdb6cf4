"""How far each mortality path moves a book's liability and cash flows from their central values.

Any status is a sum of legs: its first life, its second, and the two jointly. Weights are added up
by leg before they meet the paths, so that work grows with the cohorts and not with the policies.
"""

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.pricing.book import distinct
from service.actuarial.pricing.cash_flows import MONTHS
from service.actuarial.pricing.in_force.blocks import Block
from service.actuarial.pricing.in_force.curves import Curves, Paths
from service.actuarial.pricing.in_force.flows import adder
from service.actuarial.pricing.in_force.policies import NOBODY, InForce
from service.actuarial.pricing.in_force.schedule import EARNED
from service.actuarial.pricing.survival import ALIVE, BEND, DEATHS, FIRST_LIFE

FIRST, SECOND, JOINT = range(3)
LEGS_AT_ONCE = 16
MOST_LEGS_IN_FULL_PRECISION = 2000
"""More meet the paths in single precision, which is twice as quick. It moves a total's band by
about a ten-millionth of the liability, and leaves the central values alone."""

_SIGNS: dict[str | None, dict[int, int]] = {
    None: {FIRST: 1},
    "joint": {JOINT: 1},
    "last_survivor": {FIRST: 1, SECOND: 1, JOINT: -1},
    "reversionary": {FIRST: 1, SECOND: 1, JOINT: -1},
}


class Exposure:
    """Weights `(part, date)` on the survival of each leg: by group, and by step of the cash flows.

    The leg of a guaranteed payment has a `wait`, after which its survival falls no further.
    """

    def __init__(self, policies: InForce, paths: Paths) -> None:
        self.policies, self.paths = policies, paths
        first, second = policies.lives
        nobody, paired = np.full(len(first), NOBODY), second != NOBODY
        contracts = [each.contract for each in policies.covers]
        starts = np.array([each.deferral * (each.guaranteed_period > 0) for each in contracts])
        wait = (starts[policies.cover_numbers] - policies.years).clip(0)
        kinds = [
            (first, nobody, first != NOBODY),
            (second, nobody, paired),
            (first, second, paired),
        ]
        needed = np.array([some & each for each in (True, wait > 0) for _, _, some in kinds])
        columns = [(x, y, wait * later) for later in (0, 1) for x, y, _ in kinds]
        keys = np.hstack(
            [
                np.array([*each, paths.groups])[:, some]
                for each, some in zip(columns, needed, strict=True)
            ]
        )
        examples, legs = distinct(keys[0], keys[1] + 1, keys[2])
        self.legs = keys[:3, examples].T
        examples, cells = distinct(legs, keys[3])
        self.leg_of, self.group_of = legs[examples], keys[3, examples]
        self.cells = np.full(needed.shape, NOBODY, np.int32)
        self.cells[needed] = cells
        dates, offsets = int(policies.dates.max()), 2 * MONTHS // paths.step
        self.dates = np.zeros(len(self.legs), np.int64)
        kind = np.float32 if len(self.legs) > MOST_LEGS_IN_FULL_PRECISION else np.float64
        self.values = np.zeros((3, len(examples), dates), kind)
        self.flows = np.zeros((3, len(self.legs), dates, offsets), kind)

    def add(self, block: Block, values: dict[int, Floats], flows: dict[int, Floats]) -> None:
        """Each is by part of survival, and `flows` has the offsets of `Flows.by_step`."""
        scales = [life[ALIVE, :, 0] for life in block.lives]
        scales.append(scales[0] * scales[-1])
        count, dates = self.policies.count[block.index], block.dates
        for kind, parts in _legs_of(block, values).items():
            cells = self.cells[kind, block.index]
            scale = count * scales[kind % 3] * (cells != NOBODY)
            cells, at = np.unique(cells.clip(0), return_inverse=True)
            legs, again = np.unique(self.leg_of[cells], return_inverse=True)
            to_cells, to_legs = adder(at, scale, len(cells)), adder(again[at], scale, len(legs))
            self.dates[legs] = np.maximum(self.dates[legs], dates)
            for part, own, sign in parts:
                self.values[own, cells, :dates] += sign * (to_cells @ values[part])
                added = to_legs @ flows[part].reshape(len(scale), -1)
                self.flows[own, legs, :dates] += sign * added.reshape(len(legs), dates, -1)

    def moves(self, liabilities: Floats) -> tuple[Floats, Floats]:
        """`(group, scenario)` and `(step, scenario)`: each scenario less the central one."""
        paths, dates = self.paths, self.flows.shape[2] + 1
        scenarios, a_year = paths.path_count + 1, MONTHS // paths.step
        kind = self.values.dtype.type
        curves = Curves(self.policies, liabilities, paths, self.legs, self.dates)
        by_group = np.zeros((paths.group_count, scenarios))
        by_date = np.zeros((dates, 3 * a_year, scenarios))
        starts = np.searchsorted(self.leg_of, np.arange(len(self.legs) + 1))
        space = np.empty(2 * LEGS_AT_ONCE * dates * scenarios, kind)
        for first in range(0, len(self.legs), LEGS_AT_ONCE):
            last = min(first + LEGS_AT_ONCE, len(self.legs))
            legs, cells = slice(first, last), slice(starts[first], starts[last])
            needed = int(self.dates[legs].max())
            used = np.ones((last - first, 2), bool)
            used[:, 1] = self.legs[legs, 1] != NOBODY
            survival = space[: used.sum() * (needed + 1) * scenarios].reshape(
                used.sum(), -1, scenarios
            )
            curves.fill(survival, self.legs[legs])

            groups, at = np.unique(self.group_of[cells], return_inverse=True)
            weights = np.zeros((len(groups), last - first, 2, needed + 1), kind)
            own = _on_curves(self.values[:, cells, :needed, None], 0)[..., 0]
            weights[at, self.leg_of[cells] - first] = own
            by_group[groups] += weights[:, used].reshape(len(groups), -1) @ survival.reshape(
                -1, scenarios
            )
            weights = _on_curves(self.flows[:, legs, :needed], a_year)[used].transpose(1, 2, 0)
            by_date[: needed + 1] += _by_date(
                np.ascontiguousarray(weights), survival.swapaxes(0, 1)
            )
        by_step = np.zeros(((dates + 2) * a_year, scenarios))
        for date in range(dates):
            by_step[date * a_year : (date + 3) * a_year] += by_date[date]
        by_step[2 * a_year] += by_step[: 2 * a_year].sum(axis=0)
        return by_group - by_group[:, :1], (by_step - by_step[:, :1])[2 * a_year :]


def _by_date(weights: Floats, survival: Floats) -> Floats:
    """Their product at each date. A few rows are quicker one by one, which copies nothing."""
    if weights.shape[1] > MONTHS:
        return weights @ survival
    return np.asarray(weights[:, :, None] @ survival[:, None])[:, :, 0]


def _on_curves(weights: Floats, a_year: int) -> Floats:
    """From `(part, leg, date, offset)` to `(leg, curve, date, offset)`, with one more date.

    Deaths are the fall in those alive, so a leg needs only that curve and its bend. The offsets
    then begin `a_year` earlier.
    """
    _, legs, dates, offsets = weights.shape
    found = np.zeros((legs, 2, dates + 1, a_year + offsets), weights.dtype)
    found[:, 0, :-1, a_year:] = weights[ALIVE] + weights[DEATHS]
    found[:, 0, 1:, :offsets] -= weights[DEATHS]
    found[:, 1, :-1, a_year:] = weights[BEND]
    return found


def _legs_of(block: Block, values: dict[int, Floats]) -> dict[int, list[tuple[int, int, int]]]:
    """By kind of leg: the status's parts that fall on it, its own part for each, and the sign."""
    found: dict[int, list[tuple[int, int, int]]] = {}
    for part in values:
        on_first = part in (FIRST_LIFE + ALIVE, FIRST_LIFE + DEATHS, EARNED + 1)
        own = ALIVE if part >= EARNED else part % FIRST_LIFE
        for kind, sign in _SIGNS[None if on_first else block.series.cover.status].items():
            if own != BEND or kind == JOINT:
                found.setdefault(kind + 3 * (part >= EARNED), []).append((part, own, sign))
    return found
