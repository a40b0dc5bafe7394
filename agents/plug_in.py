"""The part that agents with the paper's recommendation share."""

from osar_env import Agent, Description, UnsuitableAgentError
from osar_env.belief.ridge.plug_in import PlugInBelief
from osar_env.numeric import Observation


class PlugInAgent(Agent):
    """Keeps a plug-in belief, and recommends its most probable best."""

    regress = False
    needs_fixed_design = False

    def reset(self, description: Description, seed: int | None = None) -> None:
        if description.follows_posterior and self.needs_fixed_design:
            raise UnsuitableAgentError(
                "OSAR and BICO need a fixed design: give every source bounds or a grid, and "
                "design='halton' in place of 'posterior'. Or use descent."
            )
        super().reset(description, seed)
        self.belief = PlugInBelief(description, self.regress)

    def observe(self, observation: Observation) -> None:
        self.belief.update(observation)

    def recommend(self, observation: Observation) -> int:
        self.observe(observation)
        return int(self.belief.preference().argmax())
