"""Check the joint model's constants and descent's pace, on the seen training problems.

python -m benchmarks.tuning model 200     # what each constant of the model adds
python -m benchmarks.tuning pace 400      # what each of the pace adds
python -m benchmarks.tuning slopes 500    # which way each constant should move

`model` fits an episode's runs again with each constant taken out in turn. Few answers then change,
so it is far quieter than playing again.

`pace` and `slopes` play each problem twice, with every constant changed one way at random and then
the other way. Averaging the differences gives all effects at once. The log loss of the final
chances is far quieter than the cost.
"""

import sys
from dataclasses import asdict

import numpy as np
from joblib import Parallel, delayed, parallel_config

import osar_agents
from osar_agents.descent import PACE
from osar_env import Belief
from osar_env.belief.joint import model as joint_model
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
# The value with which a constant, or the rule that it belongs to, has no effect.
OUT_OF_MODEL = {
    "long_length": 1e3,
    "short_share": 1e-9,
    "own_share": 1.0,
    "bowl": 0.0,
    "least_spread": 1e-6,
    "pooling": 1.0,
    "kernel_weight": 1e9,
    "run_worth": 1.0,
    "worth_spread": 1.0,
    "reach": 1e6,
    "straight_range": 1e3,
    "freedom": 1e3,
    "revealing_runs": 1e-9,
    "revealing_unvaried_runs": TUNED.revealing_runs,
    "unseen_events": 0.0,
}
OUT_OF_PACE = {
    "first_observations": 1e9,
    "first_data_share": 0.0,
    "first_blocks": 1e9,
    "census_share": 0.0,
    "last_share": 1.0,
    "least_run_share": 0.0,
    "trusted_runs": 1e9,
    "focus": 1.0,
}


def use(changes):
    for owner in (TUNED, PACE):
        vars(owner).update({key: (VALUES | changes)[key] for key in vars(owner)})
    joint_model._shared.cache_clear()


def played(simulator, seed, changes):
    """A function that gives a new fit's cost and log loss, averaged over the final posterior."""
    use(changes)
    rng, agent = np.random.default_rng([seed, SEEN.index(simulator)]), osar_agents.make("descent")
    tasks = Procedural("train", [simulator]).task(rng)
    env = EvaluationEnv(as_problem(tasks), Wishes.of(agent))
    observations, over = [env.reset(seed=seed)[0]], False
    agent.reset(env.description, seed=seed)
    while not over:
        observation, _, over, _, _ = env.step(agent.act(observations[-1]))
        observations.append(observation)
    truths = posterior_truths(env.problem, env.ledger, 16, rng)
    unit = cost_unit(tasks, 0) * abs(tasks[0].unit)

    def outcome(fit_changes):
        use(fit_changes)
        belief = Belief(env.description)
        for observation in observations:
            belief.update(observation)
        cost = np.mean([truth.true_costs[belief.recommendation()] for truth in truths])
        chances = belief.preference()[[truth.true_best for truth in truths]]
        return min(cost / unit, MOST_COST), -np.log(chances + 1e-4).mean()

    return outcome


def replayed(simulator, seed, variants):
    return [played(simulator, seed, changes)(changes) for changes in variants]


def refitted(simulator, seed, variants):
    return list(map(played(simulator, seed, {}), variants))


def outcomes(method, variants, seeds):
    """(simulators, seeds, variants, 2), over each simulator's mean."""
    jobs = (delayed(method)(name, seed, variants(seed)) for name in SEEN for seed in seeds)
    with parallel_config("multiprocessing"):
        table = np.reshape(Parallel(-1, batch_size=8)(jobs), (len(SEEN), len(seeds), -1, 2))
    return table / table.mean(axis=(1, 2), keepdims=True)


def show(name, changes):
    changes = changes.reshape(-1, 2)
    errors = 1.96 * changes.std(axis=0) / len(changes) ** 0.5
    cells = (f"{x:+6.1%} ± {e:.1%}" for x, e in zip(changes.mean(axis=0), errors, strict=True))
    print(f"{name:34}", *cells)


def all_at_once(pairs, seeds):
    """`pairs` has two values of each constant. It shows the first's effect less the second's."""

    def sides(seed):
        return np.random.default_rng(seed).integers(2, size=len(pairs))

    def both_ways(seed):
        chosen = list(zip(pairs, sides(seed), strict=True))
        return [{key: pairs[key][side ^ flip] for key, side in chosen} for flip in (0, 1)]

    table = outcomes(replayed, both_ways, seeds)
    signs = 1 - 2 * np.array([sides(seed) for seed in seeds])
    for key, own in zip(pairs, signs.T, strict=True):
        show(f"{key} {VALUES[key]:g}", (table[:, :, 0] - table[:, :, 1]) * own[:, None])


def model(seeds):
    variants = [{}, *({key: value} for key, value in OUT_OF_MODEL.items())]
    table = outcomes(refitted, lambda seed: variants, seeds)
    print("The change in the cost and in the log loss without each:")
    for n, key in enumerate(OUT_OF_MODEL, 1):
        show(key, table[:, :, n] - table[:, :, 0])


def pace(seeds):
    print("The change in the cost and in the log loss without each:")
    all_at_once({key: (value, VALUES[key]) for key, value in OUT_OF_PACE.items()}, seeds)


def slopes(seeds):
    print(f"The cost and the log loss with a constant times {STEP}, less those with it divided:")
    all_at_once({key: (value * STEP, value / STEP) for key, value in VALUES.items()}, seeds)


if __name__ == "__main__":
    {"model": model, "pace": pace, "slopes": slopes}[sys.argv[1]](range(int(sys.argv[2])))
