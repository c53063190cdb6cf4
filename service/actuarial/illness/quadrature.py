"""Integrals and running integrals of functions that are smooth between known breaks."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from service.actuarial.arrays import Floats

_NODE_COUNT = 8
_POINTS, _WEIGHTS = legendre.leggauss(_NODE_COUNT)
_ANTIDERIVATIVES = legendre.legint(
    np.linalg.inv(legendre.legvander(_POINTS, _NODE_COUNT - 1)), lbnd=-1
)


def _partial_weights(fractions: Floats) -> Floats:
    """`(node, fraction)`: weights that integrate a panel of length 1 up to each fraction of it."""
    return np.asarray(legendre.legval(2 * fractions - 1, _ANTIDERIVATIVES) / 2)


_FRACTIONS = (_POINTS + 1) / 2
_WHOLE = _WEIGHTS / 2
_UP_TO_NODE = _partial_weights(_FRACTIONS)
_FROM_NODE = _WHOLE[:, None] - _UP_TO_NODE


class Panels:
    """Gauss-Legendre nodes between each pair of breaks. Values are `(scenario, panel, node)`.

    A running integral is that of the polynomial through a panel's values, so a nested integral
    costs one matrix product and no new evaluations.
    """

    def __init__(self, breaks: Floats) -> None:
        self.starts = breaks[:-1]
        self.lengths = breaks[1:] - self.starts
        self.nodes = self.starts[:, None] + self.lengths[:, None] * _FRACTIONS

    def integrals(self, values: Floats) -> Floats:
        """`(scenario, panel)`."""
        return _product(values, _WHOLE) * self.lengths

    def since_start(self, values: Floats) -> Floats:
        """The integral from the first break to each node."""
        whole = self.integrals(values)
        within: Floats = _product(values, _UP_TO_NODE) * self.lengths[:, None]
        within += (whole.cumsum(axis=1) - whole)[..., None]
        return within

    def until_end(self, values: Floats) -> Floats:
        """The integral from each node to the last break."""
        whole = self.integrals(values)
        within: Floats = _product(values, _FROM_NODE) * self.lengths[:, None]
        within += (whole[:, ::-1].cumsum(axis=1)[:, ::-1] - whole)[..., None]
        return within

    def at_breaks(self, values: Floats, parts: int = 1) -> Floats:
        """`(scenario, point)`: the integral from the first break to each break.

        With `parts`, also to the points that cut each panel into that many equal parts.
        """
        running = np.zeros((len(values), len(self.starts) * parts + 1))
        running[:, parts::parts] = self.integrals(values).cumsum(axis=1)
        if parts > 1:
            within = _product(values, _up_to_parts(parts)) * self.lengths[:, None]
            for part in range(1, parts):
                running[:, part::parts] = running[:, :-1:parts] + within[..., part - 1]
        return running


@cache
def whole_years(count: int) -> Panels:
    return Panels(np.arange(count + 1.0))


@cache
def _up_to_parts(parts: int) -> Floats:
    return _partial_weights(np.arange(1, parts) / parts)


def _product(values: Floats, weights: Floats) -> Floats:
    """One flat matrix product, which is several times faster than a stack of small ones."""
    flat = values.reshape(-1, _NODE_COUNT) @ weights
    return flat.reshape(values.shape[:-1] + weights.shape[1:])
