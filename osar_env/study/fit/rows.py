"""`osar fit` on several columns: whether they go together, and a picture of that."""

from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...data import read_observations
from ...families import Records
from ...families.labels import label_columns
from ...families.together import Series, Tie, ties_of
from ...support.labels import shortened
from ...support.style import COLOURS, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TESTED, _MOST_DOTS, _MOST_PANELS, _MOST_LABELS = 20_000, 3000, 6, 20


class FittedRows(NamedTuple):
    family: Records
    rows: Any
    ties: list[Tie]


def fit_rows(file: Path, family: Records, reading: dict[str, Any]) -> FittedRows:
    rows = read_observations(file, family=family, **reading)
    values = family.encode(rows)
    columns = list(map(Series, family.columns, values.T, label_columns(values).tolist()))
    return FittedRows(family, rows, ties_of(combinations(columns, 2), _MOST_TESTED))


def rows_figure(fitted: FittedRows) -> "Figure":
    """The pairs that go together most clearly. Labels and counts are jittered."""
    ties, rng = fitted.ties[:_MOST_PANELS], np.random.default_rng(0)
    rows, across = fitted.rows[:: len(fitted.rows) // _MOST_DOTS + 1], min(len(ties), 3)
    down = -(-len(ties) // across)
    figure = new_figure(4 * across + 0.5, 3.7 * down)
    for place, tie in enumerate(ties, 1):
        panel, points = figure.add_subplot(down, across, place), []
        for axis, name in ((panel.xaxis, tie.first), (panel.yaxis, tie.second)):
            values = rows[name]
            if values.dtype == object:
                labels, values = np.unique(values, return_inverse=True)
                texts = shortened(labels.tolist(), 16) if len(labels) <= _MOST_LABELS else []
                axis.set_ticks(range(len(texts)), list(map(literal, texts)))
            points.append(values + (values.dtype.kind == "i") * rng.uniform(-0.2, 0.2, len(values)))
            axis.set_label_text(literal(name[:40]))
        panel.plot(*points, ".", ms=4, alpha=0.5, color=COLOURS[0] if tie.is_plain else "0.5")
        title = "They go together" if tie.is_plain else "No tie shows"
        panel.set_title(title + ("" if tie.correlation is None else f" ({tie.correlation:+.2f})"))
    return figure
