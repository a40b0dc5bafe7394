"""Split one budget between input data and simulation, to find the best of several solutions."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from .belief.public import Belief
from .benchmark.evaluation.evaluate import evaluate
from .benchmark.score import score
from .core.description import Description
from .core.grids import grid
from .core.problem import Problem
from .core.source import Source
from .env.agent import Agent
from .env.allocation import AllocationEnv
from .env.registration import register_environments as _register_environments
from .env.tally.agent import TallyAgent
from .env.tally.user_env import TallyEnv
from .errors import (
    DataWarning,
    EpisodeError,
    InputError,
    OsarError,
    SimulatorError,
    UnsuitableAgentError,
)
from .support.numeric import Action, Observation

if TYPE_CHECKING:
    from .study.study import Study

__all__ = [
    "Action",
    "Agent",
    "AllocationEnv",
    "Belief",
    "DataWarning",
    "Description",
    "EpisodeError",
    "InputError",
    "Observation",
    "OsarError",
    "Problem",
    "SimulatorError",
    "Source",
    "Study",
    "TallyAgent",
    "TallyEnv",
    "UnsuitableAgentError",
    "evaluate",
    "grid",
    "score",
]

_register_environments()


def __getattr__(name: str) -> Any:
    """Studies and data files are loaded only for those who use them."""
    if name == "Study":
        return _import_module(".study.study", __name__).Study
    if name == "data":
        return _import_module(".data", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
