"""A family of problems to train a specialist on: how many loaves should a branch bake?

osar train --out runs/bakery --problem examples/bakery.py:draw --start learned
osar evaluate --problem examples/bakery.py:draw --agent descent --agent runs/bakery
"""

import numpy as np
from scipy.special import ndtr

from osar_env import Problem, Source
from osar_env.families import Normal

DAYS = 5
BOUNDS = np.array([(80, 120), (100, 900)])  # Of a day's demand: its mean, and its variance.


def draw(rng):
    shortage = rng.uniform(2, 8)  # What a missed sale costs, in wasted loaves.

    def simulate(loaves, theta, rng):
        demand = theta[:, :1] + np.sqrt(theta[:, 1:]) * rng.standard_normal((len(loaves), DAYS))
        left = loaves[:, None] - demand
        return np.maximum(left, -shortage * left).mean(axis=1)

    def mean(loaves, theta):
        spread = np.sqrt(theta[:, 1])
        z = (loaves - theta[:, 0]) / spread
        missed = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z)
        return spread * (z + (1 + shortage) * missed)

    # θ₀ comes from the prior, which is flat, so a policy cannot learn the answer by heart.
    truth = rng.uniform(*BOUNDS.T)
    demand = Source("demand", Normal(), bounds=BOUNDS, truth=truth, cost=rng.uniform(0.2, 1))
    return Problem(range(90, 160, 5), [demand], simulate, mean=mean, batched=True, budget=150)
