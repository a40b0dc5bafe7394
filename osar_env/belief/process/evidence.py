"""Each solution's runs as data for a Gaussian process: where they were made, and how precise."""

from typing import NamedTuple

import numpy as np

from ...description import Description
from ...numeric import Floats, Ints, compiled, squared_distances
from ..outputs import Outputs
from .warp import Warp, is_wild, warp_around

PAST_POINTS = 12
"""Clusters that a solution's runs at past MAPs are kept in."""
_BORROWED_FREEDOM = 6.0
"""The degrees of freedom that an estimated variance takes from its neighbours."""
_COUNT, _LOSS, _VARIANCE, _POSITION = 0, 1, 2, 3


class Sample(NamedTuple):
    """Up to n data points per solution, most relevant first; solution i has `sizes[i]`."""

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


class Cells(NamedTuple):
    points: Floats
    counts: Floats
    losses: Floats
    variances: Floats
    known_variance: bool


class _Data(NamedTuple):
    """One solution's."""

    points: Floats
    counts: Floats
    variances: Floats


class Evidence:
    """The cells of the design, and the runs at past MAPs."""

    def __init__(self, description: Description) -> None:
        self._description = description
        self.outputs = Outputs(description)
        clusters = PAST_POINTS + 1 if description.continuous else 0
        self._past = np.zeros((description.n_solutions, clusters, 3 + description.space.dimension))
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
        if is_wild(outputs.counts, outputs.losses, outputs.variances):
            nearest = self.sample(centre, 1, centre[None], np.array([column]))
            self.warp = warp_around(nearest.losses[:, 0], nearest.run_variances[:, 0])

    def sample(self, centre: Floats, limit: int, candidates: Floats, columns: Ints) -> Sample:
        """The `limit` most precise data near `centre`, and the variances at the candidate cells."""
        description, outputs, past = self._description, self.outputs, self._past
        losses, variances = outputs.losses, outputs.variances
        if (warp := self.warp) is not None:
            losses, variances, past = (
                warp.losses(losses),
                warp.variances(losses, variances),
                past.copy(),
            )
            past[:, :, _VARIANCE] = warp.variances(past[:, :, _LOSS], past[:, :, _VARIANCE])
            past[:, :, _LOSS] = warp.losses(past[:, :, _LOSS])
        cells = Cells(
            description.unit_points, outputs.counts, losses, variances, description.known_variance
        )
        return gather(cells, past, centre, limit, candidates, columns)


@compiled
def _cluster(
    past: Floats, point: Floats, counts: Floats, losses: Floats, variances: Floats
) -> None:
    """Add a batch. When the slots are full, merge the two clusters that lose least by it."""
    for i in range(len(past)):
        if counts[i] == 0:
            continue
        rows = past[i]
        free = np.argmin(rows[:, _COUNT])
        rows[free, _COUNT], rows[free, _LOSS] = counts[i], losses[i]
        rows[free, _VARIANCE], rows[free, _POSITION:] = variances[i], point
        if rows[:, _COUNT].min() > 0:
            first, second, least = 0, 1, np.inf
            for a in range(len(rows)):
                for b in range(a):
                    distance = 0.0
                    for p in range(_POSITION, rows.shape[1]):
                        distance += (rows[a, p] - rows[b, p]) ** 2
                    distance /= 1.0 / rows[a, _COUNT] + 1.0 / rows[b, _COUNT]
                    if distance < least:
                        first, second, least = a, b, distance
            total = rows[first, _COUNT] + rows[second, _COUNT]
            share = rows[second, _COUNT] / total
            for p in range(1, rows.shape[1]):
                weight = share
                if p == _VARIANCE and total > 2:  # A single run has no variance of its own.
                    weight = (rows[second, _COUNT] - 1.0) / (total - 2.0)
                rows[first, p] += weight * (rows[second, p] - rows[first, p])
            rows[first, _COUNT], rows[second, _COUNT] = total, 0.0


@compiled
def _smoothed_variances(data: _Data, targets: Floats, own: bool, fallback: float) -> Floats:
    """Variances at `targets` from nearby data. With `own`, target n is datum n."""
    distances = squared_distances(targets, data.points)
    freedom = data.counts - 1.0
    squares = freedom * data.variances
    result = np.empty(len(targets))
    for n in range(len(targets)):
        if own:
            distances[n, n] = np.inf
        near_squares, near_freedom = 1e-3 * fallback, 1e-3
        for m in range(len(freedom)):
            weight = 1.0 / (distances[n, m] + 0.01) ** 2
            near_squares += weight * squares[m]
            near_freedom += weight * freedom[m]
        result[n] = near_squares / near_freedom
        if own:
            result[n] += (squares[n] - freedom[n] * result[n]) / (freedom[n] + _BORROWED_FREEDOM)
    return result


@compiled
def _remoteness(points: Floats, centre: Floats) -> Floats:
    remoteness = np.empty(len(points))
    for n in range(len(points)):
        distance = 0.01
        for p in range(len(centre)):
            distance += (points[n, p] - centre[p]) ** 2
        remoteness[n] = distance**2
    return remoteness


@compiled
def gather(
    cells: Cells, past: Floats, centre: Floats, limit: int, candidates: Floats, columns: Ints
) -> Sample:
    design, counts, losses, variances, known = cells
    k, (n_points, dimension) = len(counts), design.shape
    limit = min(limit, n_points + past.shape[1])
    sample = Sample(
        np.empty(k, dtype=np.int64),
        np.zeros((k, limit, dimension)),
        np.full((k, limit), -1),
        np.zeros((k, limit)),
        np.zeros((k, limit)),
        np.empty((k, len(columns))),
    )
    of_design, keys = _remoteness(design, centre), np.empty(n_points + past.shape[1])
    runs, own_variances = np.empty(limit), np.empty(limit)
    for i in range(k):
        for b in range(n_points):
            keys[b] = of_design[b] / counts[i, b]
        for n, remoteness in enumerate(_remoteness(past[i, :, _POSITION:], centre)):
            keys[n_points + n] = remoteness / past[i, n, _COUNT]
        size = sample.sizes[i] = min(limit, np.count_nonzero(keys < np.inf))
        for n, b in enumerate(np.argsort(keys)[:size]):
            if b < n_points:
                runs[n], own_variances[n] = counts[i, b], variances[i, b]
                sample.losses[i, n], sample.columns[i, n] = losses[i, b], b
                for p in range(dimension):
                    sample.points[i, n, p] = design[b, p]
            else:
                row = past[i, b - n_points]
                runs[n], own_variances[n] = row[_COUNT], row[_VARIANCE]
                sample.losses[i, n] = row[_LOSS]
                for p in range(dimension):
                    sample.points[i, n, p] = row[_POSITION + p]
        data = _Data(sample.points[i, :size], runs[:size], own_variances[:size])
        if known:
            at_data, at_candidates = data.variances, variances[i][columns]
        else:
            at_data = _smoothed_variances(data, data.points, True, variances[i].mean())
            at_candidates = _smoothed_variances(data, candidates, False, variances[i].mean())
        for n in range(size):
            sample.noise[i, n] = at_data[n] / runs[n]
        for a in range(len(columns)):
            sample.run_variances[i, a] = at_candidates[a]
    return sample
