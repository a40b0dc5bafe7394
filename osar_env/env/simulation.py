"""Call a user's simulator, and say where it failed."""

from typing import Any

import numpy as np

from ..errors import SimulatorError
from ..numeric import Floats, Ints, compiled
from ..problem import Problem

LARGEST_OUTPUT = 1e100
"""Beyond this, sums of squares could overflow."""


def simulate(problem: Problem, solutions: Ints, thetas: Floats, rng: np.random.Generator) -> Floats:
    """One output for each of n solution indices and (n, P) values of θ."""
    if problem.batched:
        return _simulate_batch(problem, solutions, thetas, rng)
    outputs = np.empty(len(solutions))
    for run, (index, theta) in enumerate(zip(solutions.tolist(), thetas, strict=True)):
        try:
            output = problem.simulate(problem.solutions[index], theta.copy(), rng)  # type: ignore[misc]
        except Exception as error:
            raise _failure(problem, index, theta, f"raised {error!r}") from error
        try:
            outputs[run] = np.nan if isinstance(output, str) else float(output)
        except (TypeError, ValueError, OverflowError):
            outputs[run] = np.nan
        if not abs(outputs[run]) <= LARGEST_OUTPUT:
            raise _failure(problem, index, theta, f"returned {output!r:.60}, not a usable number,")
    return outputs


def _simulate_batch(
    problem: Problem, solutions: Ints, thetas: Floats, rng: np.random.Generator
) -> Floats:
    try:
        returned: Any = problem.simulate(problem.solutions_at(solutions), thetas.copy(), rng)  # type: ignore[misc]
        outputs = np.ascontiguousarray(returned, dtype=float)
    except Exception as error:
        if len(solutions) == 1:
            raise _failure(problem, solutions[0], thetas[0], f"raised {error!r}") from error
        # Halving finds the run to blame for no more than the price of the batch.
        half = len(solutions) // 2
        _simulate_batch(problem, solutions[:half], thetas[:half], rng)
        _simulate_batch(problem, solutions[half:], thetas[half:], rng)
        what = f"raised {error!r} in a batch of {len(solutions)} that began"
        raise _failure(problem, solutions[0], thetas[0], what) from error
    if outputs.shape != solutions.shape:
        what = f"returned the shape {outputs.shape} for a batch of {len(solutions)} that began"
        raise _failure(problem, solutions[0], thetas[0], what)
    if (run := _first_unusable(outputs)) >= 0:
        what = f"returned {outputs[run]}, not a usable number,"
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
