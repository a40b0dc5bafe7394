"""Choose the joint model's constants and descent's pace, on the seen training problems.

python -m benchmarks.tuning slopes 500    # which way each constant should move
python -m benchmarks.tuning parts 300     # what each part of the model adds

`slopes` plays each problem twice, with every constant raised or lowered at random and then the
other way. Averaging the differences gives all slopes at once. The log loss of the final chances
is far quieter than the cost, so the model's constants go by that, and the pace by the cost.
"""

import sys
from dataclasses import asdict

import numpy as np
from joblib import Parallel, delayed, parallel_config

import osar_agents
from osar_agents.descent import PACE
from osar_env.belief.joint.constants import TUNED
from osar_env.benchmark.evaluation.stage import EvaluationEnv
from osar_env.env.design import Wishes
from osar_env.env.hindsight import posterior_truths
from osar_env.problems.procedural import Procedural
from osar_env.problems.procedural.generator import cost_unit
from osar_env.problems.procedural.simulators import SEEN
from osar_env.problems.procedural.stating import as_problem

VALUES = asdict(TUNED) | asdict(PACE)
STEP, MOST_COST = 1.4, 5.0
PARTS = {
    "no bowl": {"bowl": 0.0},
    "no compression": {"straight_range": 1e3},
    "no fading": {"reach": 1e6},
    "one noise for all": {"pooling": 1e6},
    "the kernels' covariance alone": {"kernel_weight": 1e9},
    "no allowance for rare events": {"unseen_events": 0.0},
    "no crowd": {"crowd_power": 0.0},
}


def outcome(simulator, seed, changes):
    """The cost and the log loss, both averaged over the final posterior."""
    for owner in (TUNED, PACE):
        vars(owner).update({key: (VALUES | changes)[key] for key in vars(owner)})
    rng, agent = np.random.default_rng([seed, SEEN.index(simulator)]), osar_agents.make("descent")
    tasks = Procedural("train", [simulator]).task(rng)
    env = EvaluationEnv(as_problem(tasks), Wishes.of(agent))
    (observation, _), over = env.reset(seed=seed), False
    agent.reset(env.description, seed=seed)
    while not over:
        observation, _, over, _, _ = env.step(agent.act(observation))
    chosen, truths = (
        agent.recommend(observation),
        posterior_truths(env.problem, env.ledger, 16, rng),
    )
    cost = np.mean([truth.true_costs[chosen] for truth in truths])
    chances = agent.belief.preference()[[truth.true_best for truth in truths]]
    unit = cost_unit(tasks, 0) * abs(tasks[0].unit)
    return min(cost / unit, MOST_COST), -np.log(chances + 1e-4).mean()


def outcomes(variants, seeds):
    """(simulators, seeds, variants, 2), over each simulator's mean."""
    jobs = (delayed(outcome)(n, s, c) for n in SEEN for s in seeds for c in variants(s))
    with parallel_config("multiprocessing"):
        table = np.reshape(Parallel(-1, batch_size=16)(jobs), (len(SEEN), len(seeds), -1, 2))
    return table / table.mean(axis=(1, 2), keepdims=True)


def show(name, changes):
    changes = changes.reshape(-1, 2)
    errors = 1.96 * changes.std(axis=0) / len(changes) ** 0.5
    cells = (f"{x:+6.1%} ± {e:.1%}" for x, e in zip(changes.mean(axis=0), errors, strict=True))
    print(f"{name:34}", *cells)


def signs(seed):
    return np.random.default_rng(seed).choice([-1, 1], len(VALUES))


def slopes(seeds):
    def both_ways(seed):
        powers = dict(zip(VALUES, signs(seed).tolist(), strict=True))
        return [
            {key: VALUES[key] * STEP ** (way * p) for key, p in powers.items()} for way in (1, -1)
        ]

    table = outcomes(both_ways, seeds)
    print(f"The cost and the log loss with a constant times {STEP}, less those with it divided:")
    for key, own in zip(VALUES, np.array([signs(seed) for seed in seeds]).T, strict=True):
        show(f"{key} {VALUES[key]:g}", (table[:, :, 0] - table[:, :, 1]) * own[:, None])


def parts(seeds):
    table = outcomes(lambda seed: [{}, *PARTS.values()], seeds)
    print("The change in the cost and in the log loss:")
    for n, part in enumerate(PARTS, 1):
        show(part, table[:, :, n] - table[:, :, 0])


if __name__ == "__main__":
    {"slopes": slopes, "parts": parts}[sys.argv[1]](range(int(sys.argv[2])))
