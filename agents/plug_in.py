"""The part that agents with the paper's recommendation share."""

import numpy as np

from osar_env import Agent, Description, UnsuitableAgentError
from osar_env.belief.ridge.plug_in import PlugInBelief
from osar_env.support.numeric import Action, Floats, Observation


class PlugInAgent(Agent):
    """Keeps a plug-in belief, and recommends its most probable best."""

    belief: PlugInBelief
    regress = False
    needs_fixed_design = False

    def reset(self, description: Description, seed: int | None = None) -> None:
        if description.limits:
            raise UnsuitableAgentError("This agent knows no constraints. Use descent or halving.")
        if description.follows_posterior and self.needs_fixed_design:
            raise UnsuitableAgentError(
                "OSAR and BICO need a fixed design: give every source bounds or a grid, and "
                "design='halton' in place of 'posterior'. Censored data and the families "
                "Categorical, Empirical, NegativeBinomial and Weibull have none. The budget must "
                "pay for two runs of each solution at three points. Or use descent."
            )
        super().reset(description, seed)
        self.belief = PlugInBelief(description, self.regress)
        self._owed: tuple[Floats, Floats] | None = None

    def observe(self, observation: Observation) -> None:
        self.belief.update(observation)

    def _in_instalments(self, observations: Floats, runs: Floats) -> Action:
        """Buy a batch that one step cannot pay for. Until it is bought, `_owed` holds the rest."""
        description = self.description
        steps = int(
            np.ceil((observations @ description.costs + runs.sum()) / description.step_budget)
        )
        self._owed = None
        if steps > 1:
            self._owed = observations * (1 - 1 / steps), runs * (1 - 1 / steps)
        return description.action(observations / max(steps, 1), runs / max(steps, 1))

    def recommend(self, observation: Observation) -> int:
        self.observe(observation)
        return int(self.belief.preference().argmax())
