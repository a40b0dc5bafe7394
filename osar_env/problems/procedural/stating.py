"""A task as a `Problem`, and the facts by which results are broken down."""

from typing import Any

import numpy as np

from ...core.outputs import report_names
from ...core.problem import POSTERIOR, Problem
from ...core.source import Source
from ...families import Bernoulli, Exponential, Poisson
from ...support.fast.compiling import compiled_exactly
from ...support.fast.streams import new_stream
from ...support.numeric import Floats, Ints
from .drawn import MOST_TOLD, Drawn
from .generator import cost_unit
from .simulators import exact_losses, fill_noise, noise_size, run_loss, tell_draws, told_sources
from .task import Task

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
def _runs(tasks: Any, solutions: Ints, thetas: Floats, seed: int, reports: Floats) -> Floats:
    """The (n,) outputs. It writes each run's totals and counts in the (n, 2, told) `reports`."""
    task = tasks[0]
    shared = new_stream(seed, 0)
    own = new_stream(seed, 1 + solutions[0])
    noise = np.empty(noise_size(task))
    drawn = Drawn(np.empty(MOST_TOLD), np.empty(MOST_TOLD))
    outputs = np.empty(len(solutions))
    for run, solution in enumerate(solutions):
        if task.shares_noise:
            fill_noise(task, shared, noise)
        theta = _whole(task, thetas[run])
        outputs[run] = task.unit * (run_loss(task, solution, theta, noise, own) + task.offset)
        if reports.size:
            tell_draws(task, theta, noise, drawn)
        for source in range(reports.shape[2]):
            reports[run, 0, source] = drawn.totals[source]
            reports[run, 1, source] = drawn.counts[source]
    return outputs


def _means(task: Task, thetas: Floats) -> Floats:
    """(n, solutions)."""
    whole = np.tile(task.truth, (len(thetas), 1))
    whole[:, : task.n_sources] = thetas[:, : task.n_sources]
    return np.asarray(task.unit * (exact_losses(task, whole) + task.offset))


class Model:
    """The batched `simulate` and `mean` of the one task in an array."""

    def __init__(self, tasks: Any, drawn: bool) -> None:
        self.tasks, task = tasks, tasks[0]
        told = told_sources(task) if drawn else 0
        self.report_names = [report_names(_source_name(source)) for source in range(told)]
        self.solutions: list[Any] = [f"option {i + 1}" for i in range(task.n_solutions)]
        if not task.is_labelled:
            shown = task.shown[: task.n_solutions, : task.n_factors]
            self.solutions = list(map(tuple, shown.tolist()))
        self._indices = {solution: i for i, solution in enumerate(self.solutions)}

    def _numbered(self, solutions: Any) -> Ints:
        return np.array([self._indices[solution] for solution in solutions], dtype=np.int64)

    def simulate(self, solutions: Any, thetas: Floats, rng: np.random.Generator) -> Any:
        reports = np.empty((len(thetas), 2, len(self.report_names)))
        seed = int(rng.integers(2**63))
        outputs = _runs(self.tasks, self._numbered(solutions), thetas, seed, reports)
        if not self.report_names:
            return outputs
        returned = {"output": outputs}
        for source, (total, count) in enumerate(self.report_names):
            returned[total] = reports[:, 0, source]
            returned[count] = reports[:, 1, source]
        return returned

    def mean(self, solutions: Any, thetas: Floats) -> Floats:
        distinct, places = np.unique(thetas, axis=0, return_inverse=True)
        return _means(self.tasks[0], distinct)[places.ravel(), self._numbered(solutions)]


class _DrawnSource(Source):
    def _question_recorded(self, label: str) -> None:
        """Its data do come from its family, so a doubt about them could only be chance."""


def _source_name(source: int) -> str:
    return f"input {source + 1}"


def as_problem(tasks: Any, drawn: bool = True) -> Problem:
    """Of the one task in an array. With `drawn`, its runs report their draws."""
    model, task, sources = Model(tasks, drawn), tasks[0], []
    rng = np.random.default_rng(int(task.seed))
    for p in range(task.n_sources):
        family, truth = _FAMILIES[task.families[p]], float(task.truth[p])
        source = _DrawnSource(
            _source_name(p),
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
        drawn=bool(model.report_names),
    )


def guessing_cost(tasks: Any, n: int) -> float:
    """The mean opportunity cost of a solution that is chosen at random, in the task's unit."""
    task = tasks[n]
    losses = _means(task, task.truth[None])[0] / task.unit
    return float(losses.mean() - losses.min()) / cost_unit(tasks, n)
