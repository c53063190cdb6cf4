"""The variance of a policy's value over the policy year in which each of its lives dies."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from service.actuarial.arrays import Floats
from service.actuarial.mortality.bands import tails
from service.actuarial.pricing.in_force.blocks import Block
from service.actuarial.pricing.in_force.schedule import EARNED
from service.actuarial.pricing.survival import ALIVE, DEATHS, FIRST_LIFE


def variance(block: Block, net: dict[int, Floats]) -> Floats:
    """By policy, from the weights of its liability on each part of survival."""
    status = block.series.cover.status
    shared, first = _by_death(block, net, 0), _chances(block, block.lives[0])
    if status is None:
        shared -= np.einsum("pd,pd->p", first, shared)[:, None]
        return np.asarray(np.einsum("pd,pd,pd->p", first, shared, shared))
    second, own = _chances(block, block.lives[1]), _by_death(block, net, FIRST_LIFE)
    # What is settled at each life's death, if it is the earlier and if it is the later.
    earlier, later = (shared, 0 * shared) if status == "joint" else (0 * shared, shared)
    mean, square = np.zeros((2, len(first)))
    for dying, now, other, then, together in (
        (first, own + earlier, second, later, 1),
        (second, earlier, first, own + later, 0),
    ):
        moments = np.array([other, other * then, other * then**2])
        chance, value, squared = moments[..., ::-1].cumsum(axis=-1)[..., ::-1] - (
            0 if together else moments
        )
        mean += (dying * (now * chance + value)).sum(axis=1)
        square += (dying * (now * (now * chance + 2 * value) + squared)).sum(axis=1)
    return np.asarray(np.maximum(square - mean**2, 0))


def _chances(block: Block, life: Floats) -> Floats:
    """Of a death in each year. The last stands for all later ones."""
    chances: Floats = life[DEATHS].copy()
    chances[:, 0] *= 1 - block.fraction
    chances[:, -1] = life[ALIVE, :, -1]
    return chances


def _by_death(block: Block, net: dict[int, Floats], life: int) -> Floats:
    """The value, given that the status or the first life fails in each year."""
    values = np.zeros((len(block.index), block.dates))
    if life + ALIVE in net:
        np.cumsum(net[life + ALIVE], axis=1, out=values)
    if life + DEATHS in net:
        values += net[life + DEATHS]
    values[:, 0] /= 1 - block.fraction
    if (guaranteed := net.get(EARNED + bool(life))) is not None:
        wait = block.series.schedule.earned_at - block.years
        values += guaranteed.sum(axis=1)[:, None] * (np.arange(block.dates) >= wait[:, None])
    return values


def with_chance(totals: Floats, deviation: float, level: float) -> tuple[float, float]:
    """The band of a total that is equally likely to be any of these, plus a normal error."""
    if deviation <= 1e-12 * np.abs(totals).max():
        low, high = np.quantile(totals, tails(level))
        return float(low), float(high)
    reach = totals.min() - 40 * deviation, totals.max() + 40 * deviation

    def end(share: float) -> float:
        return float(brentq(lambda x: ndtr((x - totals) / deviation).mean() - share, *reach))

    return end(tails(level)[0]), end(tails(level)[1])
