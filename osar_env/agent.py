"""What an agent must do."""

from abc import ABC, abstractmethod

import numpy as np

from .description import Description
from .numeric import Action, Observation

_AGENT_STREAM = 0xA6E27


class Agent(ABC):
    """A policy with its own recommendation. Any object with these three methods will do."""

    description: Description
    rng: np.random.Generator

    def reset(self, description: Description, seed: int | None = None) -> None:
        """Forget the last episode. Call it after `env.reset`, which may draw a new problem."""
        self.description = description
        # The key keeps this stream apart from the environment's under the same seed.
        self.rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[_AGENT_STREAM]))

    def observe(self, observation: Observation) -> None:  # noqa: B027
        """Take in an observation without acting on it, as a `Study` asks between batches."""

    @abstractmethod
    def act(self, observation: Observation) -> Action:
        """The next allocation."""

    @abstractmethod
    def recommend(self, observation: Observation) -> int:
        """The index of the solution believed best. Asking must not change later actions."""
