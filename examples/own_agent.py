"""Your own agent. Compare it with:

osar evaluate --problem random --agent examples/own_agent.py:MostlyData:share=0.5 --agent osar
"""

import numpy as np

from osar_env import Agent, evaluate


class MostlyData(Agent):
    """Spend a share on the most useful source, and the rest on the two likeliest solutions."""

    design = "posterior"

    def __init__(self, share=0.8):
        self.share = share

    def act(self, observation):
        description, belief = self.description, self.belief
        data, runs = np.zeros(description.n_sources), np.zeros(description.n_solutions)
        worth = np.where(observation["observations_left"] > 0, belief.worth().observations, -1)
        data[worth.argmax()] = 50 * self.share
        runs[belief.preference().argsort()[-2:]] = 25 * (1 - self.share)
        return belief.action(data / description.costs, runs)


if __name__ == "__main__":
    for result in evaluate("synthetic/baseline", [MostlyData, "uniform"], runs=100, jobs=1):
        print(f"{result['agent']}: PCS {result['pcs']:.2f}")
