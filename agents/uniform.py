"""The agent that does not adapt."""

import numpy as np

from osar_env.support.numeric import Action, Floats, Observation

from .plug_in import PlugInAgent


def spread_evenly(counts: Floats, runs: float, rng: np.random.Generator) -> Floats:
    """Share out runs, with the remainder going to the cells that have had fewest."""
    each, remainder = divmod(runs, counts.size)
    order = np.argsort(counts.ravel() + 0.5 * rng.random(counts.size))
    added = np.empty(counts.size)
    added[order] = each + np.clip(remainder - np.arange(counts.size), 0, 1)
    return added.reshape(counts.shape)


class Uniform(PlugInAgent):
    """Equal shares for each source and for simulation, which is spread evenly over the cells."""

    def act(self, observation: Observation) -> Action:
        self.observe(observation)
        description = self.description
        available = observation["observations_left"] > 0
        share = description.step_budget / (available.sum() + 1)
        runs = spread_evenly(observation["counts"], share, self.rng)
        return description.action(available * share / description.costs, runs)
