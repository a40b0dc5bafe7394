"""What the blocks say, for a given covariance of the noise.

Blocks that hold the same solutions form a *pattern*, and only their sums are read. There are J
solutions, F terms in θ after the constant, M directions, G patterns and T members of patterns.
"""

from typing import NamedTuple

import numpy as np

from ...support.fast.compiling import compiled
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
        products, crossed = self.term_products[:, :1, :1].copy(), self.crossed[:, :1].copy()
        return self._replace(term_products=products, crossed=crossed)


def patterns_of(
    solutions: Ints, blocks: Ints, losses: Floats, terms: Floats, weights: Floats
) -> Patterns:
    """`terms` is (F, B), and `weights` (B,)."""
    keys, sizes = np.bincount(blocks, _KEYS[solutions]), np.bincount(blocks)
    order = np.lexsort((solutions, blocks, sizes[blocks], keys[blocks]))
    blocks = blocks[order]
    is_first = np.ones(len(blocks), dtype=bool)
    is_first[1:] = (np.diff(keys[blocks]) != 0) | (np.diff(sizes[blocks]) != 0)
    edges, widths = np.append(is_first.nonzero()[0], len(blocks)), sizes[blocks[is_first]]
    starts, n_terms = np.append(0, widths.cumsum()), 1 + len(terms)
    patterns = Patterns(
        starts,
        np.empty(starts[-1], dtype=np.int64),
        np.zeros((len(widths), n_terms, n_terms)),
        np.zeros((starts[-1], n_terms)),
        np.zeros((starts[-1], widths.max())),
    )
    terms = np.column_stack([np.ones(len(weights)), terms.T]).copy()
    _add_up(patterns, edges, solutions[order], blocks, losses[order], terms, weights)
    return patterns


@compiled
def _add_up(
    patterns: Patterns,
    edges: Ints,
    solutions: Ints,
    blocks: Ints,
    losses: Floats,
    terms: Floats,
    weights: Floats,
) -> None:
    starts, members, term_products, crossed, loss_products = patterns
    for g in range(len(starts) - 1):
        start, width = starts[g], starts[g + 1] - starts[g]
        for run in range(edges[g], edges[g + 1], width):
            b = blocks[run]
            for p in range(terms.shape[1]):
                for q in range(terms.shape[1]):
                    term_products[g, p, q] += weights[b] * terms[b, p] * terms[b, q]
            for i in range(width):
                members[start + i], weighed = solutions[run + i], weights[b] * losses[run + i]
                for p in range(terms.shape[1]):
                    crossed[start + i, p] += weighed * terms[b, p]
                for j in range(width):
                    loss_products[start + i, j] += weighed * losses[run + j]


@compiled
def _part(table: Floats, rows: Ints, columns: Ints) -> Floats:
    part = np.empty((len(rows), len(columns)))
    for i in range(len(rows)):
        for j in range(len(columns)):
            part[i, j] = table[rows[i], columns[j]]
    return part


@compiled
def _inverted(matrix: Floats) -> Floats:
    """In place, by Gauss and Jordan's sweep, which for small blocks is quicker than LAPACK."""
    size, kept = len(matrix), np.empty(len(matrix))
    for pivot in range(size):
        scale, matrix[pivot, pivot] = 1.0 / matrix[pivot, pivot], 1.0
        for column in range(size):
            kept[column] = matrix[pivot, column] * scale
        for row in range(size):
            factor, matrix[row, pivot] = matrix[row, pivot], 0.0
            for column in range(size):
                matrix[row, column] -= factor * kept[column]
        for column in range(size):
            matrix[pivot, column] = kept[column]
    return matrix


def information_of(
    patterns: Patterns, noise: Floats, directions: Floats
) -> tuple[Floats, Floats, Floats]:
    """X'PX and X'Py, where P is the noise's inverse and the unknowns are J levels and then F × M
    coefficients; and each pattern's P. `noise` is (J, J) and `directions` (J, M).
    """
    (n_levels, size), products = directions.shape, patterns.term_products[:, 1:, 1:]
    unknowns = n_levels + products.shape[1] * size
    precision, shift = np.zeros((unknowns, unknowns)), np.zeros(unknowns)
    inverses, between = np.empty_like(patterns.loss_products), np.zeros((len(products), size, size))
    _add_patterns(patterns, noise, directions, precision, shift, inverses, between)
    if size:
        corner = precision[n_levels:, n_levels:]
        corner += np.tensordot(products, between, (0, 0)).swapaxes(1, 2).reshape(corner.shape)
    return precision, shift, inverses


@compiled
def _add_patterns(
    patterns: Patterns,
    noise: Floats,
    directions: Floats,
    precision: Floats,
    shift: Floats,
    inverses: Floats,
    between: Floats,
) -> None:
    """All but the coefficients' corner, for which it writes each pattern's (M, M) `between`."""
    starts, members, term_products, crossed, _ = patterns
    (n_levels, size), n_terms = directions.shape, crossed.shape[1] - 1
    for g in range(len(starts) - 1):
        start, present, products = starts[g], members[starts[g] : starts[g + 1]], term_products[g]
        inverse = _inverted(_part(noise, present, present))
        along = np.zeros((len(present), size))
        for i in range(len(present)):
            for j in range(len(present)):
                inverses[start + i, j] = inverse[i, j]
                precision[present[i], present[j]] += products[0, 0] * inverse[i, j]
                shift[present[i]] += inverse[i, j] * crossed[start + j, 0]
                for a in range(size):
                    along[i, a] += inverse[i, j] * directions[present[j], a]
            for a in range(size):
                for b in range(size):
                    between[g, a, b] += along[i, a] * directions[present[i], b]
        for p in range(n_terms):
            for a in range(size):
                row = n_levels + p * size + a
                for i in range(len(present)):
                    shift[row] += along[i, a] * crossed[start + i, 1 + p]
                    precision[row, present[i]] += along[i, a] * products[0, 1 + p]
                    precision[present[i], row] = precision[row, present[i]]


def noise_evidence(
    patterns: Patterns, inverses: Floats, directions: Floats, mean: Floats, covariance: Floats
) -> Evidence:
    """Σ w P r r' P over the blocks' residuals r, and Σ w (P − P X V X' P), where the unknowns'
    posterior has this `mean` and the `covariance` V.
    """
    (n_levels, size), products = directions.shape, patterns.term_products[:, 1:, 1:]
    shape = products.shape[1], size
    fitted = np.column_stack([mean[:n_levels], directions @ mean[n_levels:].reshape(shape).T])
    corner = covariance[n_levels:, n_levels:].reshape(2 * shape)
    between = np.tensordot(products, corner, ((1, 2), (0, 2)))
    evidence = Evidence(*np.zeros((2, n_levels, n_levels)))
    _add_residuals(patterns, inverses, fitted, directions, covariance, between, *evidence)
    return evidence


@compiled
def _add_residuals(
    patterns: Patterns,
    inverses: Floats,
    fitted: Floats,
    directions: Floats,
    covariance: Floats,
    between: Floats,
    observed: Floats,
    expected: Floats,
) -> None:
    starts, members, term_products, crossed, loss_products = patterns
    (n_levels, size), n_terms = directions.shape, crossed.shape[1]
    for g in range(len(starts) - 1):
        start, present, products = starts[g], members[starts[g] : starts[g + 1]], term_products[g]
        width = len(present)
        # Halves of the cross terms: of the fit with the losses, and of the fit's own error.
        missed, carried = np.empty((width, n_terms)), np.zeros((width, size))
        for i in range(width):
            for p in range(n_terms):
                missed[i, p] = -crossed[start + i, p]
                for q in range(n_terms):
                    missed[i, p] += 0.5 * products[p, q] * fitted[present[i], q]
            for a in range(size):
                for p in range(1, n_terms):
                    carried[i, a] += (
                        products[0, p] * covariance[present[i], n_levels + (p - 1) * size + a]
                    )
                for b in range(size):
                    carried[i, a] += 0.5 * between[g, a, b] * directions[present[i], b]
        squares = np.empty((width, width))
        errors = np.empty((width, width))
        inverse = np.empty((width, width))
        for i in range(width):
            for j in range(width):
                square = loss_products[start + i, j]
                error = products[0, 0] * covariance[present[i], present[j]]
                for p in range(n_terms):
                    square += (
                        missed[i, p] * fitted[present[j], p] + missed[j, p] * fitted[present[i], p]
                    )
                for a in range(size):
                    error += (
                        carried[i, a] * directions[present[j], a]
                        + carried[j, a] * directions[present[i], a]
                    )
                squares[i, j], errors[i, j], inverse[i, j] = square, error, inverses[start + i, j]
        squares, errors = inverse @ squares @ inverse, inverse @ errors @ inverse
        for i in range(width):
            for j in range(width):
                observed[present[i], present[j]] += squares[i, j]
                expected[present[i], present[j]] += products[0, 0] * inverse[i, j] - errors[i, j]
