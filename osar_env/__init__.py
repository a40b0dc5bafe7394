"""Split one budget between input data and simulation, to find the best of several designs."""

from .agent import Agent
from .description import Description
from .env.allocation import AllocationEnv
from .env.compact import CompactEnv
from .env.registration import register_environments as _register_environments
from .errors import EpisodeError, InputError, OsarError, SimulatorError, UnsuitableAgentError
from .evaluation.evaluate import evaluate
from .problem import Problem
from .source import Source

__all__ = [
    "Agent",
    "AllocationEnv",
    "CompactEnv",
    "Description",
    "EpisodeError",
    "InputError",
    "OsarError",
    "Problem",
    "SimulatorError",
    "Source",
    "UnsuitableAgentError",
    "evaluate",
]

_register_environments()
