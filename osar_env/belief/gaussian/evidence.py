"""Each solution's runs as data for a Gaussian process: where they were made, and how precise."""

from typing import NamedTuple

import numpy as np

from ...core.description import Description
from ...support.fast.compiling import compiled
from ...support.numeric import Floats, Ints, order_of, squared_distances
from ..outputs import Outputs
from .warp import Warp, has_outliers, warp_around

PAST_POINTS = 12
"""Clusters that a solution's runs at past MAPs are kept in."""
_BORROWED_FREEDOM = 6.0
"""The degrees of freedom that an estimated variance takes from its neighbours."""


class Data(NamedTuple):
    """Up to n data points per solution, most relevant first; solution i has `sizes[i]`."""

    design: Floats
    """(B, P): the design points in the unit box."""
    sizes: Ints
    points: Floats
    """(k, n, P) in the unit box."""
    columns: Ints
    """(k, n): which design point each is, or −1 for past MAPs."""
    losses: Floats
    noise: Floats
    """(k, n): the variance of each mean loss."""
    run_variances: Floats
    """(k, A): the variance of one run at each candidate."""


class _Clusters(NamedTuple):
    """Each solution's runs at past MAPs. All are (k, n) but `points`, (k, n, P)."""

    counts: Floats
    losses: Floats
    variances: Floats
    points: Floats


class Evidence:
    """The cells of the design, and the runs at past MAPs."""

    def __init__(self, description: Description) -> None:
        self._description = description
        self.outputs = Outputs(description)
        clusters = PAST_POINTS + 1 if description.continuous else 0
        shape = description.n_solutions, clusters
        points = np.zeros((*shape, description.space.dimension))
        self._past = _Clusters(np.zeros(shape), np.zeros(shape), np.zeros(shape), points)
        self._moving_variances: Floats | None = None
        self.warp: Warp | None = None

    def update(self, observation: dict[str, Floats]) -> None:
        outputs = self.outputs
        outputs.update(observation)
        if (batch := outputs.batch) is not None:
            if not self._description.known_variance:
                variances = batch.squares / np.maximum(batch.counts - 1, 1)
            elif self._moving_variances is None:
                variances = outputs.variances[:, -1]
            else:
                variances = self._moving_variances
            point = self._description.space.to_unit(batch.point)
            _cluster(self._past, point, batch.counts, batch.losses, np.array(variances))
        self._moving_variances = outputs.variances[:, -1]

    def choose_warp(self, centre: Floats, column: int) -> None:
        """Decide, from all runs so far, whether and how later samples are warped."""
        outputs, self.warp = self.outputs, None
        if has_outliers(outputs.counts, outputs.losses, outputs.variances):
            nearest = self.sample(centre, 1, centre[None], np.array([column]))
            self.warp = warp_around(nearest.losses[:, 0], nearest.run_variances[:, 0])

    def sample(self, centre: Floats, limit: int, candidates: Floats, columns: Ints) -> Data:
        """The `limit` most precise data near `centre`, and the variances at the candidate cells."""
        outputs, past, design = self.outputs, self._past, self._description.unit_points
        (k, n_past), n_points = past.counts.shape, len(design)
        counts, losses, variances = (
            np.concatenate([cells[:, :n_points], clusters], axis=1)
            for cells, clusters in zip(
                (outputs.counts, outputs.losses, outputs.variances), past, strict=False
            )
        )
        at_cells = outputs.variances
        if (warp := self.warp) is not None:
            at_cells = warp.variances(outputs.losses, at_cells)
            losses, variances = warp.losses(losses), warp.variances(losses, variances)
        shape = k, min(limit, n_points + n_past)
        sizes, chosen, runs = np.empty(k, np.int64), np.full(shape, -1), np.ones(shape)
        points, of_runs = np.zeros((*shape, len(centre))), np.zeros(shape)
        data = Data(
            design, sizes, points, chosen, np.zeros(shape), of_runs, at_cells.take(columns, 1)
        )
        _choose(_Clusters(counts, losses, variances, past.points), centre, data, runs)
        if not self._description.known_variance:
            _smooth_variances(data, runs, candidates, at_cells.mean(axis=1))
        of_runs /= runs
        return data


@compiled
def _choose(pool: _Clusters, centre: Floats, data: Data, runs: Floats) -> None:
    """Fill `data` from a pool of the design's cells and then the clusters, whose points it has.

    Its `noise` gets the variance of one run, and `runs` their number.
    """
    keys, n_points = np.empty(pool.counts.shape[1]), len(data.design)
    for i in range(len(runs)):
        for b in range(len(keys)):
            distance = 0.01
            for p in range(len(centre)):
                at = data.design[b, p] if b < n_points else pool.points[i, b - n_points, p]
                distance += (at - centre[p]) ** 2
            keys[b] = distance**2 / pool.counts[i, b]
        data.sizes[i] = 0
        for n, b in enumerate(order_of(keys)[: runs.shape[1]]):
            if not keys[b] < np.inf:
                break
            runs[i, n], data.losses[i, n] = pool.counts[i, b], pool.losses[i, b]
            data.noise[i, n], data.columns[i, n] = pool.variances[i, b], b if b < n_points else -1
            for p in range(len(centre)):
                at = data.design[b, p] if b < n_points else pool.points[i, b - n_points, p]
                data.points[i, n, p] = at
            data.sizes[i] = n + 1


@compiled
def _cluster(
    past: _Clusters, point: Floats, counts: Floats, losses: Floats, variances: Floats
) -> None:
    """Add a batch. When the slots are full, merge the two clusters that lose least by it."""
    for i in range(len(counts)):
        if counts[i] == 0:
            continue
        sizes, points, free = past.counts[i], past.points[i], order_of(past.counts[i])
        sizes[free[0]], past.losses[i, free[0]] = counts[i], losses[i]
        past.variances[i, free[0]] = variances[i]
        for p in range(len(point)):
            points[free[0], p] = point[p]
        if sizes[free[1]] == 0:
            continue
        distances, first, second, least = squared_distances(points, points), 0, 1, np.inf
        for a in range(len(sizes)):
            for b in range(a):
                loss = distances[a, b] / (1.0 / sizes[a] + 1.0 / sizes[b])
                if loss < least:
                    first, second, least = a, b, loss
        total = sizes[first] + sizes[second]
        share = sizes[second] / total
        past.losses[i, first] += share * (past.losses[i, second] - past.losses[i, first])
        for p in range(len(point)):
            points[first, p] += share * (points[second, p] - points[first, p])
        if total > 2:  # A single run has no variance of its own.
            share = (sizes[second] - 1.0) / (total - 2.0)
        past.variances[i, first] += share * (past.variances[i, second] - past.variances[i, first])
        sizes[first], sizes[second] = total, 0.0


@compiled
def _smooth_variances(data: Data, runs: Floats, candidates: Floats, fallbacks: Floats) -> None:
    """Let the estimated variances at the data, and at the candidates, borrow from nearby data."""
    for i, size in enumerate(data.sizes):
        freedom, points = runs[i, :size] - 1.0, data.points[i, :size]
        squares = freedom * data.noise[i, :size]
        for a, distances in enumerate(squared_distances(candidates, points)):
            data.run_variances[i, a] = _nearby(distances, squares, freedom, fallbacks[i])
        for n, distances in enumerate(squared_distances(points, points)):
            distances[n] = np.inf
            near = _nearby(distances, squares, freedom, fallbacks[i])
            shift = (squares[n] - freedom[n] * near) / (freedom[n] + _BORROWED_FREEDOM)
            data.noise[i, n] = near + shift


@compiled
def _nearby(distances: Floats, squares: Floats, freedom: Floats, fallback: float) -> float:
    near_squares, near_freedom = 1e-3 * fallback, 1e-3
    for m in range(len(freedom)):
        weight = 1.0 / (distances[m] + 0.01) ** 2
        near_squares += weight * squares[m]
        near_freedom += weight * freedom[m]
    return near_squares / near_freedom
