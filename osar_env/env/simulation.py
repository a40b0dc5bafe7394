"""Call a user's simulator, and say where it failed."""

from collections.abc import Iterable, Mapping
from itertools import repeat
from typing import Any

import numpy as np

from ..core.outputs import picked, refuse_several
from ..core.problem import Problem
from ..errors import USERS_FAILURES, OutputError, SimulatorError
from ..support.fast.compiling import compiled
from ..support.numeric import Floats, Ints
from .inputs import Inputs
from .ledger import Runs
from .seeds import SeededGenerator

LARGEST_OUTPUT = 1e100
"""Beyond this, sums of squares could overflow."""
_WHO = "The simulator"


def simulate(
    problem: Problem, runs: Runs, rng: np.random.Generator, kept: list[Any] | None = None
) -> Floats:
    """(1 + constraints, n): the objective first. All that is returned is added to `kept`."""
    if problem.batched:
        return _simulate_batch(problem, runs.solutions, runs.thetas, rng, kept)
    return _simulate_each(problem, runs, repeat(rng), kept)


def simulate_blocks(
    problem: Problem, runs: Runs, seeds: Ints, generator: SeededGenerator
) -> Floats:
    """`simulate` with a seed for each run, which the runs of a block share."""
    if not problem.batched:
        return _simulate_each(problem, runs, map(generator, seeds.tolist()))
    # One call has one generator, and what a row gets from it may depend on the number of rows.
    # So the blocks are cut where any solution's end, and each piece is one call per solution.
    outputs = np.empty((1 + len(problem.constraints), len(seeds)))
    for start, stop, seed in _pieces(runs.solutions, seeds).tolist():
        solutions, thetas = runs.solutions[start:stop], runs.thetas[start:stop]
        outputs[:, start:stop] = _simulate_batch(problem, solutions, thetas, generator(seed))
    return outputs


@compiled
def _pieces(solutions: Ints, seeds: Ints) -> Ints:
    """(n, 3): each piece's first run, its end and its seed. A solution's runs are adjacent."""
    counts, is_end = np.bincount(solutions), np.zeros(len(solutions) + 1, dtype=np.bool_)
    for count in counts:
        is_end[count] = True
    pieces, n, first = np.empty((len(solutions), 3), dtype=np.int64), 0, 0
    for count in counts:
        start = first
        for stop in range(first + 1, first + count + 1):
            if is_end[stop - first]:
                pieces[n, 0], pieces[n, 1], pieces[n, 2] = start, stop, seeds[start]
                n, start = n + 1, stop
        first += count
    return pieces[:n]


def _simulate_each(
    problem: Problem, runs: Runs, rngs: Iterable[np.random.Generator], kept: list[Any] | None = None
) -> Floats:
    outputs = np.empty((1 + len(problem.constraints), len(runs.solutions)))
    simulator, names = problem.simulate, problem.judged_outputs
    tasks = zip(runs.solutions.tolist(), runs.thetas, rngs, strict=False)
    for run, (index, theta, rng) in enumerate(tasks):
        try:
            if problem.draws_by_name:
                inputs = Inputs(problem.space, theta, runs.tables[run] if runs.tables else {}, rng)
                output = problem.call(simulator, index, inputs)
            else:
                output = problem.call(simulator, index, theta.copy(), rng)
        except USERS_FAILURES as error:
            raise _failure(problem, index, theta, f"raised {error!r}") from error
        if kept is not None:
            kept.append(output)
        for row, value in enumerate(picked(output, names, _WHO) if names else [output]):
            outputs[row, run] = number = as_number(value)
            if not abs(number) <= LARGEST_OUTPUT:
                if not names:
                    refuse_several(value, _WHO)
                what = f"{value!r:.60}" + (f" as {names[row]!r}" if names else "")
                raise _failure(problem, index, theta, f"returned {what}, not a usable number,")
    return outputs


def as_number(value: Any) -> float:
    """NaN unless it is one."""
    try:
        return np.nan if isinstance(value, str) else float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _simulate_batch(
    problem: Problem,
    solutions: Ints,
    thetas: Floats,
    rng: np.random.Generator,
    kept: list[Any] | None = None,
) -> Floats:
    names = problem.judged_outputs
    try:
        returned: Any = problem.call_batched(problem.simulate, solutions, thetas.copy(), rng)
        if isinstance(returned, Mapping) and not names:
            refuse_several(returned, _WHO)
        outputs = np.array(picked(returned, names, _WHO) if names else [returned], dtype=float)
    except OutputError:
        raise
    except USERS_FAILURES as error:
        if len(solutions) == 1:
            raise _failure(problem, solutions[0], thetas[0], f"raised {error!r}") from error
        # Halving finds the run to blame for no more than the price of the batch.
        half = len(solutions) // 2
        _simulate_batch(problem, solutions[:half], thetas[:half], rng)
        _simulate_batch(problem, solutions[half:], thetas[half:], rng)
        what = f"raised {error!r} in a batch of {len(solutions)} that began"
        raise _failure(problem, solutions[0], thetas[0], what) from error
    if outputs.shape[1:] != solutions.shape:
        what = f"returned the shape {outputs.shape[1:]} for a batch of {len(solutions)} that began"
        raise _failure(problem, solutions[0], thetas[0], what)
    if kept is not None:
        kept.append(returned)
    if (place := _first_unusable(outputs.ravel())) >= 0:
        what, run = f"returned {outputs.flat[place]}, not a usable number,", place % len(solutions)
        raise _failure(problem, solutions[run], thetas[run], what)
    return outputs


def _failure(problem: Problem, index: int, theta: Floats, what: str) -> SimulatorError:
    solution = problem.solutions[index]
    return SimulatorError(
        f"The simulator {what} with solution {solution!r} at θ = {theta.tolist()}."
    )


@compiled
def _first_unusable(outputs: Floats) -> int:
    for run in range(len(outputs)):
        if not abs(outputs[run]) <= LARGEST_OUTPUT:
            return run
    return -1
