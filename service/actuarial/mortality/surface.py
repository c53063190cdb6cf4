"""Log death rates by scenario, age and year, held as factors instead of a cube.

    ln m = the sum over layers of ln(the rate that the layer's link gives its terms)

A model is one layer. An error or an adjustment on the log scale is a further one. Any array with
a single scenario row is shared by all scenarios.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, cast

import numpy as np

from service.actuarial.arrays import Arrays, Floats, Ints, nest, unnest
from service.actuarial.mortality.life_table import central_rates

Link = Literal["log", "logit", "hazard", "wang", "brass"]
"""What a layer's terms add up to, at age x:

log     ln m
logit   logit q
hazard  -ln(1 - q)
wang    the normal z-score of survival to x + 1; age 0 stands alone, outside the product
brass   half the logit of having died by x + 1
"""

LOWEST_RATE = 1e-9
HIGHEST_RATE = 10.0
"""Every age's q is 1 by here."""

ALL, CENTRAL = slice(None), slice(1)


@dataclass(frozen=True, eq=False)
class Term:
    """The sum over `rank` of `loading` (scenario, rank, age) x `index` (scenario, rank, time).

    Time is the surface's years. With `by_cohort` it is the years of birth instead, from the
    first year less the last age to the last year less the first age. `size` (scenario,)
    multiplies the whole, so that scenarios can share one loading and index in different amounts.
    """

    loading: Floats
    index: Floats
    by_cohort: bool = False
    size: Floats | None = None

    @classmethod
    def static(cls, by_age: Floats, year_count: int) -> Self:
        """`(scenario, age)` values that are the same in every year."""
        return cls(by_age[:, None, :], np.ones((1, 1, year_count)))

    @classmethod
    def grid(cls, values: Floats) -> Self:
        """`(age, year)` values that are the same in every scenario."""
        return cls(np.eye(len(values))[None], values[None])

    def at(self, rows: Ints, columns: Ints, scenarios: slice) -> Floats:
        """`(scenario, cell)` at paired positions among ages and years; one year may serve all."""
        times = columns - rows + self.loading.shape[-1] - 1 if self.by_cohort else columns
        loading, index = self.loading[scenarios][:, :, rows], self.index[scenarios][:, :, times]
        if len(times) == 1 and len(loading) == 1:
            values: Floats = index[:, :, 0] @ loading[0]
        else:
            values = np.einsum("...rc,...rc->...c", loading, index)
        return values if self.size is None else values * self.size[scenarios, None]

    def to_arrays(self) -> Arrays:
        return {name: np.asarray(value) for name, value in vars(self).items() if value is not None}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(
            arrays["loading"], arrays["index"], bool(arrays["by_cohort"]), arrays.get("size")
        )


@dataclass(frozen=True, eq=False)
class Layer:
    """Terms under one link.

    `ratio` (scenario, age) multiplies the link's own rate: m under `log`, and q under the others.
    Under those others, q is kept at or above `floor` (age,).
    """

    terms: tuple[Term, ...]
    link: Link = "log"
    ratio: Floats | None = None
    floor: Floats | None = None

    def predictor(self, rows: Ints, columns: Ints, scenarios: slice) -> Floats:
        """`(scenario, cell)`: the sum of the terms."""
        first, *others = (term.at(rows, columns, scenarios) for term in self.terms)
        return sum(others, first)

    def probabilities(self, ages: Ints, rows: Ints, columns: Ints, scenarios: slice) -> Floats:
        """`(scenario, cell)`: q under any link but `log`, before it is bounded."""
        predictor = self.predictor(rows, columns, scenarios)
        if self.link == "logit":
            return np.exp(-np.logaddexp(0, -predictor))
        log_survival = -predictor
        if self.link != "hazard":
            younger = self.predictor(np.maximum(rows - 1, 0), columns, scenarios)
            starts = (rows == 0) | ((ages == 1) & (self.link == "wang"))
            reached = np.where(starts, 0, self._log_survival(younger))
            log_survival = self._log_survival(predictor) - reached
        return -np.expm1(np.minimum(log_survival, 1.0))

    def log_rates(self, ages: Ints, rows: Ints, columns: Ints, scenarios: slice) -> Floats:
        """`(scenario, cell)`: this layer's part of ln m."""
        if self.link == "log":
            predictor = self.predictor(rows, columns, scenarios)
            if self.ratio is None:
                return predictor
            return predictor + np.log(self.ratio[scenarios, rows])
        probabilities = self.probabilities(ages, rows, columns, scenarios)
        if self.ratio is not None:
            probabilities = probabilities * self.ratio[scenarios, rows]
        floor = LOWEST_RATE if self.floor is None else self.floor[rows]
        return np.log(central_rates(np.clip(probabilities, floor, 1), ages))

    def _log_survival(self, predictor: Floats) -> Floats:
        if self.link == "brass":
            return -np.logaddexp(0, 2 * predictor)
        from scipy.special import log_ndtr

        return cast(Floats, log_ndtr(predictor))

    def to_arrays(self) -> Arrays:
        arrays: Arrays = {
            "link": np.array(self.link),
            "term_count": np.array(len(self.terms)),
        }
        for number, term in enumerate(self.terms):
            arrays |= nest(str(number), term.to_arrays())
        optional = {"ratio": self.ratio, "floor": self.floor}
        return arrays | {name: array for name, array in optional.items() if array is not None}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        numbers = range(int(arrays["term_count"]))
        terms = tuple(Term.from_arrays(unnest(str(number), arrays)) for number in numbers)
        link = cast(Link, str(arrays["link"]))
        return cls(terms, link, arrays.get("ratio"), arrays.get("floor"))


@dataclass(frozen=True, eq=False)
class Surface:
    """Layers over consecutive ages and consecutive years."""

    ages: Ints
    years: Ints
    layers: tuple[Layer, ...]

    @cached_property
    def scenario_count(self) -> int:
        parts = [layer.ratio for layer in self.layers]
        for term in (term for layer in self.layers for term in layer.terms):
            parts += [term.loading, term.index, term.size]
        return max(len(part) for part in parts if part is not None)

    def plus(self, *terms: Term) -> Self:
        """This surface with more terms added to ln m."""
        return replace(self, layers=(*self.layers, Layer(terms)))

    def log_rates(self, ages: Ints, years: Ints, paths: bool = True) -> Floats:
        """`(scenario, cell)`: ln m at paired ages and years; one year may serve every age."""
        total = self._unbounded(ages, years, paths)
        return np.clip(total, np.log(LOWEST_RATE), np.log(HIGHEST_RATE), out=total)

    def unbounded_centre(self) -> Floats:
        """`(age, year)`: the central ln m before bounds, which a term must cancel to move it."""
        by_year = [self._unbounded(self.ages, year, False)[0] for year in self.years[:, None]]
        return np.stack(by_year, axis=-1)

    def _unbounded(self, ages: Ints, years: Ints, paths: bool) -> Floats:
        rows, columns = ages - self.ages[0], years - self.years[0]
        scenarios = ALL if paths else CENTRAL
        total = np.zeros((self.scenario_count if paths else 1, len(ages)))
        for layer in self.layers:
            total += layer.log_rates(ages, rows, columns, scenarios)
        return total

    def log_grid(self, ages: Ints | None = None, paths: bool = True) -> Floats:
        """`(scenario, age, year)`: ln m in every year. Mind its size when there are paths."""
        ages = self.ages if ages is None else ages
        by_year = [self.log_rates(ages, year, paths) for year in self.years[:, None]]
        return np.stack(by_year, axis=-1)

    def to_arrays(self) -> Arrays:
        arrays: Arrays = {
            "ages": self.ages,
            "years": self.years,
            "layer_count": np.array(len(self.layers)),
        }
        for number, layer in enumerate(self.layers):
            arrays |= nest(str(number), layer.to_arrays())
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        numbers = range(int(arrays["layer_count"]))
        layers = tuple(Layer.from_arrays(unnest(str(number), arrays)) for number in numbers)
        return cls(arrays["ages"], arrays["years"], layers)
