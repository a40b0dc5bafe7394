"""What the runs of an ask draw from, for each `Empirical` or `Records` source.

An ask keeps a source's values and their counts. If those are too many to write down in every ask,
it keeps only how many observations the source then had.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...belief.inputs.bootstrap import Bootstrap
from ...env.ledger import Tables
from ...env.seeds import table_seed
from ...families.empirical import MOST_LISTED, DiscreteDistribution, Reweighting
from ...families.records import as_rows
from ...support.numeric import Floats
from .entries import Entry, entropy_of

ValueCounts = tuple[Any, Floats]
"""Values, and their counts."""


def kept_counts(bootstrap: Bootstrap) -> list[Any]:
    shown, counts, _ = bootstrap.support
    if len(counts) > MOST_LISTED:
        return [bootstrap.sample.size]
    return list(DiscreteDistribution(shown, counts).as_lists().values())


def tables_of(
    entries: list[Entry],
    seed: int,
    sources: list[str],
    links: list[int],
    counts_of_first: Callable[[int, int], ValueCounts],
) -> list[Tables]:
    """Each run's, by the index among `sources`.

    `links` has the place in θ of each one's link. `counts_of_first` takes an index and a count.
    """
    known: dict[tuple[int, int], ValueCounts] = {}
    found: list[Tables] = [{} for _ in entries]
    for entry, tables in zip(entries, found, strict=True):
        for n, *kept in entry.ask.get("tallies", ()):
            assert entry.block is not None
            source, key = sources.index(entry.terms.sources[n]), (id(entry.ask), n)
            if key not in known:
                known[key] = counts_of_first(source, *kept) if len(kept) == 1 else _read(*kept)
            own_seed = table_seed(entropy_of(seed), n, entry.block)
            tables[source] = Reweighting(*known[key], own_seed, entry.theta[links[source]])
    return found


def _read(values: Any, counts: list[float]) -> ValueCounts:
    if isinstance(values, dict):
        return as_rows(values), np.array(counts)
    return np.array(values, object if isinstance(values[0], str) else float), np.array(counts)
