"""The controls of `suite-4`, which say what a score is worth."""

from typing import Any, NamedTuple

import numpy as np

from ..core.description import Description
from ..env.agent import Agent
from ..env.tally.agent import TallyAgent
from ..env.tally.layout import Layout
from ..loading.lookup import make_agent
from ..support.numeric import Action, Observation
from .evaluation.limit import Limit
from .scoring import CONTROL


class Funded(NamedTuple):
    """An agent that gets so many times each problem's budget."""

    agent: Any
    budget_factor: float


class Constant(NamedTuple):
    """A policy that never looks. It picks the first row, and gives later rows ever less."""

    data_share: float
    source_decay: float
    run_decay: float
    """Like the one before: the n-th row has the weight 1 / n^decay."""

    def action(self, layout: Layout) -> Action:
        sources = np.arange(1.0, layout.sources + 1) ** -self.source_decay
        runs = np.arange(1.0, layout.solutions + 1) ** -self.run_decay
        return layout.action(self.data_share, sources, runs, 0)

    def __call__(self, observations: Action) -> Action:
        layout = Layout.of(observations)
        return np.tile(self.action(layout), (*observations.shape[:-1], 1))


BEST_CONSTANT = Constant(0.3, 2.0, 0.6)
"""`benchmarks/constant.py` found it, on training problems."""


def all_zeros(observations: Action) -> Action:
    layout = Layout.of(observations)
    return np.zeros((*observations.shape[:-1], layout.action_size), np.float32)


class BeliefsPick(Agent):
    """Buys what `halving` does, and recommends what the belief does."""

    design, skips_initial_runs = "posterior", True
    needs_posterior_design = True

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self._buyer = make_agent(CONTROL)
        self._buyer.reset(description, seed)

    def act(self, observation: Observation) -> Action:
        action: Action = self._buyer.act(observation)
        return action


CONTROLS: dict[str, Any] = {
    "all zeros": TallyAgent(all_zeros, batched=True),
    "the best constant": TallyAgent(BEST_CONSTANT, batched=True),
    **{f"halving with {times} times the budget": Funded(CONTROL, times) for times in (1.5, 2)},
    **{f"halving at {share}": f"halving:data_share={share}" for share in (0.15, 0.3, 0.7, 0.85)},
    "halving, with the belief's pick": BeliefsPick,
    "thompson": "thompson",
    "the limit": Limit,
}
"""Beside `halving` itself, whose share is 0.5."""
