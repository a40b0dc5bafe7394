"""Split one budget between input data and simulation, to find the best of several designs."""

from .agent import Agent
from .belief import Belief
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
from .numeric import Action, Observation
from .problem import Problem
from .source import Source
from .study.study import Study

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
]

_register_environments()
