"""Simulation outputs as beliefs need them: losses, usable variances and the runs at past MAPs."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..core.description import Description
from ..support.fast.compiling import compiled
from ..support.numeric import Floats, Observation, average

Moments = tuple[float, ...]
"""Of some runs: their count, mean and summed squared deviations."""


class MovingRuns(NamedTuple):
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
    batch: MovingRuns | None
    """The runs at the moving point that the latest update brought."""

    def __init__(self, description: Description) -> None:
        self._description = description
        self._floor = 0.0
        k, known = description.n_solutions, description.known_variance
        self._moving, self._added = np.zeros((3, k)), np.zeros((3, k))
        estimated = k if description.has_moving_point and not known else 0
        self._recent_variances = np.zeros(estimated)
        self._history = [deque[Moments]([(0.0, 0.0, 0.0)]) for _ in range(estimated)]
        self._constant = known and not (description.continuous or description.follows_posterior)
        self.batch = None

    def update(self, observation: Observation) -> None:
        description, first = self._description, not self._floor
        self.counts, means = observation["counts"], observation["means"]
        self.losses = -means if description.maximize else means
        variances, known = observation["variances"], description.known_variance
        if description.follows_posterior and not self.counts.all():
            # A solution with no runs must not look good.
            worst = self.losses.max() + np.ptp(self.losses) + 1.0
            self.losses = np.where(self.counts > 0, self.losses, worst)
        if first and self.counts.any():
            self._floor = _floor(self.counts, means, variances)
        if description.has_moving_point:
            self._follow_moving_point(observation)
        if first or not self._constant:
            recent = self._recent_variances
            self.variances = _usable(variances, self.counts, known, self._floor, recent)

    def _follow_moving_point(self, observation: Observation) -> None:
        self.batch = None
        if _advance(self._moving, self._added, self.counts, self.losses, observation["variances"]):
            added = self._added.copy()
            self.batch = MovingRuns(observation["last_moving_point"], added[0], added[1], added[2])
            if not self._description.known_variance:
                self._estimate_recent_variances(added[0].nonzero()[0].tolist())

    def _estimate_recent_variances(self, changed: list[int]) -> None:
        for i in changed:
            history, now = self._history[i], tuple(self._moving[:, i].tolist())
            history.append(now)
            # Whole batches are dropped while at least half of the runs, and two, remain.
            while history[1][0] <= min(now[0] / 2, now[0] - 2):
                history.popleft()
            count, _, squares = _subtract(now, history[0])
            self._recent_variances[i] = squares / max(count - 1, 1)


def _floor(counts: Floats, means: Floats, variances: Floats) -> float:
    seen = counts > 0
    offsets = means[seen] - average(means[seen])
    spread = offsets @ offsets / len(offsets) + average(variances[seen])
    return float(1e-12 * spread) if spread > 0 else 1e-12


@compiled
def _advance(
    moving: Floats, added: Floats, counts: Floats, losses: Floats, variances: Floats
) -> bool:
    """Bring the last column's (3, k) moments up to date, and write the new runs' into `added`."""
    found = False
    for i in range(len(counts)):
        now = counts[i, -1], losses[i, -1], variances[i, -1] * max(counts[i, -1] - 1.0, 0.0)
        new = _subtract(now, (moving[0, i], moving[1, i], moving[2, i]))
        for row in range(3):
            moving[row, i], added[row, i] = now[row], new[row]
        found |= new[0] > 0
    return found


@compiled
def _subtract(whole: Moments, part: Moments) -> Moments:
    """Of the runs that are in `whole` and not in `part`."""
    count = whole[0] - part[0]
    if count <= 0:
        return 0.0, 0.0, 0.0
    shift = (whole[1] - part[1]) * whole[0] / count
    between = shift**2 * part[0] * count / whole[0]
    return count, part[1] + shift, max(whole[2] - part[2] - between, 0.0) if count > 1 else 0.0


@compiled
def _usable(variances: Floats, counts: Floats, known: bool, floor: float, recent: Floats) -> Floats:
    usable = variances.copy()
    for i in range(len(recent)):
        usable[i, -1] = recent[i]
    for i in range(len(counts)):
        fallback = floor
        if not known:
            squares = freedom = 0.0
            for b in range(counts.shape[1]):
                freedom += max(counts[i, b] - 1.0, 0.0)
                squares += max(counts[i, b] - 1.0, 0.0) * usable[i, b]
            fallback = max(squares / max(freedom, 1.0), floor)
        for b in range(counts.shape[1]):
            usable[i, b] = usable[i, b] if usable[i, b] > floor else fallback
    return usable
