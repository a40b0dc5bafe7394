"""Notice what was probably told by mistake."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ...errors import InputError
from ...families import Categorical
from ...families.order import is_sorted
from ...families.outliers import far_out
from ...families.sample import Sample, tick_of
from ...families.together import Series, ties_of
from ...support.numeric import Floats
from ..record.accounts import Accounts
from ..record.entries import Entry, Point

_CHANCE = np.log(1e-4)
_WINDOW, _MOST_COMPARED = 200, 5000
_FALSE_TIE = 0.005
"""Less than `osar fit` allows, since a study looks again whenever it is told more."""


def refuse_repeat(name: str, values: Floats, batches: list[Floats]) -> None:
    """Catch a batch told twice, and a log that has grown at either end or been sorted."""
    if not len(values):
        raise InputError(f"There are no observations to tell for {name!r}.")
    if found := repeated_part(values, batches):
        raise InputError(
            f"{found} of these {len(values)} observations of {name!r} were told before. Leave them "
            "out (--skip, --count), or if they are really new say so (--again)."
        )


def repeated_part(values: Floats, batches: list[Floats]) -> str | None:
    """The first of `batches` is what was in hand."""
    if any(np.array_equal(batch, values) for batch in batches[1:]):
        return f"The first {len(values)}"
    known = np.concatenate(batches)
    if not len(known):
        return None
    odds = _log_chances(values, known)
    pairs = [(known, values), (known[::-1], values), *((b, values) for b in batches if len(b))]
    start, size = max((_overlap(*pair, odds) for pair in pairs), key=lambda found: found[1])
    if size:
        ends = "first" if start == 0 else "last" if start + size == len(values) else None
        return f"The {ends} {size}" if ends else f"Numbers {start + 1} to {start + size}"
    for batch in batches:
        inside = np.isin(values, batch)
        by_chance = np.minimum(odds[inside] + np.log(len(values)), 0.0).sum()
        if len(batch) and np.isin(batch, values).all() and by_chance < _CHANCE:
            return f"Some {len(batch)}"
    return None


def _log_chances(values: Floats, known: Floats) -> Floats:
    """For each value, that of a fresh observation being equal to it."""
    everything = np.concatenate([values, known])
    points, places, counts = np.unique(everything, return_inverse=True, return_counts=True)
    tick = tick_of(everything) if len(points) > 2 else np.inf
    spread = np.subtract(*np.quantile(everything, [0.75, 0.25])) or np.inf
    by_rounding = 1e-6 if tick is None else min(tick, 1e300) / (2 * spread)
    # A repeat itself makes two of each, so only more than that shows a common value.
    chances = np.maximum(
        (counts - 2) / max(len(everything) - 2, 1), np.clip(by_rounding, 1e-6, 0.3)
    )
    if len(points) <= 2 or np.isinf(spread):
        chances = counts / len(everything)
    return np.asarray(np.log(chances[places[: len(values)]]))


def _overlap(earlier: Floats, values: Floats, odds: Floats) -> tuple[int, int]:
    """The start in `values` and the size of a stretch that the two share beyond chance."""
    if not len(earlier):
        return 0, 0
    shifts = np.append(
        np.flatnonzero(values == earlier[0])[:_WINDOW],
        -np.flatnonzero(earlier == values[0])[:_WINDOW],
    )
    best = 0, 0
    for shift in shifts.tolist():
        start, skipped = max(shift, 0), max(-shift, 0)
        size = min(len(values) - start, len(earlier) - skipped)
        head = min(size, _WINDOW)
        if size > max(best[1], 1) and np.array_equal(
            values[start:][:head], earlier[skipped:][:head]
        ):
            chance = odds[start : start + size].sum() + np.log(len(values) + len(earlier))
            if chance < _CHANCE and np.array_equal(values[start:][:size], earlier[skipped:][:size]):
                best = start, size
    return best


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
