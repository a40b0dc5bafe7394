"""What the blocks say, for a given covariance of the noise.

Blocks that hold the same solutions form a *pattern*, and only their sums are read. There are J
solutions, F terms in θ after the constant, M directions, G patterns and T members of patterns.
"""

from typing import NamedTuple

import numpy as np

from ...support.fast.compiling import compiled
from ...support.numeric import Floats, Ints
from .constants import MOST_JOINED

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


def patterns_of(
    solutions: Ints, blocks: Ints, losses: Floats, terms: Floats, weights: Floats
) -> Patterns:
    """`terms` and `weights` are by block."""
    keys, sizes = np.bincount(blocks, _KEYS[solutions]), np.bincount(blocks)
    order = np.lexsort((solutions, blocks, sizes[blocks], keys[blocks]))
    blocks = blocks[order]
    is_first = np.ones(len(blocks), dtype=bool)
    is_first[1:] = (np.diff(keys[blocks]) != 0) | (np.diff(sizes[blocks]) != 0)
    edges, widths = np.append(is_first.nonzero()[0], len(blocks)), sizes[blocks[is_first]]
    starts, n_terms = np.append(0, widths.cumsum()), 1 + terms.shape[1]
    patterns = Patterns(
        starts,
        np.empty(starts[-1], dtype=np.int64),
        np.zeros((len(widths), n_terms, n_terms)),
        np.zeros((starts[-1], n_terms)),
        np.zeros((starts[-1], widths.max())),
    )
    terms = np.hstack([np.ones((len(terms), 1)), terms])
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


def add_information(
    patterns: Patterns,
    noise: Floats,
    directions: Floats,
    precision: Floats,
    shift: Floats,
    inverses: Floats,
) -> None:
    """Add to the `precision` and `shift` of the unknowns: J levels, then F × M coefficients.

    `noise` is (J, J) and `directions` (J, M). Each pattern's inverse noise is left in `inverses`.
    """
    (n_levels, size), products = directions.shape, patterns.term_products[:, 1:, 1:]
    between = np.zeros((len(products), size, size))
    _add_patterns(patterns, noise, directions, precision, shift, inverses, between)
    corner = precision[n_levels:, n_levels:]
    corner += np.tensordot(products, between, (0, 0)).swapaxes(1, 2).reshape(corner.shape)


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
        start, own, products = starts[g], members[starts[g] : starts[g + 1]], term_products[g]
        inverse = _inverted(_part(noise, own, own))
        along = np.zeros((len(own), size))
        for i in range(len(own)):
            for j in range(len(own)):
                inverses[start + i, j] = inverse[i, j]
                precision[own[i], own[j]] += products[0, 0] * inverse[i, j]
                shift[own[i]] += inverse[i, j] * crossed[start + j, 0]
                for a in range(size):
                    along[i, a] += inverse[i, j] * directions[own[j], a]
            for a in range(size):
                for b in range(size):
                    between[g, a, b] += along[i, a] * directions[own[i], b]
        for p in range(n_terms):
            for a in range(size):
                row = n_levels + p * size + a
                for i in range(len(own)):
                    shift[row] += along[i, a] * crossed[start + i, 1 + p]
                    precision[row, own[i]] += along[i, a] * products[0, 1 + p]
                    precision[own[i], row] = precision[row, own[i]]


def add_residuals(
    patterns: Patterns,
    inverses: Floats,
    fitted: Floats,
    directions: Floats,
    covariance: Floats,
    seen: Floats,
    expected: Floats,
) -> None:
    """Add up the (J, J) products of the precision-weighted residuals: those `seen`, and those
    `expected` if the noise were right. `fitted` is (J, 1 + F), and `covariance` the unknowns'.
    """
    (n_levels, size), products = directions.shape, patterns.term_products[:, 1:, 1:]
    corner = covariance[n_levels:, n_levels:].reshape(2 * (products.shape[1], size))
    between = np.tensordot(products, corner, ((1, 2), (0, 2)))
    _add_residuals(patterns, inverses, fitted, directions, covariance, between, seen, expected)


@compiled
def _add_residuals(
    patterns: Patterns,
    inverses: Floats,
    fitted: Floats,
    directions: Floats,
    covariance: Floats,
    between: Floats,
    seen: Floats,
    expected: Floats,
) -> None:
    starts, members, term_products, crossed, loss_products = patterns
    (n_levels, size), n_terms = directions.shape, crossed.shape[1]
    for g in range(len(starts) - 1):
        start, own, products = starts[g], members[starts[g] : starts[g + 1]], term_products[g]
        width = len(own)
        # Halves of the cross terms: of the fit with the losses, and of the fit's own error.
        missed, carried = np.empty((width, n_terms)), np.zeros((width, size))
        for i in range(width):
            for p in range(n_terms):
                missed[i, p] = -crossed[start + i, p]
                for q in range(n_terms):
                    missed[i, p] += 0.5 * products[p, q] * fitted[own[i], q]
            for a in range(size):
                for p in range(1, n_terms):
                    carried[i, a] += (
                        products[0, p] * covariance[own[i], n_levels + (p - 1) * size + a]
                    )
                for b in range(size):
                    carried[i, a] += 0.5 * between[g, a, b] * directions[own[i], b]
        squares = np.empty((width, width))
        errors = np.empty((width, width))
        inverse = np.empty((width, width))
        for i in range(width):
            for j in range(width):
                square = loss_products[start + i, j]
                error = products[0, 0] * covariance[own[i], own[j]]
                for p in range(n_terms):
                    square += missed[i, p] * fitted[own[j], p] + missed[j, p] * fitted[own[i], p]
                for a in range(size):
                    error += (
                        carried[i, a] * directions[own[j], a]
                        + carried[j, a] * directions[own[i], a]
                    )
                squares[i, j], errors[i, j], inverse[i, j] = square, error, inverses[start + i, j]
        squares, errors = inverse @ squares @ inverse, inverse @ errors @ inverse
        for i in range(width):
            for j in range(width):
                seen[own[i], own[j]] += squares[i, j]
                expected[own[i], own[j]] += products[0, 0] * inverse[i, j] - errors[i, j]


@compiled
def leading_directions(covariance: Floats, importance: Floats, size: int) -> tuple[Floats, Ints]:
    """The first columns of a Cholesky factor, (J, size), and its pivots: the most important."""
    columns, pivots = np.zeros((len(covariance), size)), np.empty(size, dtype=np.int64)
    left = np.empty(len(covariance))
    for i in range(len(left)):
        left[i] = covariance[i, i]
    for a in range(size):
        pivot = 0
        for i in range(len(left)):
            pivot = i if importance[i] * left[i] > importance[pivot] * left[pivot] else pivot
        pivots[a], root = pivot, left[pivot] ** 0.5
        for i in range(len(left)):
            value = covariance[i, pivot]
            for b in range(a):
                value -= columns[i, b] * columns[pivot, b]
            columns[i, a] = value / root
            left[i] -= columns[i, a] ** 2
        left[pivot] = -1.0
    return columns, pivots
