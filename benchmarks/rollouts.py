"""What rollouts over descent's rule can gain: python -m benchmarks.rollouts [states]

At a state of a training problem, the next five steps go to descent's rule or to one option, and
the rule then finishes the episode. Each rollout draws θ and all means from the belief, so none sees
the truth. Half of the rollouts choose, and the other half measure what the choice gains.
"""

import copy
import sys

import numba
import numpy as np

from osar_env import CompactEnv
from osar_env.belief.inputs.joint import posterior_at
from osar_env.env.vector import lanes
from osar_env.env.views.base import STEPS
from osar_env.evaluation.workers import one_blas_thread
from osar_env.problems.drawn import DrawnProblems
from osar_env.value.slopes import fill

BLOCK, DRAWS = 5, 160
CHOICES = {"descent": -1, "best source": 0, "next source": 1, "best solution": 4, "next one": 5}


@numba.njit
def play(lane, features, slot, steps):
    """Give `slot` a block of steps, and then follow the rule, which the features spell out."""
    results = np.zeros(4)
    for step in range(steps):
        options = features[:48].astype(np.float64).reshape(8, 6)
        saturations = np.exp(4 * np.arctanh(np.clip(options[:, 3], -0.999999, 0.999999)))
        spending = fill(options[:, 1].copy(), saturations, options[:, 0] > 0, 1.0)
        if slot >= 0 and step < BLOCK:
            spending = 1.0 * (np.arange(8) == slot)
        weights = (2 * spending / spending.max() - 1).astype(np.float32)
        features = lanes.step_lane(lane, weights, results)
        if results[lanes.STATUS] != lanes.RUNNING:
            break
    return features


def imagined(lane, space, points, rng):
    """The lane with a truth and a future that are drawn from its belief."""
    (means, _, covariances), sites, log_prior, _ = lane.knowledge
    chances = posterior_at(sites.coefficients, log_prior, lane.accounts.totals, False)[0]
    theta, luck = points[rng.choice(len(chances), p=chances)], lane.luck
    scales, axes = np.linalg.eigh(covariances)
    errors = axes @ (scales.clip(0) ** 0.5 * rng.standard_normal(means.shape))[:, :, None]
    totals = np.ones(luck.totals.shape)
    for n, (source, columns) in enumerate(zip(space.sources, space.columns, strict=True)):
        values = source.family.sample(theta[columns], totals.shape[1], rng)
        totals[n, :, 1], totals[n, :, 2] = source.family.statistics(values)
    return lane._replace(
        truth=lane.truth._replace(means=lane.rules.sign * (means + errors[:, :, 0]).ravel()),
        luck=DrawnAhead(
            rng.standard_normal(len(luck.normals)), luck.uniforms, totals.cumsum(axis=1)
        ),
    )


def final_confidence(lane, features, slot):
    changing = {name: getattr(lane, name) for name in ("accounts", "progress", "targets")}
    knowledge = lane.knowledge._replace(at_sites=copy.deepcopy(lane.knowledge.at_sites))
    last = play(lane._replace(knowledge=knowledge, **copy.deepcopy(changing)), features, slot, 99)
    return (last[49] + 1) / 2 if len(last) else np.nan


def advantages(seed):
    """(DRAWS, choices): each one's final confidence less that of descent's rule."""
    env, rng = CompactEnv(DrawnProblems()), np.random.default_rng(seed)
    features, _ = env.reset(seed=seed)
    lane, description = lanes.lane_of(env), env.full.description
    features = play(lane, features, -1, BLOCK * (seed % (STEPS // BLOCK)))
    worlds = (imagined(lane, description.space, description.points, rng) for _ in range(DRAWS))
    finals = np.array(
        [[final_confidence(w, features, s) for s in CHOICES.values()] for w in worlds]
    )
    return finals - finals[:, :1]


def estimate(values):
    return f"{np.mean(values):+.4f} ± {1.96 * np.std(values) / len(values) ** 0.5:.4f}"


if __name__ == "__main__":
    with one_blas_thread():
        states = np.array([advantages(n) for n in range(int(sys.argv[1]) if sys.argv[1:] else 120)])
    first, second = (np.nanmean(half, axis=1) for half in np.split(states, 2, axis=1))
    rows, decisions = np.arange(len(states)), STEPS // BLOCK
    for name, gains in zip(CHOICES, (first + second).T / 2, strict=True):
        print(f"a block on {name}: {estimate(gains)}")
    chosen = (second[rows, first.argmax(axis=1)] + first[rows, second.argmax(axis=1)]) / 2
    print(f"{decisions} choices by {DRAWS // 2} rollouts each: {estimate(decisions * chosen)}")
    hindsight = decisions * (first + second).max(axis=1) / 2
    print(f"an upper bound, from choosing in hindsight: {estimate(hindsight)}")
