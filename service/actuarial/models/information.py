"""The information matrix, built and factorised from the model's structure.

Parameters of different ages never meet in a cell, so their part of the matrix is one small block
per age. Those blocks are eliminated first, which leaves a dense system in the indices alone:
51 unknowns of Lee-Carter's 253 on a century of ages and 51 years.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from service.actuarial.arrays import Floats
from service.actuarial.models.design import Design, Terms

SMALLEST_PIVOT = 1e-13
"""Of a matrix scaled to a unit diagonal. Below it, the data leave some direction undetermined."""


@dataclass(frozen=True, eq=False)
class Factors:
    """A factorised information matrix, confined to steps that keep the constraints."""

    age_inverse: Floats  # (age, row, row): the inverse of each block's Cholesky factor
    coupling: Floats  # (age * row, index): that inverse times the cross block
    scale: Floats  # (index,)
    forbidden: Floats  # (constraint, index): orthonormal, in scaled indices
    cholesky: Floats  # (index, index)

    def solve(self, gradient: Floats) -> Floats:
        """The Newton step for a gradient, or for each of a stack of gradients."""
        stack, (ages, rows, _) = gradient.shape[:-1], self.age_inverse.shape
        by_age = gradient[..., : ages * rows].reshape(*stack, rows, ages).mT
        reduced = np.matvec(self.age_inverse, by_age).reshape(*stack, ages * rows)
        right = (gradient[..., ages * rows :] - reduced @ self.coupling) * self.scale
        right -= (right @ self.forbidden.T) @ self.forbidden
        indices = dpotrs(self.cholesky, right.T, lower=True)[0].T * self.scale
        rest = (reduced - indices @ self.coupling.T).reshape(*stack, ages, rows)
        age_step = np.vecmat(rest, self.age_inverse).mT.reshape(*stack, ages * rows)
        return np.concatenate([age_step, indices], axis=-1)


@dataclass(frozen=True, eq=False)
class Information:
    """Minus the criterion's second derivatives. A `row` is one of an age's own parameters."""

    ages: Floats  # (age, row, row)
    cross: Floats  # (age, row, index)
    indices: Floats  # (index, index)
    sums: Floats  # (constraint, index)
    lengths: Floats  # (estimated loading, index)

    def factorise(self, damping: float = 0.0) -> Factors | None:
        """None unless positive definite. The loadings' diagonal is raised by the share `damping`.

        A loading and its index can trade scale freely. Damping settles that; without it, the
        index keeps its length. Holding the loading's sum instead fails when that sum passes zero.
        """
        rows = self.ages.shape[1]
        dampings = [0.0] * (rows - len(self.lengths)) + [damping] * len(self.lengths)
        age_inverse = _inverse_cholesky(self.ages, dampings)
        diagonal = self.indices.diagonal()
        if age_inverse is None or not diagonal.min() > 0:
            return None
        coupling = (age_inverse @ self.cross).reshape(-1, len(diagonal))
        scale = diagonal**-0.5
        matrix = self.indices - coupling.T @ coupling
        matrix *= scale
        matrix *= scale[:, None]
        constraints = self.sums if damping else np.concatenate([self.sums, self.lengths])
        forbidden = _orthonormal(constraints * scale)
        if len(forbidden):
            # With Q the forbidden rows and P = I - Q'Q, this makes the matrix P M P + Q'Q.
            along = forbidden @ matrix
            along -= (along @ forbidden.T + np.eye(len(forbidden))) @ forbidden / 2
            matrix -= np.concatenate([forbidden, along]).T @ np.concatenate([along, forbidden])
        cholesky, failed = dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
        if failed or not cholesky.diagonal().min() ** 2 > SMALLEST_PIVOT:
            return None
        return Factors(age_inverse, coupling, scale, forbidden, cholesky)


def information(
    design: Design, terms: Terms, curvature: Floats, slope: Floats | None = None
) -> Information:
    """The expected information, or with each cell's `slope` the observed information."""
    multipliers = _age_multipliers(design, terms)
    weighted = multipliers * curvature[:, None, :]
    cross = np.empty((*weighted.shape[:2], design.index_size))
    for term, loading in enumerate(terms.loadings):
        block = weighted * loading[:, None, None]
        if slope is not None and term in design.estimated_terms:
            block[:, design.model.static_age + design.estimated_terms.index(term)] -= slope
        if design.cohorts and term == design.period_terms and design.age_size:
            block = design.cohorts.by_age(block.swapaxes(0, 1)).swapaxes(0, 1)
        if design.age_size:
            cross[:, :, design.index_slice(term)] = block
    lengths = np.zeros((len(design.estimated_terms), design.index_size))
    for row, term in zip(lengths, design.estimated_terms, strict=True):
        row[design.index_slice(term)] = [*terms.period, terms.cohort][term]
    return Information(
        weighted @ multipliers.mT,
        cross,
        _index_block(design, terms.loadings, curvature),
        design.sums,
        lengths,
    )


def _age_multipliers(design: Design, terms: Terms) -> Floats:
    """`(age, row, year)`: what each of an age's own parameters is multiplied by in each cell."""
    values = np.ones((design.age_count, design.rows_per_age, design.year_count))
    for row, term in enumerate(design.estimated_terms, start=design.model.static_age):
        if design.cohorts and term == design.period_terms:
            values[:, row] = terms.cohort[design.cohorts.of_cell]
        else:
            values[:, row] = terms.period[term]
    return values


def _index_block(design: Design, loadings: Floats, curvature: Floats) -> Floats:
    block = np.zeros((design.index_size, design.index_size))
    period = loadings[: design.period_terms]
    places = np.arange(design.period_size).reshape(design.period_terms, design.year_count)
    block[places[:, None], places] = (period[:, None] * period) @ curvature
    if design.cohorts:
        start, weighted = design.period_size, curvature * loadings[-1][:, None]
        meeting = design.cohorts.by_year(period[:, :, None] * weighted).reshape(start, -1)
        block[:start, start:], block[start:, :start] = meeting, meeting.T
        np.fill_diagonal(block[start:, start:], loadings[-1] @ design.cohorts.by_age(weighted))
    return block


def _inverse_cholesky(blocks: Floats, dampings: list[float]) -> Floats | None:
    """Gram-Schmidt on all ages at once: for blocks this small, LAPACK's calls cost far more."""
    inverse = np.zeros_like(blocks)
    for row, damping in enumerate(dampings):
        pivot = blocks[:, row, row] * (1 + damping)
        if row:
            overlap = np.matvec(inverse[:, :row], blocks[:, row])
            inverse[:, row] = -np.vecmat(overlap, inverse[:, :row])
            pivot -= np.vecdot(overlap, overlap)
        if not (pivot > SMALLEST_PIVOT * blocks[:, row, row]).all():
            return None
        inverse[:, row, row] = 1
        inverse[:, row] /= np.sqrt(pivot)[:, None]
    return inverse


def _orthonormal(rows: Floats) -> Floats:
    basis = np.zeros_like(rows)
    for count, row in enumerate(rows):
        rest = row - (basis @ row) @ basis
        basis[count] = rest / (np.sqrt(rest @ rest) or 1.0)
    return basis
