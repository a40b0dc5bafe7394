"""What a report says of each input: numbers in the user's units, as functions of θ."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...belief.inputs.raw import samples_in
from ...belief.public import Belief, model_of
from ...families import Empirical, Family, Records
from ...families.labels import label_columns
from ...families.sample import Sample
from ...support.numeric import Floats
from ..record.accounts import Accounts
from .facts import InputEstimate

_MOST_LABELS = 8
_DEVIATION = "standard deviation"


class Quantity(NamedTuple):
    source: int
    name: str
    of: Callable[[Floats], Floats]
    """From (n, P) values of θ."""


def shown_parameters(belief: Belief) -> list[int]:
    """All but the summaries of observed values that only the regression needs."""
    space, shown = belief.description.space, list[int]()
    samples = samples_in(space, model_of(belief).observation)
    for n, (source, columns) in enumerate(zip(space.sources, space.columns, strict=True)):
        if isinstance(source.family, Empirical):
            shown += [columns.start + p for p in source.family.shown_parameters(samples[n].values)]
        else:
            shown += range(columns.start, columns.stop)
    return shown


def _moment(family: Family, columns: slice, name: str, thetas: Floats) -> Floats:
    distribution = family.to_scipy(thetas[:, columns].T)
    return np.asarray(distribution.mean() if name == "mean" else distribution.std())


def plain_quantities(belief: Belief) -> Iterator[Quantity]:
    """A shape or a log variance means little to a reader, so a mean and a deviation stand in."""
    space, shown = belief.description.space, shown_parameters(belief)
    for n, (source, columns) in enumerate(zip(space.sources, space.columns, strict=True)):
        family = source.family
        if len(family.domain) == 2 and type(family).to_scipy is not Family.to_scipy:
            for name in ("mean", _DEVIATION):
                yield Quantity(n, name, partial(_moment, family, columns, name))
            continue
        for p, name in enumerate(family.domain, columns.start):
            if p in shown:
                plain = _DEVIATION if name == "deviation" else name
                yield Quantity(n, plain, partial(np.take, indices=p, axis=1))


def plain_estimates(belief: Belief, thetas: Floats, accounts: Accounts) -> Iterator[InputEstimate]:
    """`thetas` are draws from the posterior."""
    names, mode = accounts.terms.sources, belief.mode()[None]
    for source, name, of in plain_quantities(belief):
        low, high = np.quantile(of(thetas), [0.025, 0.975]).tolist()
        yield InputEstimate(names[source], name, float(of(mode)[0]), (low, high))
    for n in range(len(names)):
        yield from _label_shares(accounts, n)


def _label_shares(accounts: Accounts, n: int) -> Iterator[InputEstimate]:
    """Of the commonest labels of a source with no family."""
    from scipy.special import betaincinv

    source, values = accounts.problem.sources[n], Sample.joined(accounts.batches(n)).values
    if isinstance(source.family, Records) or not label_columns(values).any():
        return
    codes, counts = np.unique(values, return_counts=True)
    for at in np.argsort(-counts, kind="stable")[:_MOST_LABELS]:
        hits, misses = counts[at], len(values) - counts[at]
        low, high = betaincinv(hits, misses, [0.025, 0.975]).tolist() if misses else (1.0, 1.0)
        name = f"share of {source.model.written(codes[at])}"
        yield InputEstimate(source.name, name, float(hits / len(values)), (low, high))
