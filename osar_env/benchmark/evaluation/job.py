"""What an evaluation is to do."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core.problem import Problem
from ...env.design import Wishes
from ...errors import InputError, UnsuitableAgentError, blaming
from ...loading.fingerprint import reference_fingerprint
from ...loading.lookup import Configured, agent_factory, build_agent, find_problem
from ...loading.object_hash import object_hash
from ...problems import OVERRIDES, changed, override
from .designs import on_own_design
from .stage import EvaluationEnv

RUNS_PER_SEED = 10**9
ENVIRONMENT_OPTIONS = ["step_budget", "estimator", "stop_confidence", "rounds", *OVERRIDES]


class Row(NamedTuple):
    """One run of one agent at one checkpoint. What is unknown is NaN."""

    problem: str
    agent: str
    run: int
    seed: int
    checkpoint: int
    design: str = ""
    recommendation: int = -1
    correct: float = np.nan
    good: float = np.nan
    opportunity_cost: float = np.nan
    averaged_cost: float = np.nan
    averaged_preference: float = np.nan
    preference: float = np.nan
    confidence: float = np.nan
    spent: float = np.nan
    simulations: float = np.nan
    seconds: float = np.nan
    error: str = ""
    observations: tuple[float, ...] = ()
    traceback: str = ""
    """Not kept in files."""

    @property
    def is_declined(self) -> bool:
        return self.error.startswith(UnsuitableAgentError.__name__)


@dataclass(frozen=True)
class Job:
    """Problems and agents, by label, as references that any worker can resolve."""

    problems: dict[str, Any]
    agents: dict[str, Any]
    seed: int = 0
    checkpoints: int = 1
    options: dict[str, Any] = field(default_factory=dict)
    """Of the environment, and changes to the problems."""
    seeds: dict[str, int] = field(default_factory=dict)
    """For problems that have a seed of their own."""
    posterior_draws: int = 0
    """Over how many a drawn problem's final cost and preference are averaged."""
    may_decline: bool = False
    """Whether an agent that does not suit a problem only fails its runs."""
    budget_factor: float = 1.0
    """For the controls that show what more budget would do."""
    is_fast: bool = False
    """Whether its one agent is played in the fast environment. See `fast.py`."""
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    def environment(self, label: str, wishes: Wishes | None = None) -> EvaluationEnv:
        """An agent's wishes hold where nothing else has been said."""
        wishes = wishes or Wishes()
        changes = {name: value for name, value in self.options.items() if name in OVERRIDES}
        options = {name: value for name, value in self.options.items() if name not in OVERRIDES}
        problem = find_problem(self.problems[label])
        if self.budget_factor != 1:
            problem = changed(problem, self._with_more_budget)
        problem = override(problem, **changes)
        if "design" not in changes:
            problem = changed(problem, partial(on_own_design, wishes=wishes))
        problem = changed(problem, wishes.granted)
        with blaming(f"Drawing the problem {label}"):
            first = problem(np.random.default_rng(0)) if callable(problem) else problem
        if getattr(first, "true_best", 0) is None:
            raise InputError(f"To score agents on {label}, give the problem its `best` or `mean`.")
        return EvaluationEnv(problem, wishes, **options)

    def _with_more_budget(self, problem: Problem) -> Problem:
        return replace(problem, budget=self.budget_factor * problem.budget)

    def cost_unit(self, label: str) -> str:
        """What a problem's opportunity costs are measured in."""
        is_stated = _first_problem(self.problems[label]).cost_unit is not None
        return "each problem's cost_unit" if is_stated else "the outputs' unit"

    def settings(self) -> dict[str, Any]:
        """All that decides the results, to keep different evaluations out of one file."""
        configured = {label: r for label, r in self.agents.items() if isinstance(r, Configured)}
        return {
            "problems": {
                label: _fingerprint(r, _first_problem) for label, r in self.problems.items()
            },
            "agents": {label: _fingerprint(r, _agent) for label, r in self.agents.items()},
            "agent_options": {
                label: {name: _plain(value) for name, value in sorted(r.options.items())}
                for label, r in configured.items()
            },
            "seed": self.seed,
            "seeds": self.seeds,
            "checkpoints": self.checkpoints,
            "posterior_draws": self.posterior_draws,
            "budget_factor": _plain(self.budget_factor),
            "fast": self.is_fast,
            **{name: _plain(self.options.get(name)) for name in ENVIRONMENT_OPTIONS},
        }


def _agent(reference: Any) -> Any:
    return build_agent(agent_factory(reference))


def _first_problem(reference: Any) -> Any:
    problem = find_problem(reference)
    return problem(np.random.default_rng(0)) if callable(problem) else problem


def _fingerprint(reference: Any, build: Callable[[Any], Any]) -> str:
    """A user's class or function may read a file when it is called, so what it builds counts."""
    fingerprint = reference_fingerprint(reference)
    if isinstance(reference.agent if isinstance(reference, Configured) else reference, str):
        return fingerprint
    with blaming("Making a problem or an agent"):
        return f"{fingerprint}/{object_hash(build(reference))}"


def _plain(value: Any) -> Any:
    """For JSON, and so that 100 and 100.0 are one setting."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, list | tuple | dict | set):
        return repr(value)
    return value if isinstance(value, bool | int | float | str | None) else type(value).__name__
