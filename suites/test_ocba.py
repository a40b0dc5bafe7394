"""Our OCBA against sim-tools', where there is no input uncertainty."""

import numpy as np
import pytest
from sim_tools.ovs.fixed_budget import OCBA

import osar_agents
from osar_agents.classical import ocba
from osar_env import AllocationEnv, Problem, Source
from osar_env.families import Exponential
from tests.support import assert_mean, play

MEANS, DEVIATIONS = np.array([10.0, 10.4, 11.0, 11.5, 13.0]), np.array([3.0, 2.0, 3.0, 4.0, 3.0])
BUDGET, FIRST, BATCH = 1050, 10, 50


class Model:
    """What sim-tools asks of a simulator."""

    def __init__(self, seed):
        self.rng, self.outputs = np.random.default_rng(seed), [[] for _ in MEANS]

    def register_observer(self, observer):
        self.observer = observer

    def simulate(self, design):
        self.outputs[design].append(self.rng.normal(MEANS[design], DEVIATIONS[design]))
        self.observer.feedback(self, design, self.outputs[design][-1])


def solved(seed, budget):
    model = Model(seed)
    return OCBA(model, len(MEANS), budget, BATCH, FIRST).solve(), model.outputs


@pytest.mark.parametrize("seed", range(20))
def test_a_batch_is_split_alike(seed):
    outputs = solved(seed, FIRST * len(MEANS) + BATCH)[1]
    first = np.array([own[:FIRST] for own in outputs])
    ours = ocba(first.mean(axis=1), first.var(axis=1, ddof=1), np.full(5, float(FIRST)), BATCH)
    assert FIRST + ours == pytest.approx([len(own) for own in outputs], abs=2)


def test_whole_runs_agree():
    problem = Problem(
        range(len(MEANS)),
        [Source("known", Exponential(), grid=[1.0], observations=[1.0])],
        lambda design, theta, rng: rng.normal(MEANS[design], DEVIATIONS[design]),
        budget=BUDGET,
        best=0,
        initial_simulations=FIRST,
    )
    env, agent, differences = (
        AllocationEnv(problem),
        osar_agents.make("two-stage:subroutine=ocba"),
        [],
    )
    for seed in range(1000):
        last, (best, outputs) = play(env, agent, seed), solved(seed, BUDGET)
        ours = [agent.recommend(last) == 0, *last["counts"][:, 0]]
        differences.append(np.subtract(ours, [best == 0, *map(len, outputs)]))
    print("Mean differences in PCS and in runs:", np.mean(differences, axis=0))
    assert_mean(differences, 0)
