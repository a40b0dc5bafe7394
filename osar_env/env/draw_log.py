"""Gather what runs drew: from their `Inputs`, or from a simulator's own report."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.outputs import report_names
from ..core.source_model import SourceModel
from ..core.space import ParameterSpace
from ..errors import InputError, OutputError
from ..families import Empirical
from ..families.draws import Draws
from ..support.numeric import Floats
from .inputs import Inputs
from .ledger import Drawn

_MOST_KEPT = 2**15
"""Values of one source. Short runs are summed up together, since each sum takes NumPy some time."""


def _encoded(source: SourceModel, values: Any) -> Floats:
    """Labels and rows as their observations are kept."""
    if isinstance(source.family, Empirical) and values.dtype.kind in "OUV":
        return source.family.encode(values)
    return np.asarray(values, dtype=float)


class _Kept:
    """The values of one source that are yet to be summed up."""

    def __init__(self) -> None:
        self.runs: list[int] = []
        self.counts: list[int] = []
        self.parts: list[Any] = []
        self.size = 0


class DrawLog:
    """Of n runs."""

    def __init__(self, space: ParameterSpace, thetas: Floats) -> None:
        self._space = space
        self._thetas = thetas
        self._drawn = Drawn.nothing(thetas)
        self._kept = [_Kept() for _ in space.sources]
        self._is_silent = np.zeros((len(space.sources), len(thetas)), dtype=bool)
        self._by_name = False
        self.reports: dict[str, Floats] = {}
        """By the output's name, each run's value, or NaN."""
        self.reported: list[int] = []
        """The sources that those are of. `finish` finds them."""
        self.offset = 0
        """Added to each run's number, for a caller that makes one run at a time."""

    def add_inputs(self, run: int, inputs: Inputs) -> None:
        self._by_name = True
        run += self.offset
        for n, opened in inputs.opened.items():
            parts = opened.all_drawn()
            if parts is None:
                self._is_silent[n, run] = True
            elif parts:
                kept = self._kept[n]
                kept.runs.append(run)
                kept.counts.append(sum(map(len, parts)))
                kept.parts += parts
                kept.size += kept.counts[-1]
                if kept.size > _MOST_KEPT:
                    self._sum_up(n)

    def _sum_up(self, n: int) -> None:
        source, columns, kept = self._space.sources[n], self._space.columns[n], self._kept[n]
        self._kept[n] = _Kept()
        values = kept.parts[0] if len(kept.parts) == 1 else np.concatenate(kept.parts)
        draws = Draws(_encoded(source, values), np.array(kept.counts))
        with np.errstate(all="ignore"):
            sums = source.family.deviations(draws, self._thetas[kept.runs, columns].T)
        told = slice(columns.start, columns.start + len(sums))
        is_usable = np.isfinite(sums).all(axis=0)  # θ may lie at the very end of its domain.
        self._drawn.points[kept.runs, told] += np.where(is_usable, sums / draws.counts, 0.0).T
        self._drawn.counts[kept.runs, told] = draws.counts[:, None]
        self._is_silent[n, kept.runs] = ~is_usable

    def add_reports(self, runs: int | slice, reports: Mapping[str, Any]) -> None:
        """`reports` are the outputs with the names of `report_names`."""
        for name, value in reports.items():
            if name not in self.reports:
                self.reports[name] = np.full(len(self._thetas), np.nan)
            try:
                self.reports[name][self.offset :][runs] = value
            except (TypeError, ValueError):
                raise OutputError(
                    f"{name!r} must be one number for each run, not {value!r:.60}."
                ) from None

    def _take_report(self, n: int, totals: Floats, counts: Floats) -> None:
        source, columns = self._space.sources[n], self._space.columns[n]
        is_told = ~(np.isnan(totals) & np.isnan(counts))
        totals, counts = totals[is_told], counts[is_told]
        if not (np.isfinite(totals + counts).all() and counts.min(initial=0) >= 0):
            total_name, count_name = report_names(source.name)
            raise OutputError(
                f"A run that reports its draws of {source.name!r} needs both {total_name!r} and "
                f"{count_name!r}, as finite numbers, and a count of at least 0."
            )
        theta = self._thetas[is_told, columns].T
        try:
            mean = source.family.moments(theta)[0]
        except InputError as error:
            raise OutputError(f"Source {source.name!r} cannot be reported: {error}") from None
        # With no draws the total is usually 0, but a clock may run without ticking.
        shifts = (totals - counts * mean) / source.family.mean_slope(theta) / counts.clip(1)
        self._drawn.counts[is_told, columns] = -1.0
        self._drawn.points[is_told, columns.start] = theta[0] + shifts
        self._drawn.counts[is_told, columns.start] = counts
        self.reported.append(n)

    def by_name(self) -> Drawn:
        """What was drawn through `Inputs`. Call it once all runs are made."""
        for n, columns in enumerate(self._space.columns if self._by_name else ()):
            if self._kept[n].runs:
                self._sum_up(n)
            counts = self._drawn.counts[:, columns]
            # The other runs drew nothing, which is a count like any other.
            is_told = (counts > 0).any(axis=0) | (counts < 0).all()
            counts[:, is_told] = counts[:, is_told].clip(0)
            counts[self._is_silent[n]] = -1.0
        return self._drawn

    def finish(self) -> Drawn:
        """The same, but where the simulator has reported, with its report."""
        self.by_name()
        unread = dict(self.reports)
        missing = np.full(len(self._thetas), np.nan)
        for n, source in enumerate(self._space.sources):
            total_name, count_name = report_names(source.name)
            if total_name in unread or count_name in unread:
                totals = unread.pop(total_name, missing)
                self._take_report(n, totals, unread.pop(count_name, missing))
        for name in unread:
            known = ", ".join(map(repr, self._space.indices))
            raise OutputError(f"The output {name!r} names no source. They are {known:.200}.")
        return self._drawn
