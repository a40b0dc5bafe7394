"""Policies that have learnt nothing, in the compact view and with the same final estimator.

osar evaluate --problem random --agent ppo --agent benchmarks/controls.py:RandomActions
"""

import numpy as np

from osar_agents.rl.agent import LearnedAgent
from osar_env.env.views.compact import ACTION_SIZE


class RandomActions(LearnedAgent):
    def __init__(self):
        super().__init__(lambda features: self.rng.uniform(-1, 1, ACTION_SIZE))


class EqualActions(LearnedAgent):
    def __init__(self):
        super().__init__(lambda features: np.zeros(ACTION_SIZE))
