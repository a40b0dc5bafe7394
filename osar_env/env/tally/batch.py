"""Procedural episodes that step together: the stages of `dynamics.py`, in order and on threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from ...problems.procedural import Procedural
from ...support.numeric import Action, Flags, Ints
from .dynamics import begin, history_of, judge, observe_raw, observe_tally, spend
from .layout import Layout
from .run_table import RunTable, run_tables
from .state import State

_PARTS_PER_THREAD = 4
"""Some problems take far longer than others, so a thread that is done early takes another part."""
_FEWEST_IN_PART = 8


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """By process, since a fork inherits no threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix="osar")


class Batch:
    """Copies share nothing, so their results do not depend on the `threads`."""

    def __init__(self, size: int, layout: Layout, steps: int, draws: int, threads: int = 1) -> None:
        """The last step averages the costs over so many `draws` of θ. With 0 they stay at θ₀."""
        self.layout = layout
        self.steps = steps
        self.state = State.blank(size, layout)
        self._draws = draws
        self._threads = threads

    @property
    def is_over(self) -> Flags:
        return np.asarray(self.state.episodes["steps"] > self.steps)

    def _in_parts(self, work: Callable[[Ints], None], chosen: Ints) -> None:
        n_parts = min(self._threads * _PARTS_PER_THREAD, len(chosen) // _FEWEST_IN_PART)
        if self._threads == 1 or n_parts < 2:
            work(chosen)
        else:
            list(_pool(self._threads, os.getpid()).map(work, np.array_split(chosen, n_parts)))

    def _observe(self, chosen: Ints) -> None:
        (observe_raw if self.layout.raw else observe_tally)(self.state, chosen)

    def begin(self, chosen: Ints, seeds: Ints, problems: Procedural) -> None:
        """Start these copies. `seeds` is (size, 2): of each copy's problem, and of its episode."""
        tasks, episodes = self.state.tasks, self.state.episodes
        for records in (tasks, episodes):
            records.view(np.uint8).reshape(len(records), -1)[chosen] = 0
        episodes["n_steps"] = self.steps

        def work(part: Ints) -> None:
            begin(self.state, part, seeds, problems.shares, problems.ranges, problems.drawn)
            judge(tasks, episodes, part, 0)
            self._observe(part)

        self._in_parts(work, chosen)
        episodes["is_best"][chosen] = episodes["preference"][chosen]

    def advance(self, chosen: Ints, actions: Action) -> None:
        """Step these copies. `actions` has a continuous one for every copy."""
        is_last = self.state.episodes["steps"] == self.steps

        def work(part: Ints) -> None:
            spend(self.state, part, actions)
            if len(going_on := part[~is_last[part]]):
                self._observe(going_on)
            if self._draws and len(ending := part[is_last[part]]):
                judge(self.state.tasks, self.state.episodes, ending, self._draws)

        self._in_parts(work, chosen)

    def runs(self, length: int | None = None) -> RunTable:
        state = self.state
        histories = [history_of(state, n) for n in range(len(state.tasks))]
        return run_tables(histories, state.solution_orders, state.source_orders, length)
