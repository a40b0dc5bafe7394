"""Notice what was probably told by mistake."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ...families import Categorical
from ...families.order import is_sorted
from ...families.outliers import far_out
from ...families.sample import Sample
from ...families.together import Series, ties_of
from ..record.accounts import Accounts
from ..record.entries import Entry, Point

_MOST_COMPARED = 5000
_FALSE_TIE = 0.005
"""Less than `osar fit` allows, since a study looks again whenever it is told more."""


def questioned_outputs(counted: list[Entry], judged: list[str]) -> dict[int, str]:
    made = [entry for entry in counted if entry.output is not None]
    found, groups = {}, np.array([entry.solution for entry in made])
    for name in (judged or [""]) if any(entry.unchecked for entry in made) else ():
        values = np.array([entry.output_named(name) if judged else entry.output for entry in made])
        for n, centre in far_out(values, groups):
            if made[n].unchecked:
                found[made[n].number] = (
                    f"Is the {name or 'output'} of run {made[n].number} really {values[n]:.10g}? "
                    f"Most are near "
                    f"{centre:.4g}. Give `osar study correct` the right value, or the same to "
                    f"confirm it."
                )
    return found


def has_equal_replications(counted: list[Entry]) -> bool:
    """Runs of one solution at one θ, with other seeds, that always give the same output."""
    groups: dict[tuple[int | None, Point], list[Entry]] = {}
    for entry in counted:
        if entry.output is not None:
            groups.setdefault((entry.solution, entry.theta), []).append(entry)
    repeated = [group for group in groups.values() if len(group) > 1]
    constant = all(len({(e.output, *e.named.values()) for e in group}) == 1 for group in repeated)
    return constant and len({group[0].output for group in repeated}) >= 3


EQUAL_REPLICATIONS = (
    "Runs with different seeds give equal outputs, so the confidence cannot be trusted. Draw from "
    "the `rng`, inputs or seed that each run is given, and then `accept --discard-runs`. If the "
    "model has no randomness, give the problem variance=0."
)


def shared_rows(accounts: Accounts) -> Iterator[str]:
    """Sources whose n-th observations go together must have come from the same rows."""
    columns = []
    for n, source in enumerate(accounts.problem.sources):
        values = Sample.joined(accounts.batches(n)).values
        if values.ndim == 1:
            columns.append(Series(source.name, values, isinstance(source.family, Categorical)))
    # Two columns that were each sorted rise together, wherever they came from.
    shuffled = {column.name for column in columns if not is_sorted(column.values)}
    pairs = [(a, b) for a, b in combinations(columns, 2) if shuffled & {a.name, b.name}]
    for tie in ties_of(pairs, _MOST_COMPARED, _FALSE_TIE)[:1]:
        if tie.is_plain:
            yield (
                f"The sources {tie}, row by row. The study draws them apart, so its answer can be "
                "wrong at any confidence. Make them one source, with the family "
                f"Records([{tie.first!r}, {tie.second!r}])."
            )
