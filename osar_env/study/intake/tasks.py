"""Make a study's pending runs with its Python simulator."""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any, NamedTuple

import numpy as np

from ...core.outputs import as_mapping
from ...core.problem import Problem
from ...env.draw_log import DrawLog
from ...env.ledger import Runs, Tables
from ...env.simulation import simulate
from ...errors import DataWarning, OutputError, SimulatorError, place_of
from ...loading.lookup import find_problem
from ...support.numeric import Floats
from ...support.workers import local_pool
from ..record.draws import ToldDraws, told_in
from .telling import Output, numbers_in

_SLICE_SECONDS = 0.25
"""At most this much work, or one run, is done before its results are handed in."""


class Task(NamedTuple):
    number: int
    solution: int
    theta: Floats
    tables: Tables
    seed: int


class Finished(NamedTuple):
    """By run number."""

    outputs: dict[int, Output]
    failures: dict[int, str]
    unseeded: list[int]
    """Those that drew nothing from their generator."""
    draws: dict[int, ToldDraws]

    @classmethod
    def nothing(cls) -> "Finished":
        return cls({}, {}, [], {})

    @property
    def size(self) -> int:
        return len(self.outputs) + len(self.failures)

    def extend(self, other: "Finished") -> None:
        self.outputs.update(other.outputs)
        self.failures.update(other.failures)
        self.unseeded.extend(other.unseeded)
        self.draws.update(other.draws)


def attempt(origin: Any, tasks: list[Task]) -> Finished:
    """Work through tasks until it is time to hand them in."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        problem = find_problem(origin)
    assert isinstance(problem, Problem)
    finished, started = Finished.nothing(), time.monotonic()
    log = DrawLog(problem.space, np.array([task.theta for task in tasks]))
    for place, (number, solution, theta, tables, seed) in enumerate(tasks):
        log.offset = place
        rng, solutions = np.random.default_rng(seed), np.array([solution])
        state = rng.bit_generator.state
        runs = Runs(solutions, solutions, theta[None], None, [tables])
        try:
            returned: list[Any] = []
            outputs = simulate(problem, runs, rng, log if problem.tells_draws else None, returned)
            judged = outputs[:, 0].tolist()
            named = dict(zip(problem.judged_outputs, judged, strict=False))
            finished.outputs[number] = (
                (named | numbers_in(as_mapping(returned[0]) or {})) if named else judged[0]
            )
        except OutputError:
            raise
        except SimulatorError as error:
            finished.failures[number] = f"{error}{place_of(error.__cause__ or error)}"[:2000]
        else:
            spawned = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
            finished.unseeded.extend([number] * (rng.bit_generator.state == state and not spawned))
        if time.monotonic() - started > _SLICE_SECONDS:
            break
    places = [place for place, task in enumerate(tasks) if task.number in finished.outputs]
    for place, told in zip(places, told_in(log, problem.space, places), strict=True):
        finished.draws[tasks[place].number] = told
    return finished


def finished_runs(
    problem: Problem, origin: Any, tasks: list[Task], jobs: int
) -> Iterator[Finished]:
    """As they come."""
    size = 1
    # A first slice here tells whether the rest is slow enough to be worth starting workers.
    while tasks:
        yield (finished := attempt(problem, tasks))
        size, tasks = finished.size, tasks[finished.size :]
        if jobs > 1 and len(tasks) > 4 * size:
            break
    if tasks:
        with local_pool(min(jobs, len(tasks))) as (pool, workers):
            running: dict[Any, list[Task]] = {}
            while running or tasks:
                while tasks and len(running) < workers:
                    running[pool.submit(attempt, origin, tasks[:size])] = tasks[:size]
                    tasks = tasks[size:]
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield (finished := future.result())
                    tasks = running.pop(future)[finished.size :] + tasks


def repeats_itself(problem: Problem, tasks: list[Task], outputs: dict[int, Output]) -> bool:
    """Whether a simulator that ignores its generator gives these outputs again with other seeds."""
    again = (attempt(problem, [task._replace(seed=task.seed + 1)]).outputs for task in tasks)
    return all(
        found.get(task.number) == outputs[task.number]
        for task, found in zip(tasks, again, strict=True)
    )
