"""The part that agents with a calibrated confidence share."""

from osar_env import Agent, Description
from osar_env.belief.models import leader_of, model_for
from osar_env.numeric import Observation


class IntegratedAgent(Agent):
    """Recommends the largest preference, with input and simulation uncertainty integrated out."""

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self.belief = model_for(description)

    def observe(self, observation: Observation) -> None:
        self.belief.update(observation)

    def recommend(self, observation: Observation) -> int:
        self.observe(observation)
        return leader_of(self.belief)

    def confidence(self, observation: Observation) -> float:
        """The probability that the recommendation is the best, or within the tolerance of it."""
        leader = self.recommend(observation)
        return float(self.belief.good_enough()[leader])
