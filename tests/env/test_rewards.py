"""No reward of a view pays more for a lazy policy than for a plainly better one."""

from functools import cache

import gymnasium as gym
import numpy as np
import pytest

from osar_env.env.rewards import VALUES, Referee

EPISODES = 120
QUEUE = {"kind": "queue", "budget": 400}
# The id's options, and its slots for data, for one solution's runs, and for the rivals' runs.
VIEWS = {
    "RegimesPlain": ({"kind": "small-budget"}, [4], 12, [7, 6]),
    "RegimesCompact": ({"kind": "small-budget"}, [4], 12, [7, 6]),
    "OperationsPlain": (QUEUE, [0, 1], 13, [13, 14, 13, 15]),
    "OperationsCompact": (QUEUE, [0, 1], 4, [4, 5]),
    "RandomPlain": ({}, [0, 1], 13, [12, 13, 14]),
    "RandomCompact": ({}, [0], 4, [4]),
}


def slot_of(policy, view, step):
    _, data, one, runs = VIEWS[view]
    if policy == "simulates once" and not step:
        return one
    if policy == "better":  # Data and runs in turn.
        slots, step = runs if step % 2 else data, step // 2
    else:
        slots = runs if policy == "never buys data" else data
    return slots[step % len(slots)]


def rewards_of(view):
    return [name for name in VALUES if name != "log-cost" or not view.startswith("Random")]


@cache
def returns(view, policy):
    """By reward, each episode's. The rewards change no step, so one episode serves them all."""
    env = gym.make(f"OSAR/{view}-v0", actions="discrete", **VIEWS[view][0])
    full, found = env.unwrapped.full, {name: np.zeros(EPISODES) for name in rewards_of(view)}
    for seed in range(EPISODES):
        env.reset(seed=seed)
        referees = {name: Referee(full.problem, name, full.belief, 0.0) for name in found}
        step, over, paid = 0, False, 0.0
        while not over:
            _, reward, over, _, _ = env.step(slot_of(policy, view, step))
            step, paid = step + 1, paid + reward
        for name, referee in referees.items():
            found[name][seed] = referee.judge(full.belief, 0.0, True, None)[0]
        assert paid == pytest.approx(found[full.reward_name][seed])
    return found


@pytest.mark.parametrize(
    "view",
    [pytest.param(v, marks=[pytest.mark.slow] * (v != "RegimesPlain")) for v in VIEWS],
)
@pytest.mark.parametrize("lazy", ["never simulates", "simulates once", "never buys data"])
def test_a_lazy_policy_earns_less_by_every_reward(view, lazy):
    scores = {}
    for name in rewards_of(view):
        gains = returns(view, "better")[name] - returns(view, lazy)[name]
        scores[name] = gains.mean() / (gains.std(ddof=1) / np.sqrt(EPISODES))
    assert min(scores.values()) > 2, scores
