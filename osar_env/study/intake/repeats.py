"""Notice values that were told before: as they were, within a longer log, or with a few changed."""

import numpy as np

from ...core.source_model import SourceModel
from ...errors import InputError
from ...families.sample import Sample, tick_of
from ...support.numeric import Floats

_CHANCE = np.log(1e-4)
_WINDOW = 200
_MOST_CHANGED = 0.25
"""The share of a batch that may differ in what is still a copy of it."""


def refuse_repeat(model: SourceModel, sample: Sample, batches: list[Sample]) -> None:
    """The first of `batches` is what was in hand."""
    count = f"these {sample.size} observations of {model.name!r}"
    if found := repeated_part(sample.keys, [batch.keys for batch in batches]):
        raise InputError(
            f"{found} of {count} were told before. Leave them out (--skip, --count), or if they "
            "are really new say so (--again)."
        )
    firsts = np.cumsum([0, *(batch.size for batch in batches[:-1])]).tolist()
    for first, known in [(0, Sample.joined(batches)), *zip(firsts, batches, strict=True)]:
        pairs = paired_with_copy(sample.keys, known.keys)
        if changed := np.flatnonzero(sample.keys[pairs[0]] != known.keys[pairs[1]]).tolist():
            new, old = pairs[:, changed[0]].tolist()
            change = _change(model, sample.values[new], known.values[old])
            raise InputError(
                f"Most of {count} were told before, but number {new + 1} {change}. To correct "
                f"it, run `osar study correct FILE --source {model.name!r} {first + old + 1} "
                "VALUE`. If all are really new, say so (--again)."
            )


def _change(model: SourceModel, new: Floats, old: Floats) -> str:
    now, before = model.written(new), model.written(old)
    if isinstance(now, dict):
        column = next(name for name in now if now[name] != before[name])
        return f"has {now[column]!r} as its {column!r}, where it had {before[column]!r}"
    return f"is {now!r:.200}, where it was {before!r:.200}"


def paired_with_copy(values: Floats, known: Floats) -> np.ndarray:
    """(2, n): places in `values` and their places in `known`, if those are a copy with few changes.

    The copy may have grown or shrunk at one end, or be in another order. With no copy, n is 0.
    """
    size = min(len(values), len(known))
    if size < 3:
        return np.empty((2, 0), dtype=int)
    odds = _log_chances(values, known)
    ours, theirs = np.arange(len(values)), np.arange(len(known))
    for order in (theirs, theirs[::-1]):
        for end in (slice(size), slice(-size, None)):
            pairs = np.array([ours[end], order[end]])
            is_equal = values[pairs[0]] == known[pairs[1]]
            changes = size - is_equal.sum()
            chance = odds[pairs[0][is_equal]].sum() + (changes + 1) * np.log(size)
            if changes <= _MOST_CHANGED * size and chance < 2 * _CHANCE:
                return pairs
    is_known, is_kept = np.isin(values, known), np.isin(known, values)
    chance = np.minimum(odds[is_known] + np.log(len(known)), 0.0).sum()
    if len(values) == len(known) and is_kept.mean() >= 1 - _MOST_CHANGED and chance < 2 * _CHANCE:
        changes = min((~is_known).sum(), (~is_kept).sum())
        return np.array([ours[~is_known][:changes], theirs[~is_kept][:changes]])
    return np.empty((2, 0), dtype=int)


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
