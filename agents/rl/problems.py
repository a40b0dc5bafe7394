"""The problems of a training run, and environments that play them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import gymnasium as gym
from gymnasium.vector import AutoresetMode

from osar_env import TallyEnv
from osar_env.env.tally.vector import ProceduralVectorEnv
from osar_env.loading.lookup import find_problem
from osar_env.problems import ProblemSource
from osar_env.problems.drawn import DrawnProblems
from osar_env.problems.operations import Operations
from osar_env.problems.procedural import Procedural
from osar_env.problems.regimes import Regimes

COPIES, OWN_COPIES = 256, 64
"""Of the procedural environment, and of a `TallyEnv`, whose steps are slower."""
_DRAWS = 8
"""Of θ, behind each episode's costs."""


def in_training_split(problem: ProblemSource) -> ProblemSource:
    if isinstance(problem, Procedural):  # It refuses an unseen simulator.
        return Procedural("train", problem.simulators, **problem.ranges._asdict())
    is_drawn = isinstance(problem, DrawnProblems | Operations | Regimes)
    return replace(problem, split="train") if is_drawn else problem  # type: ignore[type-var]


def _native_options(problems: list[Any]) -> dict[str, Any] | None:
    """Those with which one fast environment draws all of these problems, if it can."""
    if not problems:
        return {}
    if not all(isinstance(x, Procedural) and x.ranges == problems[0].ranges for x in problems):
        return None
    simulators = [name for problem in problems for name in problem.simulators]
    return {"simulators": simulators, **problems[0].ranges._asdict()}


class TrainingProblems:
    """With no `names`, they are the seen procedural ones."""

    def __init__(self, names: list[str], raw: bool, threads: int) -> None:
        self._problems = [in_training_split(find_problem(name)) for name in names]
        self._native = _native_options(self._problems)
        self._options: dict[str, Any] = {"raw": raw, "drawn": True, "posterior_draws": _DRAWS}
        self._threads = threads
        self.is_native = self._native is not None
        """Whether the fast environment plays them."""
        self.copies = COPIES if self.is_native else OWN_COPIES

    def makers(self, size: int) -> list[Callable[[], Any]]:
        """Of so many `TallyEnv`s. Neighbours come in pairs with the same problem."""
        makers = [partial(TallyEnv, problem, **self._options) for problem in self._problems]
        return [makers[n // 2 % len(makers)] for n in range(size)]

    def environments(self, size: int, split: str, autoreset_mode: AutoresetMode) -> Any:
        if self._native is None:
            return gym.vector.SyncVectorEnv(self.makers(size), autoreset_mode=autoreset_mode)
        options = self._options | self._native
        return ProceduralVectorEnv(
            size, split=split, threads=self._threads, autoreset_mode=autoreset_mode, **options
        )
