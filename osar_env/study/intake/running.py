"""`Study.run`: draw on the pools, make the runs, and save them as one change."""

import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...core.problem import Problem
from ...errors import DataWarning, InputError, SimulatorError
from ..record import journal
from ..record.accounts import Accounts
from ..record.history import History, listed
from ..record.journal import Event
from ..record.observed import observations_event
from .objections import IGNORED_SEEDS, is_unseeded
from .tasks import Finished, Task, finished_runs, repeats_itself
from .telling import run_events

_PROBES = 3
_WORK_PER_SAVE = 5.0
"""A large study is saved less often, so that saving takes no more than a sixth of the time."""


class _Saver:
    def __init__(self, path: Path, version: int) -> None:
        self._path, self._version = path, version
        self._change: int | None = None
        self._due = 0.0

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, *events: Event) -> None:
        if not events:
            return
        started = time.monotonic()
        with journal.editing(self._path) as record:
            history = History(record)
            history.version = self._version  # Another process may have amended the study since.
            self._change = history.add(*events, continues=self._change)
        self._due = time.monotonic() + _WORK_PER_SAVE * (time.monotonic() - started)


def _events(finished: Finished, known_failures: set[int]) -> list[Event]:
    failures = {run: error for run, error in finished.failures.items() if run not in known_failures}
    return run_events(finished.outputs, failures, finished.draws, made=True)


def make_runs(path: Path, accounts: Accounts, origin: Any, jobs: int) -> int:
    problem, saver = accounts.problem, _Saver(path, accounts.history.version)
    saver.save(
        *(
            observations_event(
                source, n, source.pool_as_bought.part(accounts.replayed[n], count), True
            )
            for n, (source, count) in enumerate(
                zip(problem.sources, accounts.awaited.tolist(), strict=True)
            )
            if source.pooled is not None and count
        )
    )
    awaited = [entry for entry in accounts.entries if entry.awaited]
    if awaited and problem.simulate is None:
        raise InputError("This problem has no Python simulator. Write its runs to a CSV file.")
    tasks = [
        Task(e.number, e.solution or 0, np.array(e.theta), tables, e.seed(accounts.seed))
        for e, tables in zip(awaited, accounts.tables(awaited), strict=True)
    ]
    failed_before = {entry.number for entry in awaited if entry.failure}
    everything, unsaved = Finished.nothing(), Finished.nothing()
    try:
        for finished in finished_runs(problem, origin, tasks, jobs):
            everything.extend(finished)
            unsaved.extend(finished)
            if saver.is_due:
                events, unsaved = _events(unsaved, failed_before), Finished.nothing()
                saver.save(*events)
    finally:
        saver.save(*_events(unsaved, failed_before))
    if _ignores_its_seed(problem, accounts, tasks, everything):
        saver.save(
            {"kind": "outputs", "runs": [], "values": [], "unseeded": everything.unseeded[0]}
        )
        warnings.warn(IGNORED_SEEDS, DataWarning, stacklevel=3)
    _report_failures(everything, failed_before)
    return len(everything.outputs)


def _ignores_its_seed(
    problem: Problem, accounts: Accounts, tasks: list[Task], done: Finished
) -> bool:
    """Only a simulator that has left its generator alone is put to the test, and only once."""
    if problem.variance == 0 or len(done.unseeded) < max(len(done.outputs), 1):
        return False
    if is_unseeded(accounts):
        return False
    probes = [task for task in tasks if task.number in done.outputs][:_PROBES]
    return repeats_itself(problem, probes, done.outputs)


def _report_failures(done: Finished, failed_before: set[int]) -> None:
    if not done.failures:
        return
    new = sorted(done.failures.keys() - failed_before)
    first = min(new or done.failures)
    message = (
        f"{len(done.failures)} run(s) failed ({listed(list(done.failures))}), and the other "
        f"{len(done.outputs)} are saved. Run {first}: {done.failures[first]} The study can go on. "
        "They count as very bad outputs, and are tried again until `osar study drop --failed`."
    )
    if new:
        raise SimulatorError(message)
    warnings.warn(message, DataWarning, stacklevel=4)
