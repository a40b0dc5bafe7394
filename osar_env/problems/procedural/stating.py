"""A task as a `Problem`, and the facts by which results are broken down."""

from typing import Any

import numpy as np

from ...core.problem import POSTERIOR, Problem
from ...core.source import Source
from ...families import Bernoulli, Exponential, Poisson
from ...support.fast.compiling import compiled_exactly
from ...support.fast.streams import new_stream
from ...support.numeric import Floats, Ints
from .generator import cost_unit
from .simulators import exact_losses, fill_noise, noise_size, run_loss
from .task import MOST_SOLUTIONS, Task

_FAMILIES = Exponential(), Poisson(), Bernoulli()


def facts_of(tasks: Any) -> dict[str, Floats]:
    """Of an array of tasks. `in_hand` is a geometric mean over the sources."""
    sources = tasks["n_sources"].clip(1)
    facts = {
        "simulator": tasks["simulator"],
        "solutions": tasks["n_solutions"],
        "sources": tasks["n_sources"],
        "budget": tasks["budget"],
        "observations": tasks["affordable"],
        "in_hand": np.exp(np.log(tasks["in_hand"].clip(1)).sum(axis=1) / sources),
        "length": tasks["length"],
        "labels": tasks["is_labelled"],
        "unshared": ~tasks["shares_noise"],
    }
    return {name: values.astype(float) for name, values in facts.items()}


@compiled_exactly
def _whole(task: Task, given: Floats) -> Floats:
    theta: Floats = task.truth.copy()  # For the parameters that are known.
    for p in range(task.n_sources):
        theta[p] = given[p]
    return theta


@compiled_exactly
def _runs(tasks: Any, solutions: Ints, thetas: Floats, seed: int) -> Floats:
    task, shared, outputs = tasks[0], new_stream(seed, 0), np.empty(len(solutions))
    noise, own = np.empty(noise_size(task)), new_stream(seed, 1 + solutions[0])
    for run, solution in enumerate(solutions):
        if task.shares_noise:
            fill_noise(task, shared, noise)
        loss = run_loss(task, solution, _whole(task, thetas[run]), noise, own)
        outputs[run] = task.unit * (loss + task.offset)
    return outputs


@compiled_exactly
def _means(tasks: Any, thetas: Floats) -> Floats:
    """(n, solutions)."""
    task, losses = tasks[0], np.zeros((len(thetas), MOST_SOLUTIONS))
    for n in range(len(thetas)):
        exact_losses(task, _whole(task, thetas[n]), losses[n])
    means: Floats = task.unit * (losses + task.offset)
    return means


class Model:
    """The batched `simulate` and `mean` of the one task in an array."""

    def __init__(self, tasks: Any) -> None:
        self.tasks, task = tasks, tasks[0]
        self.solutions: list[Any] = [f"option {i + 1}" for i in range(task.n_solutions)]
        if not task.is_labelled:
            shown = task.shown[: task.n_solutions, : task.n_factors]
            self.solutions = list(map(tuple, shown.tolist()))
        self._indices = {solution: i for i, solution in enumerate(self.solutions)}

    def _numbered(self, solutions: Any) -> Ints:
        return np.array([self._indices[solution] for solution in solutions], dtype=np.int64)

    def simulate(self, solutions: Any, thetas: Floats, rng: np.random.Generator) -> Floats:
        return _runs(self.tasks, self._numbered(solutions), thetas, int(rng.integers(2**63)))

    def mean(self, solutions: Any, thetas: Floats) -> Floats:
        distinct, places = np.unique(thetas, axis=0, return_inverse=True)
        return _means(self.tasks, distinct)[places.ravel(), self._numbered(solutions)]


class _DrawnSource(Source):
    def _question_recorded(self, label: str) -> None:
        """Its data do come from its family, so a doubt about them could only be chance."""


def as_problem(tasks: Any) -> Problem:
    """Of the one task in an array."""
    model, task, sources = Model(tasks), tasks[0], []
    rng = np.random.default_rng(int(task.seed))
    for p in range(task.n_sources):
        family, truth = _FAMILIES[task.families[p]], float(task.truth[p])
        source = _DrawnSource(
            f"input {p + 1}",
            family,
            bounds=(task.lower[p], task.upper[p]),
            cost=float(task.costs[p]),
            truth=truth,
            observations=family.sample([truth], int(task.in_hand[p]), rng),
            closed=bool(task.is_closed[p]),
        )
        sources.append(source)
    return Problem(
        model.solutions,
        sources,
        model.simulate,
        mean=model.mean,
        batched=True,
        budget=float(task.budget),
        maximize=bool(task.unit < 0),
        design=POSTERIOR,
        initial_observations=1,
        initial_simulations=0,
        cost_unit=abs(task.unit) * cost_unit(tasks, 0),
    )


def guessing_cost(tasks: Any, n: int) -> float:
    """The mean opportunity cost of a solution that is chosen at random, in the task's unit."""
    task = tasks[n]
    losses = _means(tasks[n : n + 1], task.truth[None].copy())[0, : task.n_solutions] / task.unit
    return float(losses.mean() - losses.min()) / cost_unit(tasks, n)
