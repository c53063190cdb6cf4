"""The liability of each policy, and everything about a book's that adds up across its chunks."""

from typing import NamedTuple

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.in_force.blocks import series_of
from service.actuarial.pricing.in_force.chance import variance
from service.actuarial.pricing.in_force.curves import Paths
from service.actuarial.pricing.in_force.flows import HORIZON, Flows
from service.actuarial.pricing.in_force.paths import Exposure
from service.actuarial.pricing.in_force.policies import InForce
from service.actuarial.pricing.in_force.schedule import PARTS, SIGNS, Line


class Valued(NamedTuple):
    """`parts` is `(part, policy)`, and `variance` is by policy, from the chance of its deaths.

    `flows` and `moments` are as `Flows.totals` gives them, and `moves` as `Exposure.moves` does.
    """

    parts: Floats
    variance: Floats
    flows: Floats
    moments: Floats
    moves: tuple[Floats, Floats] | None


def liabilities(
    policies: InForce, assumptions: Assumptions, catastrophe: float = 0.0, only: Line | None = None
) -> Floats:
    """By policy, on the central rates; or the value of `only` one line."""
    found = np.zeros(len(policies))
    for series in series_of(policies, assumptions):
        lines = [line for line, _ in series.schedule.rows]
        signs = np.array([SIGNS[line.part] * (only in (None, line)) for line in lines])
        for block in series.blocks(catastrophe):
            found[block.index] = block.values() @ signs
    return found * policies.count


def value(policies: InForce, assumptions: Assumptions, paths: Paths | None = None) -> Valued:
    parts, variances = np.zeros((len(PARTS), len(policies))), np.zeros(len(policies))
    by_month, moments = np.zeros((len(PARTS), HORIZON)), np.zeros((len(PARTS), 2))
    exposure = Exposure(policies, paths) if paths and len(policies) else None
    for series in series_of(policies, assumptions):
        flows = Flows(series)
        to_part = np.eye(len(PARTS))[:, [line.part for line, _ in series.schedule.rows]]
        steps = flows.by_step(exposure.paths.step) if exposure else np.empty(0)
        for block in series.blocks():
            parts[:, block.index] = to_part @ block.values().T
            flows.add(block)
            net = block.net_weights()
            variances[block.index] = variance(block, net)
            if exposure:
                at = flows.phases[1][block.place], series.durations[1][block.place]
                exposure.add(block, net, block.net_amounts(steps[*at, :, : block.dates]))
        totals = flows.totals()
        by_month += totals[0]
        moments += totals[1]
    parts *= policies.count
    moves = exposure.moves(SIGNS @ parts) if exposure else None
    return Valued(parts, variances * policies.count, by_month, moments, moves)
