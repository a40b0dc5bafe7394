"""`learned`."""

from pathlib import Path
from typing import Any

from osar_env import InputError, Observation, TallyAgent

from ..rl.agent import LearnedAgent
from .policy import TallyPolicy

SHIPPED_POLICY = Path(__file__).with_name("learned.npz")


class Learned(TallyAgent):
    """A network that buys and picks with no belief, trained on the seen procedural problems.

    Args:
        policy: Another: a file or folder from `osar train`.
    """

    def __init__(self, policy: Any = SHIPPED_POLICY) -> None:
        played = LearnedAgent.portable(policy)
        if getattr(played, "agent", None) != TallyPolicy.agent:
            raise InputError(
                f"{policy!s:.60} was not trained on a tally. Give it to the agent ppo."
            )
        super().__init__(played, batched=True)
        if isinstance(played, TallyPolicy):  # A stock model states none.
            self.confidence = self._own_confidence

    def _own_confidence(self, observation: Observation) -> float:
        return float(self.policy.confidence(self.features(observation)))
