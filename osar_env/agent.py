"""What an agent must do."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any

import numpy as np

from .belief import Belief
from .description import Description
from .errors import EpisodeError
from .numeric import Action, Observation

_AGENT_STREAM = 0xA6E27
_MOST_KEPT_BYTES = 2**26


class _Memory:
    """An episode's observations, kept so that an agent which never asks pays for no belief."""

    def __init__(self, description: Description) -> None:
        self._description = description
        self._belief: Belief | None = None
        self._kept: list[Observation] = []

    def add(self, observation: Observation) -> None:
        if self._belief is not None:
            self._belief.update(observation)
            return
        self._kept.append({key: np.array(values) for key, values in observation.items()})
        if len(self._kept) * sum(v.nbytes for v in self._kept[0].values()) > _MOST_KEPT_BYTES:
            self.belief()

    def belief(self) -> Belief:
        if self._belief is None:
            self._belief = Belief(self._description)
            while self._kept:
                self._belief.update(self._kept.pop(0))
        return self._belief


class _CommonBelief:
    """Unlike a property, it gives way to an agent that sets a `belief` of its own."""

    def __get__(self, agent: Any, owner: Any) -> Any:
        if agent is None:
            return self
        if "_common_memory" not in vars(agent):
            raise _NotResetError("An agent has a belief only after Agent.reset(description, seed).")
        return agent._common_memory.belief()


class _NotResetError(EpisodeError, AttributeError):
    """Also an `AttributeError`, so that `hasattr(agent, "belief")` is false until then."""


def _remembering(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def remember(agent: "Agent", *arguments: Any, **options: Any) -> Any:
        Agent.observe(agent, arguments[0] if arguments else options.get("observation"))  # type: ignore[arg-type]
        return method(agent, *arguments, **options)

    return remember


class Agent(ABC):
    """A policy. Define `act`; the rest have defaults that use `self.belief`.

    That `Belief` is up to date with every observation that one of these methods was given.
    """

    description: Description
    rng: np.random.Generator
    if TYPE_CHECKING:
        belief: Any
    else:
        belief = _CommonBelief()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name in ("observe", "act", "recommend", "confidence"):
            if inspect.isfunction(method := vars(cls).get(name)):
                setattr(cls, name, _remembering(method))
        # An agent that recommends in its own way has a confidence only if it says so.
        if cls.recommend is Agent.recommend and not hasattr(cls, "confidence"):
            cls.confidence = _confidence  # type: ignore[attr-defined]

    def reset(self, description: Description, seed: int | None = None) -> None:
        """Forget the last episode. Call it after `env.reset`, which may draw a new problem."""
        self.description = description
        # The key keeps this stream apart from the environment's under the same seed.
        self.rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[_AGENT_STREAM]))
        self._common_memory = _Memory(description)

    def observe(self, observation: Observation) -> None:
        """Take in an observation without acting on it, as a `Study` asks between batches."""
        own = vars(self)
        if (
            "belief" not in own
            and isinstance(own.get("_common_memory"), _Memory)
            and isinstance(observation, dict)
        ):
            self._common_memory.add(observation)

    @abstractmethod
    def act(self, observation: Observation) -> Action:
        """The next allocation."""

    def recommend(self, observation: Observation) -> int:
        """The index of the solution believed best. Asking must not change later actions."""
        self.belief.update(observation)
        return int(self.belief.recommendation())


def _confidence(agent: Agent, observation: Observation) -> float:
    """The probability that the recommendation is the best, or within the tolerance of it."""
    chosen = agent.recommend(observation)
    return float(agent.belief.good_enough()[chosen])
