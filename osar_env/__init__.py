"""Split one budget between input data and simulation, to find the best of several solutions."""

from .agent import Agent
from .description import Description
from .env.allocation import AllocationEnv
from .env.registration import register_environments as _register_environments
from .env.viewed import CompactEnv, PlainEnv
from .errors import (
    DataWarning,
    EpisodeError,
    InputError,
    OsarError,
    SimulatorError,
    UnsuitableAgentError,
)
from .evaluation.evaluate import evaluate
from .grids import grid
from .problem import Problem
from .public_belief import Belief
from .source import Source
from .study.study import Study
from .support.numeric import Action, Observation

__all__ = [
    "Action",
    "Agent",
    "AllocationEnv",
    "Belief",
    "CompactEnv",
    "DataWarning",
    "Description",
    "EpisodeError",
    "InputError",
    "Observation",
    "OsarError",
    "PlainEnv",
    "Problem",
    "SimulatorError",
    "Source",
    "Study",
    "UnsuitableAgentError",
    "evaluate",
    "grid",
]

_register_environments()
