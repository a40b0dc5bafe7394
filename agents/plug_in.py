"""The part that agents with the paper's recommendation share."""

from osar_env import Agent, Description
from osar_env.belief.ridge.plug_in import PlugInBelief
from osar_env.numeric import Observation


class PlugInAgent(Agent):
    """Keeps a plug-in belief, and recommends its most probable best."""

    regress = False

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self.belief = PlugInBelief(description, self.regress)

    def observe(self, observation: Observation) -> None:
        self.belief.update(observation)

    def recommend(self, observation: Observation) -> int:
        self.observe(observation)
        return int(self.belief.preference().argmax())
