"""The survival of a status: one life, or two independent lives until the first or last death.

Deaths are uniform within each year of age, for each life separately. So at a fraction s of
policy year k, a status survives with probability

    alive[k] - deaths[k] s - bend[k] s (1 - s),

where `bend` is zero for one life. Three yearly numbers thus give it exactly at any time.
"""

from itertools import pairwise
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats

Status = Literal["joint", "last_survivor", "reversionary"]

ALIVE, DEATHS, BEND, FIRST_LIFE = range(4)
"""A reversionary status is a last survivor's, and then the two parts of its first life."""
_MANY_SCENARIOS = 200
"""From here a product date by date is quicker than NumPy's, with the same digits."""


def one_life(q: Floats, dates: int | None = None) -> Floats:
    """`(part, date, scenario)` from `(scenario, policy year)`, at issue and each anniversary.

    The parts are `ALIVE` and `DEATHS`. Dates past the last q hold nothing.
    """
    dates = q.shape[1] + 1 if dates is None else dates
    q = q.T[: dates - 1]
    survival = np.zeros((2, dates, q.shape[1]))
    survival[ALIVE, 0] = 1
    alive, deaths = survival[ALIVE, : len(q) + 1], survival[DEATHS, : len(q)]
    np.subtract(1, q, out=alive[1:])
    if q.shape[1] < _MANY_SCENARIOS:
        np.cumprod(alive, axis=0, out=alive)
    else:
        for earlier, later in pairwise(alive):
            later *= earlier
    np.multiply(alive[:-1], q, out=deaths)
    return survival


def two_lives(first: Floats, second: Floats, status: Status) -> Floats:
    """`(part, date, scenario)` from each life's survival over the same dates, with `BEND`."""
    (alive_x, deaths_x), (alive_y, deaths_y) = first, second
    both_alive, both_die = alive_x * alive_y, deaths_x * deaths_y
    if status == "joint":
        return np.stack([both_alive, deaths_x * alive_y + alive_x * deaths_y - both_die, both_die])
    second_deaths = deaths_x * (1 - alive_y) + (1 - alive_x) * deaths_y + both_die
    either = np.stack([alive_x + alive_y - both_alive, second_deaths, -both_die])
    return np.concatenate([either, first]) if status == "reversionary" else either
