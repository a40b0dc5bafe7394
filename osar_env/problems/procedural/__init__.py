"""`procedural`: problems whose every trait is drawn. See docs/procedural.md."""

import copy
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ...core.problem import Problem
from ...errors import InputError, require_flag, require_known
from .generator import Ranges, draw_task
from .simulators import SEEN, SURFACE, UNSEEN
from .simulators import SIMULATORS as SIMULATORS
from .stating import as_problem
from .task import MOST_SOLUTIONS, MOST_SOURCES, TASK

SEEDS_PER_SPLIT = 2**61
SPLITS = {"train": 0, "validation": SEEDS_PER_SPLIT, "test": 2 * SEEDS_PER_SPLIT}
_LIMITS = {
    "solutions": (2, MOST_SOLUTIONS),
    "budget": (4, 3000),
    "observations": (1, 100_000),
    "in_hand": (1, 10_000),
    "length": (1, 100),
    "most_sources": (1, MOST_SOURCES),
}
"""What each range may be set to. The probabilities lie between 0 and 1."""


def _checked(name: str, given: Any, limits: tuple[float, float]) -> Any:
    """A range is a pair, or one number for both ends."""
    is_pair = isinstance(Ranges._field_defaults[name], tuple)
    ends = list(given) if is_pair and isinstance(given, list | tuple) else [given, given]
    if not (
        len(ends) == 2
        and all(isinstance(end, Real) for end in ends)
        and limits[0] <= ends[0] <= ends[1] <= limits[1]
        and not (name in ("solutions", "most_sources") and (ends[0] % 1 or ends[1] % 1))
    ):
        form = "a number, or a pair (low, high)," if is_pair else "a number"
        raise InputError(
            f"{name} is {form} from {limits[0]:g} to {limits[1]:,}; not {given!r:.60}."
        )
    return (float(ends[0]), float(ends[1])) if is_pair else float(ends[0])


class Procedural:
    """Call it with a generator to get a problem.

    Args:
        split: "train", "validation" or "test". Their problems come from separate seeds.
        simulators: Their names; by default the seen ones. `surface` gets half of the problems.
        drawn: Whether the runs report their draws, where the simulator makes any.
        ranges: Any of the fields of `Ranges`.
    """

    def __init__(
        self,
        split: str = "train",
        simulators: Sequence[str] | str | None = None,
        limits: Mapping[str, tuple[float, float]] | None = None,
        drawn: bool = True,
        **ranges: Any,
    ) -> None:
        require_known("split", split, SPLITS)
        self.drawn = require_flag("drawn", drawn)
        names = [simulators] if isinstance(simulators, str) else simulators
        names = list(SEEN if names is None else names)
        for name in names or [""]:
            require_known("simulator", name, SIMULATORS)
            if name in UNSEEN and split != "test":
                raise InputError(
                    f"{name!r} is an unseen simulator, which nothing may be trained or tuned on. "
                    "It has only split='test'."
                )
        for name in ranges:
            require_known("option", name, Ranges._fields)
        limits = _LIMITS | dict(limits or {})
        given = Ranges()._asdict() | ranges
        self.ranges = Ranges(**{n: _checked(n, x, limits.get(n, (0, 1))) for n, x in given.items()})
        weights = np.array([float(name in names) for name in SIMULATORS])
        weights[SURFACE] *= max(weights.sum() - weights[SURFACE], 1)
        self.split, self.simulators, self.shares = split, names, weights / weights.sum()

    def without_draws(self) -> "Procedural":
        """The same problems, whose runs tell nothing of what they drew."""
        silent = copy.copy(self)
        silent.drawn = False
        return silent

    def task_seed(self, rng: np.random.Generator) -> int:
        return SPLITS[self.split] + int(rng.integers(SEEDS_PER_SPLIT))

    def task(self, rng: np.random.Generator) -> Any:
        """An array of one."""
        tasks = np.zeros(1, TASK)
        draw_task(tasks, 0, self.task_seed(rng), self.shares, self.ranges)
        return tasks

    def __call__(self, rng: np.random.Generator) -> Problem:
        return as_problem(self.task(rng), self.drawn)
