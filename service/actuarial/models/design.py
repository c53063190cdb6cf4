"""A model laid over a grid of cells, with its free parameters as one vector.

The vector holds those that belong to an age (a, then each estimated loading), then the indices
(each k, then g). Vectors may be stacked along a leading axis. Ages and years without any fitted
cell are cut from the design's grid.
"""

from copy import copy
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.models.cells import feels_cohort
from service.actuarial.models.family import ESTIMATED, Model
from service.actuarial.models.parameters import Parameters, cohort_positions

Grid = TypeVar("Grid", Floats, Ints, Bools)


@dataclass(frozen=True, eq=False)
class Terms:
    """A vector taken apart. The cohort's loading is the last; `cohort` is empty without one."""

    static: Floats  # (..., age)
    loadings: Floats  # (..., term, age)
    period: Floats  # (..., term, year)
    cohort: Floats  # (..., cohort)


@dataclass(frozen=True, eq=False)
class CohortLayout:
    """Moves values between `(age, year)` cells and cohorts."""

    positions: Ints  # (cohort,): each estimated cohort's place among all those of the full grid
    of_cell: Ints  # (age, year): each cell's cohort; arbitrary where it does not matter
    cells: Ints  # the flat places of the cells that feel a cohort
    in_age_table: Ints  # their flat places in an (age, cohort) table
    in_year_table: Ints  # and in a (year, cohort) table

    @classmethod
    def of(cls, positions: Ints, felt: Bools) -> "CohortLayout":
        estimated = np.flatnonzero(np.bincount(positions[felt]))
        of_cell = np.searchsorted(estimated, positions).clip(max=len(estimated) - 1)
        (ages, years), cohorts = np.nonzero(felt), of_cell[felt]
        size = len(estimated)
        return cls(
            estimated, of_cell, np.flatnonzero(felt), ages * size + cohorts, years * size + cohorts
        )

    def by_age(self, values: Floats) -> Floats:
        """`(..., age, year)` to `(..., age, cohort)`, zero where the two do not meet."""
        return self._table(values, values.shape[-2], self.in_age_table)

    def by_year(self, values: Floats) -> Floats:
        """`(..., age, year)` to `(..., year, cohort)`."""
        return self._table(values, values.shape[-1], self.in_year_table)

    def _table(self, values: Floats, rows: int, places: Ints) -> Floats:
        stack = values.reshape(-1, values.shape[-2] * values.shape[-1])
        tables = np.zeros((len(stack), rows * len(self.positions)))
        for table, cells in zip(tables, stack, strict=True):
            table[places] = cells[self.cells]
        return tables.reshape(*values.shape[:-2], rows, -1)


class Design:
    def __init__(self, model: Model, cells: Bools) -> None:
        self.model = model
        self.full_cells, self.full_shape = cells, cells.shape
        self.rows = np.flatnonzero(cells.any(axis=1))
        self.columns = np.flatnonzero(cells.any(axis=0))
        self.age_count, self.year_count = len(self.rows), len(self.columns)
        self.cells = self.cut(cells)
        self.cohorts = None
        if model.cohort:
            positions = self.cut(cohort_positions(*cells.shape))
            self.cohorts = CohortLayout.of(positions, self.cut(feels_cohort(model, cells)))
        self.period_terms = len(model.period_loadings)
        self.estimated_terms = [i for i, b in enumerate(model.loadings) if b is ESTIMATED]
        self._full_loadings = np.array(
            [np.zeros(len(cells)) if b is None else b for b in model.loadings]
        )
        self.given_loadings = self._full_loadings[:, self.rows]
        self.period_size = self.period_terms * self.year_count
        self.index_size = self.period_size + (len(self.cohorts.positions) if self.cohorts else 0)
        self.sums = self._sums()

    def of(self, model: Model) -> "Design":
        """Another model over the same cells."""
        return Design(model, self.full_cells)

    def holding(self, loadings: Floats) -> "Design":
        """The linear model that is left when every loading is held at `(term, age)` values."""
        held = copy(self)
        held.given_loadings, held.estimated_terms = loadings, []
        return held

    @property
    def rows_per_age(self) -> int:
        """How many parameters each age has to itself."""
        return self.model.static_age + len(self.estimated_terms)

    @property
    def age_size(self) -> int:
        return self.rows_per_age * self.age_count

    def cut(self, full: Grid) -> Grid:
        """The design's part of `(..., age, year)` values on the full grid."""
        if (self.age_count, self.year_count) == self.full_shape:
            return full
        return full.take(self.rows, axis=-2).take(self.columns, axis=-1)

    @property
    def parameter_count(self) -> int:
        constraints = len(self.sums) + len(self.estimated_terms)
        return self.age_size + self.index_size - constraints

    def index_slice(self, term: int) -> slice:
        """Where a term's index lies among the indices."""
        start = term * self.year_count
        return slice(start, start + self.year_count if term < self.period_terms else None)

    def terms(self, vector: Floats) -> Terms:
        stack = vector.shape[:-1]
        by_age = vector[..., : self.age_size].reshape(*stack, -1, self.age_count)
        indices = vector[..., self.age_size :]
        loadings = np.empty((*stack, *self.given_loadings.shape))
        loadings[...] = self.given_loadings
        for row, term in enumerate(self.estimated_terms, start=self.model.static_age):
            loadings[..., term, :] = by_age[..., row, :]
        return Terms(
            by_age[..., 0, :] if self.model.static_age else np.zeros((*stack, self.age_count)),
            loadings,
            indices[..., : self.period_size].reshape(*stack, self.period_terms, self.year_count),
            indices[..., self.period_size :],
        )

    def vector(self, terms: Terms) -> Floats:
        """The inverse of `terms`, for a single vector."""
        static = [terms.static] if self.model.static_age else []
        loadings = [terms.loadings[term] for term in self.estimated_terms]
        return np.concatenate([*static, *loadings, terms.period.ravel(), terms.cohort])

    def predictor(self, terms: Terms) -> Floats:
        """`(..., age, year)`."""
        period_loadings = terms.loadings[..., : self.period_terms, :]
        by_age = np.concatenate([terms.static[..., None, :], period_loadings], axis=-2)
        total = by_age.mT @ self.by_year(terms)
        if self.cohorts:
            effect = terms.cohort.take(self.cohorts.of_cell, axis=-1)
            effect *= terms.loadings[..., -1, :, None]
            total += effect
        return total

    def by_year(self, terms: Terms) -> Floats:
        """`(..., 1 + term, year)`: ones, which multiply a, then the period indices."""
        values = np.ones((*terms.period.shape[:-2], 1 + self.period_terms, self.year_count))
        values[..., 1:, :] = terms.period
        return values

    def gradient(self, terms: Terms, slope: Floats) -> Floats:
        """The criterion's gradient, from its slope in each cell."""
        by_age = list((self.by_year(terms) @ slope.mT).swapaxes(-2, 0))
        period = terms.loadings[..., : self.period_terms, :] @ slope
        indices = [period.reshape(*slope.shape[:-2], self.period_size)]
        if self.cohorts:
            table = self.cohorts.by_age(slope)
            by_age.append(np.matvec(table, terms.cohort))
            indices.append(np.vecmat(terms.loadings[..., -1, :], table))
        estimated = [by_age[1 + term] for term in self.estimated_terms]
        return np.concatenate([*by_age[: self.model.static_age], *estimated, *indices], axis=-1)

    def parameters(self, vectors: Floats) -> Parameters:
        """`(replicate, parameter)` vectors on the full grid, each estimated loading summing to 1.

        An age or an inner cohort without cells takes values interpolated from its neighbours.
        """
        terms = self.terms(vectors)
        count, (ages, years) = len(vectors), self.full_shape
        loadings = np.tile(self._full_loadings, (count, 1, 1))
        scales = np.ones(loadings.shape[:2])
        for term in self.estimated_terms:
            loadings[:, term] = _interpolated(terms.loadings[:, term], self.rows, ages)
            sums = loadings[:, term].sum(axis=1)
            scales[:, term] = np.where(sums == 0, 1, sums)
        loadings /= scales[:, :, None]
        period = np.full((count, self.period_terms, years), np.nan)
        period[:, :, self.columns] = terms.period * scales[:, : self.period_terms, None]
        static = _interpolated(terms.static, self.rows, ages)
        if not self.cohorts:
            return Parameters(static, loadings, period)
        places = self.cohorts.positions
        cohort = _interpolated(terms.cohort * scales[:, -1:], places, ages + years - 1)
        cohort[:, : places[0]] = cohort[:, places[-1] + 1 :] = np.nan
        return Parameters(static, loadings[:, :-1], period, loadings[:, -1], cohort)

    def vector_of(self, parameters: Parameters) -> Floats:
        """The inverse of `parameters`, for the first replicate. An unknown cohort has no effect."""
        loadings, cohort = parameters.period_loadings[0], np.empty(0)
        if self.cohorts:
            assert parameters.cohort_loading is not None
            assert parameters.cohort_index is not None
            loadings = np.concatenate([loadings, parameters.cohort_loading[:1]])
            cohort = np.nan_to_num(parameters.cohort_index[0, self.cohorts.positions])
        static, period = parameters.static_age[0], parameters.period_indices[0]
        return self.vector(
            Terms(static[self.rows], loadings[:, self.rows], period[:, self.columns], cohort)
        )

    def _sums(self) -> Floats:
        """Orthonormal rows: each k sums to zero beside a, and g has no polynomial part."""
        centred = self.period_terms if self.model.static_age else 0
        degrees = self.model.cohort.orthogonal_to_degree + 1 if self.model.cohort else 0
        rows = np.zeros((centred + degrees, self.index_size))
        for term in range(centred):
            rows[term, self.index_slice(term)] = self.year_count**-0.5
        if self.cohorts:
            births = self.cohorts.positions - self.cohorts.positions.mean()
            basis = np.linalg.qr(np.vander(births, degrees, increasing=True)).Q.T
            rows[centred : centred + len(basis), self.period_size :] = basis
        return rows


def _interpolated(values: Floats, places: Ints, size: int) -> Floats:
    if len(places) == size:
        return values.copy()
    return np.array([np.interp(np.arange(size), places, row) for row in values])
