"""Make a study's pending runs with its Python simulator."""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any

import numpy as np

from ..env.simulation import simulate
from ..errors import DataWarning, SimulatorError
from ..evaluation.workers import local_pool
from ..loading.lookup import find_problem
from ..numeric import Floats
from ..problem import Problem

_SAVE_SECONDS = 0.25
"""At most this much finished work, or one run, goes unsaved."""

Task = tuple[int, int, Floats, int]
"""A run's number, its solution's index, θ and its seed."""


def _attempt(origin: Any, tasks: list[Task]) -> tuple[dict[int, float], Exception | None]:
    """Work through tasks until it is time to save them, or until one fails."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        problem = find_problem(origin)
    assert isinstance(problem, Problem)
    outputs: dict[int, float] = {}
    started = time.monotonic()
    for run, solution, theta, seed in tasks:
        rng = np.random.default_rng(seed)
        try:
            outputs[run] = float(simulate(problem, np.array([solution]), theta[None], rng)[0])
        except SimulatorError as error:
            return outputs, error
        if time.monotonic() - started > _SAVE_SECONDS:
            break
    return outputs, None


def finished_runs(
    problem: Problem, origin: Any, tasks: list[Task], jobs: int
) -> Iterator[dict[int, float]]:
    """Outputs as they come. After a failure, runs under way are collected before it raises."""
    failure = None
    # A first slice here tells whether the rest is slow enough to be worth starting workers.
    while tasks and failure is None:
        outputs, failure = _attempt(problem, tasks)
        yield outputs
        tasks = tasks[len(outputs) :]
        if jobs > 1 and len(tasks) > 4 * len(outputs):
            break
    if tasks and failure is None:
        size = max(1, len(outputs))
        with local_pool(min(jobs, len(tasks))) as (pool, workers):
            running: dict[Any, list[Task]] = {}
            while running or (tasks and failure is None):
                while tasks and failure is None and len(running) < workers:
                    running[pool.submit(_attempt, origin, tasks[:size])] = tasks[:size]
                    tasks = tasks[size:]
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    outputs, error = future.result()
                    yield outputs
                    tasks, failure = running.pop(future)[len(outputs) :] + tasks, failure or error
    if failure is not None:
        raise SimulatorError(f"{failure} The runs that finished are saved.") from failure
