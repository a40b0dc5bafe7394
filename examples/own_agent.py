"""Your own agent. Compare it with:

osar evaluate --problem synthetic/baseline --agent examples/own_agent.py:MostlyData --agent osar
"""

import numpy as np

from osar_env import Agent, evaluate


class MostlyData(Agent):
    """Spend 80% on data, and the rest on the two best solutions at the likeliest design point."""

    def ranking(self, observation):
        description = self.description
        coefficients = description.space.coefficients(description.points)
        point = np.einsum("ls,lsb->b", observation["source_totals"], coefficients).argmax()
        return point, np.argsort(description.sign * observation["means"][:, point])

    def act(self, observation):
        description = self.description
        point, order = self.ranking(observation)
        runs = np.zeros(description.cell_shape)
        runs[order[:2], point] = 10
        return description.action(80 / description.n_sources / description.costs, runs)

    def recommend(self, observation):
        return int(self.ranking(observation)[1][0])


if __name__ == "__main__":
    for result in evaluate("synthetic/baseline", [MostlyData, "uniform"], runs=100, jobs=1):
        print(f"{result['agent']}: PCS {result['pcs']:.2f}")
