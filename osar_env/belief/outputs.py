"""Simulation outputs as beliefs need them: losses, usable variances and the runs at past MAPs."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..description import Description
from ..numeric import Floats, Observation, compiled


class Batch(NamedTuple):
    """Each solution's runs at one position of the moving point."""

    point: Floats
    counts: Floats
    losses: Floats
    squares: Floats
    """Squared deviations from the batch's own mean, summed."""


class Outputs:
    """Follows an episode's observations. It must see each one, since the moving point moves.

    A variance of 0 would make a cell infinitely precise. Estimated, it is replaced by the
    solution's pooled variance; known, or pooled to 0 too, by a tiny share of the means' spread.
    """

    counts: Floats
    losses: Floats
    variances: Floats
    """Like the two above, (k, C). Estimated at the moving point from the recent half of runs."""
    batch: Batch | None
    """The runs at the moving point that the latest update brought."""

    def __init__(self, description: Description) -> None:
        self._description = description
        self._floor = 0.0
        self._moving = np.zeros((3, description.n_solutions))
        self._history: list[deque[Floats]] = [deque([row]) for row in self._moving.T]
        self._recent_variances = np.zeros(description.n_solutions)
        self.batch = None

    def update(self, observation: Observation) -> None:
        description = self._description
        self.counts, means = observation["counts"], observation["means"]
        self.losses = -means if description.maximize else means
        variances = observation["variances"]
        if not self._floor:
            seen = self.counts > 0
            spread = means[seen].var() + variances[seen].mean()
            self._floor = 1e-12 * spread if spread > 0 else 1e-12
        if description.has_moving_point:
            self._follow_moving_point(observation)
            if not description.known_variance:
                variances = variances.copy()
                variances[:, -1] = self._recent_variances
        self.variances = _usable(variances, self.counts, description.known_variance, self._floor)

    def _follow_moving_point(self, observation: Observation) -> None:
        moving = _moments(self.counts, self.losses, observation["variances"])
        added = _subtract(moving, self._moving)
        self._moving = moving
        changed = added[0].nonzero()[0]
        self.batch = Batch(observation["last_moving_point"], *added) if changed.size else None
        if self._description.known_variance or self.batch is None:
            return
        for i in changed:
            history = self._history[i]
            history.append(moving[:, i])
            # Whole batches are dropped while at least half of the runs, and two, remain.
            while history[1][0] <= min(moving[0, i] / 2, moving[0, i] - 2):
                history.popleft()
        recent = _subtract(moving, np.array([history[0] for history in self._history]).T.copy())
        self._recent_variances = recent[2] / np.maximum(recent[0] - 1, 1)


@compiled
def _moments(counts: Floats, losses: Floats, variances: Floats) -> Floats:
    """(3, k): count, mean and summed squared deviations in the last column of the cells."""
    moments = np.empty((3, len(counts)))
    for i in range(len(counts)):
        moments[0, i], moments[1, i] = counts[i, -1], losses[i, -1]
        moments[2, i] = variances[i, -1] * max(counts[i, -1] - 1.0, 0.0)
    return moments


@compiled
def _subtract(whole: Floats, part: Floats) -> Floats:
    """The moments of the runs that are in `whole` and not in `part`."""
    rest = np.zeros_like(whole)
    for i in range(whole.shape[1]):
        count = whole[0, i] - part[0, i]
        if count > 0:
            shift = (whole[1, i] - part[1, i]) * whole[0, i] / count
            between = shift**2 * part[0, i] * count / whole[0, i]
            rest[0, i], rest[1, i] = count, part[1, i] + shift
            rest[2, i] = max(whole[2, i] - part[2, i] - between, 0.0) if count > 1 else 0.0
    return rest


@compiled
def _usable(variances: Floats, counts: Floats, known: bool, floor: float) -> Floats:
    usable = np.empty_like(variances)
    for i in range(len(counts)):
        fallback = floor
        if not known:
            squares = freedom = 0.0
            for b in range(counts.shape[1]):
                freedom += max(counts[i, b] - 1.0, 0.0)
                squares += max(counts[i, b] - 1.0, 0.0) * variances[i, b]
            fallback = max(squares / max(freedom, 1.0), floor)
        for b in range(counts.shape[1]):
            usable[i, b] = variances[i, b] if variances[i, b] > floor else fallback
    return usable
