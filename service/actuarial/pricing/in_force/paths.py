"""How far each mortality path moves a book's liability and cash flows from their central values.

Any status is a sum of legs: its first life, its second, and the two jointly. Weights are added up
by leg before they meet the paths, so that work grows with the cohorts and not with the policies.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.pricing.book import distinct
from service.actuarial.pricing.cash_flows import MONTHS
from service.actuarial.pricing.in_force.blocks import Block
from service.actuarial.pricing.in_force.flows import HORIZON, adder
from service.actuarial.pricing.in_force.policies import NOBODY, InForce
from service.actuarial.pricing.in_force.schedule import EARNED
from service.actuarial.pricing.survival import ALIVE, BEND, DEATHS, FIRST_LIFE, one_life

FIRST, SECOND, JOINT = range(3)
LEGS_AT_ONCE = 8
KEPT_BYTES = 2**27

_SIGNS: dict[str | None, dict[int, int]] = {
    None: {FIRST: 1},
    "joint": {JOINT: 1},
    "last_survivor": {FIRST: 1, SECOND: 1, JOINT: -1},
    "reversionary": {FIRST: 1, SECOND: 1, JOINT: -1},
}


class Paths(NamedTuple):
    """`q` gives a life's `(scenario, policy year)`. Paths are paired in order, up to `count`.

    `groups` numbers each policy's group, and cash flows are by `step` months.
    """

    q: Callable[[int], Floats]
    count: int
    groups: Ints
    group_count: int
    step: int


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
        self.cells = np.full(needed.shape, NOBODY)
        self.cells[needed] = cells
        dates, offsets = int(policies.dates.max()), 2 * MONTHS // paths.step
        self.dates = np.zeros(len(self.legs), np.int64)
        self.values = np.zeros((3, len(examples), dates))
        self.flows = np.zeros((3, len(self.legs), dates, offsets))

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
        paths, (_, _, dates, offsets) = self.paths, self.flows.shape
        scenarios, life = paths.count + 1, self._lives(liabilities)
        by_group = np.zeros((paths.group_count, scenarios))
        by_date = np.zeros((dates, offsets, scenarios))
        starts = np.searchsorted(self.leg_of, np.arange(len(self.legs) + 1)).tolist()
        space = np.empty((3 * LEGS_AT_ONCE, dates, scenarios))
        for batch, parts, needed in self._batches():
            survival = space[: len(batch) * parts, :needed]
            for place, leg in enumerate(batch):
                own = survival[place * parts : (place + 1) * parts]
                _fill(own, life, *self.legs[leg].tolist())
                cells = slice(starts[leg], starts[leg + 1])
                weights = self.values[:parts, cells, :needed]
                by_group[self.group_of[cells]] += (weights @ own).sum(axis=0)
            weights = self.flows[:parts, batch, :needed].transpose(2, 3, 1, 0)
            by_date[:needed] += weights.reshape(needed, offsets, -1) @ survival.swapaxes(0, 1)
        a_year = offsets // 2
        by_step = np.zeros((HORIZON // paths.step + a_year, scenarios))
        for date in range(dates):
            by_step[date * a_year : date * a_year + offsets] += by_date[date]
        by_step[a_year] += by_step[:a_year].sum(axis=0)
        return by_group - by_group[:, :1], (by_step - by_step[:, :1])[a_year:]

    def _batches(self) -> Iterator[tuple[list[int], int, int]]:
        """Neighbouring legs with as many parts, which share most of their lives' rates."""
        waiting: dict[int, list[int]] = {2: [], 3: []}
        for leg in np.flatnonzero(self.dates).tolist():
            parts = 2 if self.legs[leg, 1] == NOBODY else 3
            waiting[parts].append(leg)
            if len(waiting[parts]) == LEGS_AT_ONCE:
                yield waiting[parts], parts, int(self.dates[waiting[parts]].max())
                waiting[parts] = []
        for parts, batch in waiting.items():
            if batch:
                yield batch, parts, int(self.dates[batch].max())

    def _lives(self, liabilities: Floats) -> Callable[[int], Floats]:
        """A life's survival `(part, date, scenario)`.

        The weights allow for having lived through the present policy year so far, on the central
        rates. How a path changes that is taken at the mean fraction of the life's policies, by
        their liabilities, which leaves an error of the second order.
        """
        policies, scenarios = self.policies, self.paths.count + 1
        insured = policies.lives != NOBODY
        size = np.broadcast_to(np.abs(liabilities) + 1e-200, insured.shape)[insured]
        passed = np.broadcast_to(policies.fraction, insured.shape)[insured]
        sums, totals = (
            np.bincount(policies.lives[insured], each) for each in (size * passed, size)
        )
        dates = np.zeros(len(policies.q) + 1, np.int64)
        for lives in self.legs[:, :2].T:
            np.maximum.at(dates, lives, self.dates)

        @lru_cache(max(2, KEPT_BYTES // (16 * scenarios * int(dates.max()))))
        def life(number: int) -> Floats:
            q = self.paths.q(number)[:scenarios]
            survival = one_life(q, dates[number] + 1)
            alive = 1 - sums[number] / totals[number] * q[:, 0]
            survival *= alive[0] / alive
            return survival

        return life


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


def _fill(out: Floats, life: Callable[[int], Floats], first: int, second: int, wait: int) -> None:
    """A leg's survival, as `two_lives` would give it, but with nothing allocated."""
    x = life(first)[:, : out.shape[1]]
    y = x if second == NOBODY else life(second)[:, : out.shape[1]]
    known = min(x.shape[1], y.shape[1])
    out[:, known:] = 0
    leg, x, y = out[:, :known], x[:, :known], y[:, :known]
    if second == NOBODY:
        leg[...] = x
    else:
        np.multiply(x[ALIVE], y[ALIVE], out=leg[ALIVE])
        np.subtract(leg[ALIVE, :-1], leg[ALIVE, 1:], out=leg[DEATHS, :-1])
        leg[DEATHS, -1] = leg[ALIVE, -1] - (x[ALIVE, -1] - x[DEATHS, -1]) * (
            y[ALIVE, -1] - y[DEATHS, -1]
        )
        np.multiply(x[DEATHS], y[DEATHS], out=leg[BEND])
    if wait:
        out[ALIVE, wait + 1 :] = out[ALIVE, min(wait, out.shape[1] - 1)]
