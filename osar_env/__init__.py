"""Split one budget between input data and simulation, to find the best of several designs."""

from .agent import Agent
from .description import Description
from .env.allocation import AllocationEnv
from .env.compact import CompactEnv
from .env.registration import register_environments as _register_environments
from .errors import (
    DataWarning,
    EpisodeError,
    InputError,
    OsarError,
    SimulatorError,
    UnsuitableAgentError,
)
from .evaluation.evaluate import evaluate
from .problem import Problem
from .source import Source
from .study.study import Study

__all__ = [
    "Agent",
    "AllocationEnv",
    "CompactEnv",
    "DataWarning",
    "Description",
    "EpisodeError",
    "InputError",
    "OsarError",
    "Problem",
    "SimulatorError",
    "Source",
    "Study",
    "UnsuitableAgentError",
    "evaluate",
]

_register_environments()
