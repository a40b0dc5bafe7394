"""`learned`."""

from typing import Any

from osar_env import InputError, Observation

from ..rl.agent import TrainedAgent
from ..rl.files import SHIPPED, portable
from .policy import TallyPolicy


class Learned(TrainedAgent):
    """A network that buys and picks with no belief, trained on the seen procedural problems.

    Args:
        policy: Another: a file or folder from `osar train`.
    """

    portable = staticmethod(portable)
    """By this, osar-env reads any policy's file."""

    def __init__(self, policy: Any = SHIPPED["learned"]) -> None:
        played = portable(policy)
        if getattr(played, "agent", None) != TallyPolicy.agent:
            raise InputError(
                f"{policy!s:.60} is not a policy of learned. Give it to the agent ppo."
            )
        super().__init__(played)
        if isinstance(played, TallyPolicy):  # A stock model states none.
            self.confidence = self._own_confidence

    def _own_confidence(self, observation: Observation) -> float:
        rows = self._room.rows(self.features(observation))
        return float(self.policy.confidence(rows))
