"""The survival of lives and of couples on every mortality path, for many cohorts in turn."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.pricing.in_force.policies import NOBODY, InForce
from service.actuarial.pricing.survival import ALIVE, DEATHS

_MOST_BYTES_KEPT = 2**26


class Paths(NamedTuple):
    """`q` gives a life's `(policy year, scenario)`, for at most so many years, in a precision.

    Paths are paired in order, up to `path_count`. `groups` numbers each policy's group, and cash
    flows are by `step` months.
    """

    q: Callable[[int, int, type], Floats]
    path_count: int
    groups: Ints
    group_count: int
    step: int


class Curves:
    """Of `legs`, each a first life, any second and a wait, which are followed for `dates`.

    The weights allow for having lived through the present policy year so far, on the central
    rates. How a path changes that is taken at the mean fraction of a life's policies, weighted by
    their `liabilities`, which leaves an error of the second order.
    """

    def __init__(
        self, policies: InForce, liabilities: Floats, paths: Paths, legs: Ints, dates: Ints
    ) -> None:
        insured = policies.lives != NOBODY
        size = np.broadcast_to(np.abs(liabilities) + 1e-200, insured.shape)[insured]
        passed = np.broadcast_to(policies.fraction, insured.shape)[insured]
        lives = policies.lives[insured]
        self._fractions = np.bincount(lives, size * passed) / np.bincount(lives, size).clip(1e-300)
        self._paths, self._dates = paths, np.zeros(len(policies.q), np.int64)
        for each in legs[:, :2].T:
            np.maximum.at(self._dates, each, dates + 1)
        self._paired = set(legs[legs[:, 1] != NOBODY, :2].flat)
        self._kept: dict[int, Floats] = {}
        self._bytes = 0

    def fill(self, out: Floats, legs: Ints) -> None:
        """`(curve, date, scenario)`: for each leg those alive, and for a joint one its bend."""
        place = 0
        for first, second, wait in legs.tolist():
            curves = out[place : place + 1 + (second != NOBODY)]
            place += len(curves)
            if first not in self._paired:
                self._alive(first, curves[0])
            else:
                x = self._life(first, out.dtype.type)
                y = x if second == NOBODY else self._life(second, out.dtype.type)
                known = min(x.shape[1], y.shape[1], out.shape[1])
                if second == NOBODY:
                    curves[0, :known] = x[ALIVE, :known]
                else:
                    np.multiply(x[:, :known], y[:, :known], out=curves[:, :known])
                curves[:, known:] = 0
            if wait:
                curves[0, wait + 1 :] = curves[0, min(wait, out.shape[1] - 1)]

    def _life(self, number: int, kind: type) -> Floats:
        """`(part, date, scenario)`. The latest are kept, since spouses are near in age."""
        if (life := self._kept.pop(number, None)) is None:
            life = np.empty((2, self._dates[number], self._paths.path_count + 1), kind)
            self._alive(number, life[ALIVE])
            np.subtract(life[ALIVE, :-1], life[ALIVE, 1:], out=life[DEATHS, :-1])
            life[DEATHS, -1] = 0
            self._bytes += life.nbytes
            while self._kept and self._bytes > _MOST_BYTES_KEPT:
                self._bytes -= self._kept.pop(next(iter(self._kept))).nbytes
        self._kept[number] = life
        return life

    def _alive(self, number: int, out: Floats) -> None:
        q = self._paths.q(number, min(len(out), self._dates[number]) - 1, out.dtype.type)
        q = q[:, : out.shape[1]]
        so_far = np.broadcast_to(1 - self._fractions[number] * q[:1].sum(axis=0), out.shape[1])
        out[0] = so_far[0] / so_far
        np.subtract(1, q, out=out[1 : len(q) + 1])
        out[len(q) + 1 :] = 0
        # Date by date is several times as quick as np.cumprod along the first axis.
        for before, row in pairwise(out[: len(q) + 1]):
            row *= before
