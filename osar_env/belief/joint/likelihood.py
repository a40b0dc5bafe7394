"""What the blocks say, for a given covariance N of the noise: the normal equations of `fit.py`.

    precision = Σ_b w[b] X[b]' P[b] X[b],    shift = Σ_b w[b] X[b]' P[b] y[b]

P[b] is the inverse of N among the solutions in block b. Blocks that hold the same solutions form a
*pattern* and share it, so only their sums are read. tests/reference/joint.py has the plain form.

There are J solutions, F terms after the constant, M directions, G patterns and T members of those.
"""

from typing import NamedTuple

import numpy as np

from ...support.fast.compiling import compiled, compiled_helper
from ...support.numeric import Floats, Ints
from .constants import MOST_JOINED
from .variances import Evidence

_KEYS = np.random.default_rng(0).integers(2**44, size=MOST_JOINED) + 2.0**44
"""Their sum over a block's solutions names its pattern."""


class Patterns(NamedTuple):
    starts: Ints
    """(G + 1,): where each pattern's members begin."""
    members: Ints
    """(T,)."""
    term_products: Floats
    """(G, 1 + F, 1 + F). Like the next two, a weighted sum over a pattern's blocks."""
    crossed: Floats
    """(T, 1 + F): of a member's losses with the terms."""
    loss_products: Floats
    """(T, widest): of its losses with those of each member of its pattern."""

    @property
    def n_blocks(self) -> float:
        """By their weights."""
        return float(self.term_products[:, 0, 0].sum())

    def without_terms(self) -> "Patterns":
        return self._replace(
            term_products=self.term_products[:, :1, :1].copy(), crossed=self.crossed[:, :1].copy()
        )


def patterns_of(
    solutions: Ints, blocks: Ints, losses: Floats, terms: Floats, weights: Floats
) -> Patterns:
    """From (n,) runs in B blocks. `terms` is (F, B), and `weights` (B,)."""
    keys = np.bincount(blocks, _KEYS[solutions])
    sizes = np.bincount(blocks)
    order = np.lexsort((solutions, blocks, sizes[blocks], keys[blocks]))
    blocks = blocks[order]
    opens_pattern = np.ones(len(blocks), dtype=bool)
    opens_pattern[1:] = (np.diff(keys[blocks]) != 0) | (np.diff(sizes[blocks]) != 0)
    first_runs = np.append(opens_pattern.nonzero()[0], len(blocks))
    widths = sizes[blocks[opens_pattern]]

    n_members = widths.sum()
    n_terms = 1 + len(terms)
    patterns = Patterns(
        starts=np.append(0, widths.cumsum()),
        members=np.empty(n_members, dtype=np.int64),
        term_products=np.zeros((len(widths), n_terms, n_terms)),
        crossed=np.zeros((n_members, n_terms)),
        loss_products=np.zeros((n_members, widths.max())),
    )
    by_block = np.column_stack([np.ones(len(weights)), terms.T]).copy()
    _add_up(patterns, first_runs, solutions[order], blocks, losses[order], by_block, weights)
    return patterns


@compiled
def _add_up(
    patterns: Patterns,
    first_runs: Ints,
    solutions: Ints,
    blocks: Ints,
    losses: Floats,
    terms: Floats,
    weights: Floats,
) -> None:
    """Fill in the patterns, from runs sorted by pattern and block. `terms` is (B, 1 + F)."""
    starts, members, term_products, crossed, loss_products = patterns
    for g in range(len(starts) - 1):
        start = starts[g]
        width = starts[g + 1] - start
        for run in range(first_runs[g], first_runs[g + 1], width):
            b = blocks[run]
            for p in range(terms.shape[1]):
                for q in range(terms.shape[1]):
                    term_products[g, p, q] += weights[b] * terms[b, p] * terms[b, q]
            for i in range(width):
                members[start + i] = solutions[run + i]
                weighed = weights[b] * losses[run + i]
                for p in range(terms.shape[1]):
                    crossed[start + i, p] += weighed * terms[b, p]
                for j in range(width):
                    loss_products[start + i, j] += weighed * losses[run + j]


@compiled_helper
def _among(table: Floats, members: Ints) -> Floats:
    part = np.empty((len(members), len(members)))
    for i in range(len(members)):
        for j in range(len(members)):
            part[i, j] = table[members[i], members[j]]
    return part


@compiled_helper
def _inverted(matrix: Floats) -> Floats:
    """In place, by Gauss and Jordan's sweep, which for small blocks is quicker than LAPACK."""
    size = len(matrix)
    pivot_row = np.empty(size)
    for pivot in range(size):
        scale = 1.0 / matrix[pivot, pivot]
        matrix[pivot, pivot] = 1.0
        for column in range(size):
            pivot_row[column] = matrix[pivot, column] * scale
        for row in range(size):
            factor = matrix[row, pivot]
            matrix[row, pivot] = 0.0
            for column in range(size):
                matrix[row, column] -= factor * pivot_row[column]
        for column in range(size):
            matrix[pivot, column] = pivot_row[column]
    return matrix


def information_of(
    patterns: Patterns, noise: Floats, directions: Floats
) -> tuple[Floats, Floats, Floats]:
    """The precision and the shift, for J levels and then F × M coefficients; and each pattern's P.

    `noise` is (J, J) and `directions` (J, M). The inverses are laid out as `loss_products` is.
    """
    n_levels, n_directions = directions.shape
    term_products = patterns.term_products[:, 1:, 1:]
    n_unknowns = n_levels + term_products.shape[1] * n_directions
    precision = np.zeros((n_unknowns, n_unknowns))
    shift = np.zeros(n_unknowns)
    inverses = np.empty_like(patterns.loss_products)
    direction_products = np.zeros((len(term_products), n_directions, n_directions))
    _add_patterns(patterns, noise, directions, precision, shift, inverses, direction_products)
    if (
        n_directions
    ):  # The coefficients' corner is a sum of Kronecker products, which BLAS does best.
        corner = precision[n_levels:, n_levels:]
        products = np.tensordot(term_products, direction_products, (0, 0))
        corner += products.swapaxes(1, 2).reshape(corner.shape)
    return precision, shift, inverses


@compiled
def _add_patterns(
    patterns: Patterns,
    noise: Floats,
    directions: Floats,
    precision: Floats,
    shift: Floats,
    inverses: Floats,
    direction_products: Floats,
) -> None:
    """All but the coefficients' corner. For that it writes each pattern's (M, M) D' P D."""
    starts, members, term_products, crossed, _ = patterns
    n_levels, n_directions = directions.shape
    for g in range(len(starts) - 1):
        start = starts[g]
        present = members[start : starts[g + 1]]
        inverse = _inverted(_among(noise, present))
        weighed_directions = np.zeros((len(present), n_directions))  # P D.
        for i in range(len(present)):
            for j in range(len(present)):
                inverses[start + i, j] = inverse[i, j]
                precision[present[i], present[j]] += term_products[g, 0, 0] * inverse[i, j]
                shift[present[i]] += inverse[i, j] * crossed[start + j, 0]
                for a in range(n_directions):
                    weighed_directions[i, a] += inverse[i, j] * directions[present[j], a]
            for a in range(n_directions):
                for b in range(n_directions):
                    direction_products[g, a, b] += (
                        weighed_directions[i, a] * directions[present[i], b]
                    )
        for f in range(1, crossed.shape[1]):
            for a in range(n_directions):
                row = n_levels + (f - 1) * n_directions + a
                for i in range(len(present)):
                    shift[row] += weighed_directions[i, a] * crossed[start + i, f]
                    precision[row, present[i]] += weighed_directions[i, a] * term_products[g, 0, f]
                    precision[present[i], row] = precision[row, present[i]]


def noise_evidence(
    patterns: Patterns, inverses: Floats, directions: Floats, mean: Floats, covariance: Floats
) -> Evidence:
    """What the residuals r say of N, where the unknowns have this `mean` and the `covariance` V.

    observed = Σ_b w P r r' P,    expected = Σ_b w (P − P X V X' P)
    """
    n_levels, n_directions = directions.shape
    term_products = patterns.term_products[:, 1:, 1:]
    shape = term_products.shape[1], n_directions
    slopes = directions @ mean[n_levels:].reshape(shape).T
    fitted = np.column_stack([mean[:n_levels], slopes])
    coefficient_covariance = covariance[n_levels:, n_levels:].reshape(2 * shape)
    direction_errors = np.tensordot(term_products, coefficient_covariance, ((1, 2), (0, 2)))
    evidence = Evidence(*np.zeros((2, n_levels, n_levels)))
    _add_residuals(patterns, inverses, fitted, directions, covariance, direction_errors, evidence)
    return evidence


@compiled_helper
def _residual_products(patterns: Patterns, g: int, fitted: Floats) -> Floats:
    """(width, width): Σ w r r' over a pattern's blocks. `fitted` is (J, 1 + F)."""
    start = patterns.starts[g]
    present = patterns.members[start : patterns.starts[g + 1]]
    width, n_terms = len(present), fitted.shape[1]
    # r r' = y y' + H fitted' + fitted H', where H = fitted · Σ x x' / 2 − Σ y x'.
    half_cross = np.empty((width, n_terms))
    for i in range(width):
        for p in range(n_terms):
            half_cross[i, p] = -patterns.crossed[start + i, p]
            for q in range(n_terms):
                half_cross[i, p] += 0.5 * patterns.term_products[g, p, q] * fitted[present[i], q]
    products = np.empty((width, width))
    for i in range(width):
        for j in range(width):
            total = patterns.loss_products[start + i, j]
            for p in range(n_terms):
                total += half_cross[i, p] * fitted[present[j], p]
                total += half_cross[j, p] * fitted[present[i], p]
            products[i, j] = total
    return products


@compiled_helper
def _fit_errors(
    patterns: Patterns, g: int, directions: Floats, covariance: Floats, direction_errors: Floats
) -> Floats:
    """(width, width): Σ w X V X' over a pattern's blocks. `direction_errors` is its (M, M) part."""
    present = patterns.members[patterns.starts[g] : patterns.starts[g + 1]]
    term_sums = patterns.term_products[g, 0]
    width = len(present)
    n_levels, n_directions = directions.shape
    # X V X' = the levels' covariance + H D' + D H', where H is (width, M).
    half_cross = np.zeros((width, n_directions))
    for i in range(width):
        for a in range(n_directions):
            for f in range(1, len(term_sums)):
                coefficient = n_levels + (f - 1) * n_directions + a
                half_cross[i, a] += term_sums[f] * covariance[present[i], coefficient]
            for b in range(n_directions):
                half_cross[i, a] += 0.5 * direction_errors[a, b] * directions[present[i], b]
    errors = np.empty((width, width))
    for i in range(width):
        for j in range(width):
            total = term_sums[0] * covariance[present[i], present[j]]
            for a in range(n_directions):
                total += half_cross[i, a] * directions[present[j], a]
                total += half_cross[j, a] * directions[present[i], a]
            errors[i, j] = total
    return errors


@compiled
def _add_residuals(
    patterns: Patterns,
    inverses: Floats,
    fitted: Floats,
    directions: Floats,
    covariance: Floats,
    direction_errors: Floats,
    evidence: Evidence,
) -> None:
    for g in range(len(patterns.starts) - 1):
        start = patterns.starts[g]
        present = patterns.members[start : patterns.starts[g + 1]]
        width = len(present)
        inverse = inverses[start : start + width, :width].copy()
        observed = inverse @ _residual_products(patterns, g, fitted) @ inverse
        errors = _fit_errors(patterns, g, directions, covariance, direction_errors[g])
        errors = inverse @ errors @ inverse
        weight = patterns.term_products[g, 0, 0]
        for i in range(width):
            for j in range(width):
                evidence.observed[present[i], present[j]] += observed[i, j]
                evidence.expected[present[i], present[j]] += weight * inverse[i, j] - errors[i, j]
