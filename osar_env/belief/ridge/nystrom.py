"""Nyström regression: the design's kernel functions and the MAP's, fitted to runs at past MAPs too.

This is the paper's Proposition 3. `border.py` has its algebra.
"""

from typing import Any

import numpy as np

from ...core.description import Description
from ...support.fast.bundle import Bundle
from ...support.fast.compiling import compiled
from ...support.numeric import Flags, Floats, Observation
from ..outputs import Outputs
from .border import MAX_PAST_POINTS, Border, merge_older_half, move, new_border, solve, store
from .prediction import STRIP, Kept, predict
from .regression import NOISE_FLOOR, KernelRegression

_NONE_KEPT = np.empty((0, STRIP))


class NystromRegression(KernelRegression):
    """`losses` has the moving point's in its last column."""

    def __init__(self, description: Description) -> None:
        super().__init__(description)
        self.borders = Bundle[Border]()
        self._solved_at: list[float] = []
        self._most_past = 0
        self._solved = False

    def follow(self, outputs: Outputs, observation: Observation) -> None:
        """`update`, then take in the runs at the last MAP and move to the new one."""
        description, first = self._description, not self.groups
        self.update(outputs)
        if first:
            self.borders = Bundle(map(new_border, self.groups))
        if (batch := outputs.batch) is not None:
            if self._most_past == MAX_PAST_POINTS:
                self._make_room(batch.counts)
            # A known variance belongs to the point where the runs were made, not to the new MAP.
            stale = description.known_variance and not first
            runs = batch.counts, batch.losses, self._variances if stale else outputs.variances
            point = description.space.to_unit(batch.point)
            self._most_past = _add(
                self.groups.packed, self.borders.packed, point, *runs, self._changed
            )
        self._variances: Floats = outputs.variances
        self._mode, self._solved = observation["moving_point"].tolist(), False

    def _make_room(self, counts: Floats) -> None:
        for group, border in zip(self.groups, self.borders, strict=True):
            if border.past.size[0] == MAX_PAST_POINTS and counts[group.members].any():
                merge_older_half(group, border.past)

    def settled(self) -> tuple[Any, Any]:
        """The packed groups and borders. The solves wait until now: an environment seldom asks."""
        packed = self.groups.packed, self.borders.packed
        if not self._solved:
            if moved := self._mode != self._solved_at:
                self._unit_mode = self._description.space.to_unit(np.array(self._mode))
            _solve(*packed, self._unit_mode, moved, self._changed)
            self._solved_at, self._solved, self._fitted = self._mode, True, False
        return packed

    @property
    def losses(self) -> Floats:
        packed = self.settled()
        if not self._fitted:
            _fit_cells(*packed, self._losses)
            self._fitted = True
        return self._losses

    def predict(self, thetas: Floats) -> Floats:
        """(k, n) losses at (n, P) values of θ."""
        return self.predict_rows(np.ascontiguousarray(thetas.T))

    def predict_rows(self, rows: Floats, kept: Kept | None = None) -> Floats:
        """The same for (P, n) values. `kept` saves time where they are the same again and again."""
        return self._predict(rows, kept, False)[0]

    def predict_and_average(self, rows: Floats) -> tuple[Floats, Floats]:
        """`predict_rows`, and the `average_features` of those values."""
        return self._predict(rows, None, True)

    def _predict(self, rows: Floats, kept: Kept | None, averaging: bool) -> tuple[Floats, Floats]:
        space, losses = self._description.space, np.empty((len(self._losses), rows.shape[1]))
        strips, known = (_NONE_KEPT, False) if kept is None else kept.strips_for(self.groups, rows)
        points = rows, space.lower, space.widths
        return losses, predict(*self.settled(), points, strips, known, averaging, losses)


@compiled
def _add(
    groups: Any,
    borders: Any,
    point: Floats,
    counts: Floats,
    losses: Floats,
    variances: Floats,
    changed: Flags,
) -> int:
    """Take in all k solutions' runs at a past MAP. Returns the most that any group has."""
    most = 0
    for n, group in enumerate(groups):
        information, past = np.empty((2, len(group.members))), borders[n].past
        for g, i in enumerate(group.members):
            precision = counts[i] / max(variances[i, -1], NOISE_FLOOR * group.amplitudes[g])
            information[0, g] = precision
            information[1, g] = precision * (losses[i] - group.constants[g])
            changed[i] |= counts[i] > 0
        store(group, past, point, information)
        most = max(most, past.size[0])
    return most


@compiled
def _solve(groups: Any, borders: Any, point: Floats, moved: bool, changed: Flags) -> None:
    for n, group in enumerate(groups):
        due = moved
        for i in group.members:
            due, changed[i] = due or changed[i], False
        if moved:
            move(group, borders[n], point)
        if due:
            solve(group, borders[n], point)


@compiled
def _fit_cells(groups: Any, borders: Any, fitted: Floats) -> None:
    for n, group in enumerate(groups):
        border = borders[n]
        at_design = np.dot(border.weights, group.basis.by_feature)
        at_mode = border.weights @ border.features
        residual = 1.0 - border.features @ border.features
        for g, i in enumerate(group.members):
            for b in range(at_design.shape[1]):
                fitted[i, b] = group.constants[g] + at_design[g, b]
            fitted[i, -1] = group.constants[g] + at_mode[g] + border.coefficients[g, -1] * residual
