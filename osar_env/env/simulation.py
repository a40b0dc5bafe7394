"""Call a user's simulator, and say where it failed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core.outputs import picked, refuse_several, without_reports
from ..core.problem import Problem
from ..errors import USERS_FAILURES, OutputError, SimulatorError
from ..support.fast.compiling import compiled
from ..support.numeric import Floats, Ints
from .draw_log import DrawLog
from .inputs import Chunks, Inputs
from .ledger import Runs
from .seeds import SeededGenerator

LARGEST_OUTPUT = 1e100
"""Beyond this, sums of squares could overflow."""
_WHO = "The simulator"


def simulate(
    problem: Problem,
    runs: Runs,
    rng: np.random.Generator,
    log: DrawLog | None = None,
    kept: list[Any] | None = None,
) -> Floats:
    """(1 + constraints, n): the objective first.

    What the runs drew is added to the `log`, and all else that they return to `kept`.
    """
    receiver = _Receiver(problem, log, kept)
    if problem.batched:
        return _simulate_batch(receiver, runs, slice(0, len(runs.solutions)), rng)
    outputs = [_simulate_one(receiver, runs, run, rng, {}) for run in range(len(runs.solutions))]
    return np.array(outputs).T.copy()


def simulate_blocks(
    problem: Problem, runs: Runs, seeds: Ints, generator: SeededGenerator, log: DrawLog | None
) -> Floats:
    """`simulate` with a seed for each run, which the runs of a block share."""
    receiver = _Receiver(problem, log, None)
    outputs = np.empty((1 + len(problem.constraints), len(seeds)))
    if not problem.batched:
        blocks: dict[int, list[int]] = {}
        for run, seed in enumerate(seeds.tolist()):
            blocks.setdefault(seed, []).append(run)
        for seed, block in blocks.items():
            shared: dict[int, Chunks] = {}
            for run in block:
                outputs[:, run] = _simulate_one(receiver, runs, run, generator(seed), shared)
        return outputs
    # One call has one generator, and what a row gets from it may depend on the number of rows.
    # So the blocks are cut where any solution's end, and each piece is one call per solution.
    for start, stop, seed in _pieces(runs.solutions, seeds).tolist():
        outputs[:, start:stop] = _simulate_batch(
            receiver, runs, slice(start, stop), generator(seed)
        )
    return outputs


class _Receiver(NamedTuple):
    """Where all but the judged outputs go."""

    problem: Problem
    log: DrawLog | None
    kept: list[Any] | None

    def outputs_in(self, returned: Any, runs: int | slice) -> Any:
        """What was returned, once any report of the draws has been taken out of it."""
        outputs, reports = without_reports(returned, self.problem.objective)
        if reports and self.log is not None:
            self.log.add_reports(runs, reports)
        elif reports and self.problem.drawn is None and self.problem.follows_posterior:
            raise OutputError(
                f"{_WHO} returned {next(iter(reports))!r}. To have its draws used, say "
                "Problem(..., drawn=True)."
            )
        if self.kept is not None:
            self.kept.append(outputs)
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


def _simulate_one(
    receiver: _Receiver, runs: Runs, run: int, rng: np.random.Generator, shared: dict[int, Chunks]
) -> list[float]:
    """The judged outputs. `shared` holds the values that the run's block has drawn."""
    problem, names = receiver.problem, receiver.problem.judged_outputs
    index, theta = int(runs.solutions[run]), runs.thetas[run]
    arguments: tuple[Any, ...] = theta.copy(), rng
    if problem.draws_by_name:
        tables = runs.tables[run] if runs.tables else {}
        arguments = (Inputs(problem.space, theta, tables, rng, shared),)
    try:
        returned = problem.call(problem.simulate, index, *arguments)
    except USERS_FAILURES as error:
        raise _failure(problem, index, theta, f"raised {error!r}") from error
    if problem.draws_by_name and receiver.log is not None:
        receiver.log.add_inputs(run, arguments[0])
    output = receiver.outputs_in(returned, run)
    values = picked(output, names, _WHO) if names else [output]
    numbers = list(map(as_number, values))
    for row, number in enumerate(numbers):
        if not abs(number) <= LARGEST_OUTPUT:
            if not names:
                refuse_several(output, _WHO)
            what = f"{values[row]!r:.60}" + (f" as {names[row]!r}" if names else "")
            raise _failure(problem, index, theta, f"returned {what}, not a usable number,")
    return numbers


def as_number(value: Any) -> float:
    """NaN unless it is one."""
    try:
        return np.nan if isinstance(value, str) else float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _simulate_batch(
    receiver: _Receiver, runs: Runs, part: slice, rng: np.random.Generator
) -> Floats:
    problem, names = receiver.problem, receiver.problem.judged_outputs
    solutions, thetas = runs.solutions[part], runs.thetas[part]
    try:
        returned: Any = problem.call_batched(problem.simulate, solutions, thetas.copy(), rng)
        returned = receiver.outputs_in(returned, part)
        if isinstance(returned, Mapping) and not names:
            refuse_several(returned, _WHO)
        outputs = np.array(picked(returned, names, _WHO) if names else [returned], dtype=float)
    except OutputError:
        raise
    except USERS_FAILURES as error:
        if len(solutions) == 1:
            raise _failure(problem, solutions[0], thetas[0], f"raised {error!r}") from error
        # Halving finds the run to blame for no more than the price of the batch.
        middle = part.start + len(solutions) // 2
        _simulate_batch(receiver, runs, slice(part.start, middle), rng)
        _simulate_batch(receiver, runs, slice(middle, part.stop), rng)
        what = f"raised {error!r} in a batch of {len(solutions)} that began"
        raise _failure(problem, solutions[0], thetas[0], what) from error
    if outputs.shape[1:] != solutions.shape:
        what = f"returned the shape {outputs.shape[1:]} for a batch of {len(solutions)} that began"
        raise _failure(problem, solutions[0], thetas[0], what)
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
