"""What `learned` and `ppo` share: a trained policy that plays any size of problem."""

from typing import Any

from osar_env import Description, TallyAgent
from osar_env.env.tally.layout import Layout

from .models import TorchPolicy


class TrainedAgent(TallyAgent):
    """`policy` is one of ours, whose rows share their weights, or a stock model."""

    def __init__(self, policy: Any) -> None:
        super().__init__(policy, batched=True, raw=getattr(policy, "raw", False))

    def room_for(self, description: Description) -> Layout:
        if isinstance(self.policy, TorchPolicy):
            return self.layout
        return Layout(description.n_solutions, max(description.n_sources, 1), self.layout.raw)
