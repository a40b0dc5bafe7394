"""`ppo`."""

from typing import Any

from osar_env import Agent, InputError

from ..rl.agent import TrainedAgent
from ..rl.files import SHIPPED, portable
from ..views.agent import ViewAgent
from .policy import PpoPolicy


def ppo(policy: Any = SHIPPED["ppo"], split: bool = False) -> Agent:
    """Stable-Baselines3's PPO, trained on the procedural problems' reward alone.

    Args:
        policy: Another: a file or folder from `osar train --agent ppo`, or one that was trained on
            a view before version 0.5.
        split: For a view's discrete policy: split each step by its probabilities, in place of
            giving it all to the likeliest option.
    """
    played = portable(policy)
    if getattr(played, "agent", PpoPolicy.agent) != PpoPolicy.agent:
        raise InputError(f"{policy!s:.60} was trained on a tally. Give it to the agent learned.")
    if isinstance(played, PpoPolicy) and not split:
        return TrainedAgent(played)
    return ViewAgent(played, split)
