"""The categorical family."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.numeric import Flags, Floats
from .base import RawFamily
from .draws import Draws

MOST_LABELS = 50


def _key(label: Any) -> str:
    number = isinstance(label, Real)
    return f"{float(label):.15g}" if number else " ".join(str(label).split()).casefold()


@dataclass(frozen=True)
class Categorical(RawFamily):
    """One of a few labels, which are text or numbers. The parameters are their probabilities.

    Args:
        labels: In the order of the parameters; or how many there are, for 0, 1, 2 and so on. By
            default, those in the source's recorded data. Letter case does not matter.
    """

    labels: Any = None

    def __post_init__(self) -> None:
        if self.labels is None:
            return
        labels = range(self.labels) if isinstance(self.labels, int) else self.labels
        if isinstance(labels, str) or not isinstance(labels, Iterable):
            raise InputError(f"Categorical needs a list of labels, not {labels!r}.")
        labels = sorted(labels, key=_key) if isinstance(labels, set | frozenset) else labels
        labels = tuple(x.item() if isinstance(x, np.generic) else x for x in labels)
        if not 2 <= len(set(map(_key, labels))) == len(labels) <= MOST_LABELS:
            raise InputError(
                f"Categorical needs 2 to {MOST_LABELS} different labels, not {labels!r:.80}."
            )
        object.__setattr__(self, "labels", labels)

    @classmethod
    def of(cls, values: Iterable[Any]) -> "Categorical":
        """With the labels that occur."""
        labels = list({_key(value): value for value in reversed(list(values))}.values())
        numeric = all(isinstance(label, Real) for label in labels)
        if numeric:
            return cls(sorted(int(x) if float(x).is_integer() else x for x in labels))
        return cls(sorted(labels, key=_key))

    @property
    def numeric(self) -> bool:
        return all(isinstance(label, Real) for label in self.labels)

    @property
    def codes(self) -> Floats:
        """What stands for each label among numbers: itself, or if they are text its position."""
        return np.array(self.labels if self.numeric else range(len(self.labels)), dtype=float)

    @property
    def requirement(self) -> str:  # type: ignore[override]
        return "one of " + ", ".join(map(repr, self.labels))

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        return {f"probability of {label}": (0.0, 1.0) for label in self.labels}

    def encode(self, values: Iterable[Any]) -> Floats:
        """NaN for what is neither a label nor, where all labels are words, a code."""
        known = dict(zip(map(_key, self.labels), self.codes.tolist(), strict=True))
        coded = not any(key[:1].isdigit() for key in known)
        return np.array(
            [known.get(_key(v), v if coded and isinstance(v, Real) else np.nan) for v in values],
            dtype=float,
        )

    def positions(self, codes: Floats) -> Any:
        order = np.argsort(self.codes)
        return order[self.codes[order].searchsorted(codes)]

    def decode(self, codes: Floats) -> Any:
        labels = np.array(self.labels) if self.numeric else np.fromiter(self.labels, object)
        return labels[self.positions(codes)]

    def counts(self, codes: Floats) -> Floats:
        return np.bincount(self.positions(codes), minlength=len(self.labels)).astype(float)

    def possible(self, values: Floats) -> Flags:
        return np.isin(values, self.codes)

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return np.asarray(self.codes[np.cumsum(theta)[:-1].searchsorted(rng.random(size))])

    def deviations(self, draws: Draws, theta: Floats) -> Floats:
        runs = draws.repeated(np.arange(len(draws.counts)))
        cells = self.positions(draws.values) * len(draws.counts) + runs
        seen = np.bincount(cells, minlength=theta.size).reshape(theta.shape)
        return np.asarray(seen - draws.counts * theta)

    def rough_fit(self, values: Floats) -> Floats:
        return self.counts(values) / len(values)
