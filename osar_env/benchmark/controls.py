"""The controls of `suite-4`, which tell a better model from better spending."""

from typing import Any

from ..core.description import Description
from ..env.agent import Agent
from ..loading.lookup import make_agent
from ..support.numeric import Action, Observation
from .evaluation.limit import Limit
from .scoring import CONTROL


class BeliefsPick(Agent):
    """Buys what `halving` does, and recommends what the belief does."""

    design, skips_initial_runs = "posterior", True

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self._buyer = make_agent(CONTROL)
        self._buyer.reset(description, seed)

    def act(self, observation: Observation) -> Action:
        action: Action = self._buyer.act(observation)
        return action


CONTROLS: dict[str, Any] = {
    **{f"halving at {share}": f"halving:data_share={share}" for share in (0.15, 0.3, 0.7, 0.85)},
    "halving, with the belief's pick": BeliefsPick,
    "thompson": "thompson",
    "the limit": Limit,
}
"""Beside `halving` itself, whose share is 0.5."""
