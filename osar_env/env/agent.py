"""What an agent must do."""

import inspect
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..belief.public import Belief
from ..core.description import Description
from ..errors import EpisodeError
from ..support.numeric import Action, Observation

_AGENT_STREAM = 0xA6E27
_MOST_KEPT_BYTES = 2**26


class _Memory:
    """An episode's observations, copied, so that an agent which never asks fits no belief."""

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


class _Observing:
    """Stands in for one of an agent's methods, and first shows its belief the observation."""

    def __init__(self, agent: "Agent", name: str) -> None:
        self._agent, self._name = agent, name

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        agent = self._agent
        Agent.observe(agent, arguments[0] if arguments else options.get("observation"))  # type: ignore[arg-type]
        return getattr(type(agent), self._name)(agent, *arguments, **options)


class _CommonConfidence:
    """An agent that recommends in its own way has a confidence only if it defines one."""

    def __get__(self, agent: Any, owner: Any) -> Any:
        subclasses = (kind for kind in owner.__mro__ if issubclass(kind, Agent) and kind != Agent)
        if not any(kind.recommend is Agent.recommend for kind in subclasses):
            raise AttributeError(f"{owner.__name__} has its own `recommend`, and no `confidence`.")
        return _confidence.__get__(agent, owner)


class Agent(ABC):
    """A policy. Define `act`; the rest have defaults that use `self.belief`.

    A `Belief` must see every observation. So that `act` need not pass it on, `reset` makes
    this object's `act`, `recommend` and `confidence` call `Agent.observe` before they run.
    """

    description: Description
    rng: np.random.Generator
    if TYPE_CHECKING:
        belief: Any
        confidence: Any
    else:
        belief, confidence = _CommonBelief(), _CommonConfidence()

    def reset(self, description: Description, seed: int | None = None) -> None:
        """Forget the last episode. Call it after `env.reset`, which may draw a new problem."""
        self.description = description
        # The key keeps this stream apart from the environment's under the same seed.
        self.rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[_AGENT_STREAM]))
        self._common_memory = _Memory(description)
        self._watch_observations()

    def _watch_observations(self) -> None:
        """Make `act`, `observe`, `recommend` and `confidence` update `self.belief` first."""
        for name in ("act", "observe", "recommend", "confidence"):
            is_method = inspect.isfunction(inspect.getattr_static(type(self), name))
            if is_method and name not in vars(self):
                setattr(self, name, _Observing(self, name))

    def __copy__(self) -> Self:
        """The copy's methods must act on the copy."""
        other = object.__new__(type(self))
        for name, value in vars(self).items():
            vars(other)[name] = _Observing(other, name) if isinstance(value, _Observing) else value
        return other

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
