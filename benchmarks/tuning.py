"""Choose the joint model's constants and descent's pace, on training problems only.

python -m benchmarks.tuning slopes 300    # which way each constant should move
python -m benchmarks.tuning parts 300     # what each part of the model adds

`slopes` plays each problem twice, with every constant raised or lowered at random and then the
other way. Averaging the differences gives all slopes at once. Move the constants that are
significant, and repeat until none is.
"""

import sys
from dataclasses import asdict, replace
from unittest import mock

import numpy as np
from joblib import Parallel, delayed, parallel_config

import osar_agents
from osar_agents.descent import PACE
from osar_env import AllocationEnv
from osar_env.belief.joint.constants import CHOSEN
from osar_env.core.factors import factors_of
from osar_env.env.design import Wishes
from osar_env.problems import changed, operations, regimes

PROBLEMS = {kind: regimes.Regimes(kind, "train") for kind in regimes.KINDS} | {
    f"operations/{kind}": operations.Operations(kind, "train") for kind in operations.KINDS
}
VALUES = asdict(CHOSEN) | asdict(PACE)
TUNED = [name for name in VALUES if name not in ("iterations", "bootstrap_widening")]
STEP = 1.5
PARTS = {
    "no factors": {"factors": False},
    "no compression": {"straight_range": 1e6},
    "no slopes in θ": {"slope_guess": 1e-6, "slope_weight": 1e9, "slope_pooling": 1e9},
    "no fading": {"reach": 1e6},
    "one noise for all": {"pooling": 1e6},
    "first guesses only": {"iterations": 1},
    "nothing unseen": {"even_odds_runs": 1e-3},
}


def cost(name, seed, changes):
    for owner in (CHOSEN, PACE):
        vars(owner).update({key: (VALUES | changes)[key] for key in vars(owner)})
    agent = osar_agents.make("descent")
    problem = changed(PROBLEMS[name], Wishes.of(agent).granted)
    factors = (lambda solutions: None) if "factors" in changes else factors_of
    with mock.patch("osar_env.env.design.factors_of", factors):
        env = AllocationEnv(problem, reward="terminal", step_budget=1000)
        (observation, _), over = env.reset(seed=seed), False
    agent.reset(env.description, seed=seed)
    while not over:
        observation, _, over, _, _ = env.step(agent.act(observation))
    return expected_outcome(env.problem, agent.belief, agent.recommend(observation))[0]


def expected_outcome(problem, belief, chosen):
    """The opportunity cost and the chance of being right, averaged over θ₀ given the data.

    θ₀ comes from the prior, so these have the same means as the real ones, and far less noise.
    """
    central = problem.tabulate("mean", belief.mode()[None])[:, 0]
    close = list(dict.fromkeys([chosen, *central.argsort()[:12].tolist()]))
    few = replace(problem, solutions=[problem.solutions[i] for i in close], best=None)
    means = few.tabulate("mean", belief.draws(48, np.random.default_rng(0)))
    costs = means[0] - means.min(axis=0)
    return costs.mean(), (costs == 0).mean()


def costs(tasks):
    """(problems, runs, variants), from a function of a seed that gives the variants."""
    seeds = range(FIRST_SEED, FIRST_SEED + RUNS)
    jobs = (delayed(cost)(n, s, c) for n in PROBLEMS for s in seeds for c in tasks(n, s))
    with parallel_config("multiprocessing"):
        return np.reshape(Parallel(-1, batch_size=16)(jobs), (len(PROBLEMS), RUNS, -1))


def signs(name, seed):
    return np.random.default_rng([seed, list(PROBLEMS).index(name)]).choice([-1, 1], len(TUNED))


def slopes():
    def both_ways(name, seed):
        powers = dict(zip(TUNED, signs(name, seed).tolist(), strict=True))
        return [
            {key: VALUES[key] * STEP ** (way * p) for key, p in powers.items()} for way in (1, -1)
        ]

    table = costs(both_ways)
    changes = (table[..., 0] - table[..., 1]) / table.mean(axis=(1, 2))[:, None]
    seeds = range(FIRST_SEED, FIRST_SEED + RUNS)
    effects = changes[..., None] * np.array([[signs(n, s) for s in seeds] for n in PROBLEMS])
    print(f"The cost with a constant times {STEP}, less that with it divided by {STEP}:")
    for key, effect in zip(TUNED, effects.transpose(2, 0, 1), strict=True):
        by_problem = " ".join(f"{100 * mean:+3.0f}" for mean in effect.mean(axis=1))
        error = 1.96 * effect.std() / effect.size**0.5
        print(f"{key:20} {VALUES[key]:6g} {effect.mean():+6.1%} ± {error:.1%}   {by_problem}")


def parts():
    table = costs(lambda name, seed: [{}, *PARTS.values()])
    means = table.mean(axis=1, keepdims=True)
    for n, part in enumerate(PARTS, 1):
        logs = np.log(means[:, 0, n] / means[:, 0, 0])
        error = 1.96 * (table / means)[..., [0, n]].dot([1, -1]).std() / table[..., 0].size ** 0.5
        worst = f"{list(PROBLEMS)[logs.argmax()]} {np.exp(logs.max()):.2f}"
        print(f"{part} | {np.exp(logs.mean()):.2f} ± {error:.2f} | {worst}")


if __name__ == "__main__":
    RUNS, FIRST_SEED = int(sys.argv[2]), int((sys.argv[3:] or [0])[0])
    {"slopes": slopes, "parts": parts}[sys.argv[1]]()
