"""Time whole episodes in CartPole-v1 steps, in one run on one core: python -m benchmarks.speed"""

import sys
import time
import tracemalloc
from functools import partial
from statistics import median

import gymnasium as gym
import numpy as np

import osar_agents
from osar_env.support.workers import one_blas_thread

FINITE, CONTINUOUS = "OSAR/Synthetic-v0", "OSAR/SyntheticContinuous-v0"
CASES = [
    (FINITE, "bare", None),
    (FINITE, "uniform", None),
    (FINITE, "two-stage", None),
    (FINITE, "osar", 600),
    (FINITE, "osar-gcei", None),
    (FINITE, "osar+", 900),
    (FINITE, "bico", 40_000),
    (FINITE, "descent", 2500),
    (CONTINUOUS, "bare", None),
    (CONTINUOUS, "osar++", 8000),
    (CONTINUOUS, "osar+fd", 8000),
    (CONTINUOUS, "osar+ps", 20_000),
    (CONTINUOUS, "bico", 80_000),
    (CONTINUOUS, "descent", None),
]


class Bare:
    """A fixed action, so that only the environment is timed."""

    def reset(self, description, seed):
        runs = np.zeros(description.cell_shape)
        runs[:, -1] = 1
        self.action = description.action([20, 20], runs)

    def act(self, observation):
        return self.action

    def recommend(self, observation):
        return 0


def cartpole_step(steps=3000, clock=time.perf_counter):
    env = gym.make("CartPole-v1")
    env.reset(seed=0)
    env.step(0)
    started = clock()
    for step in range(steps):
        _, _, terminated, truncated, _ = env.step(step % 2)
        if terminated or truncated:
            env.reset()
    return (clock() - started) / steps


def episode(env, agent, seed):
    """Play one, and return the clock's reading after each step."""
    observation, _ = env.reset(seed=seed)
    agent.reset(env.unwrapped.description, seed=seed)
    terminated, clock = False, []
    while not terminated:
        observation, _, terminated, _, _ = env.step(agent.act(observation))
        clock.append(time.perf_counter())
    agent.recommend(observation)
    return clock


def cost(play, rounds=25, seconds=0.1):
    """Seconds and CartPole steps per episode. Rounds alternate, so that load hits both alike."""
    for seed in range(3):
        play(seed)
    times, ratios = [], []
    for _ in range(rounds):
        unit, started, episodes = cartpole_step(), time.perf_counter(), 0
        while time.perf_counter() - started < seconds:
            seed, episodes = seed + 1, episodes + 1
            play(seed)
        times.append((time.perf_counter() - started) / episodes)
        ratios.append(times[-1] / unit)
    return median(times), median(ratios)


def episodes(wanted):
    print(f"A CartPole-v1 step takes {1e6 * cartpole_step(20_000):.1f} µs\n")
    print("| environment | agent | ms | CartPole steps | target |\n|---|---|---|---|---|")
    for name, agent_name, target in CASES:
        if wanted and agent_name not in wanted:
            continue
        agent = Bare() if agent_name == "bare" else osar_agents.make(agent_name)
        seconds, ratio = cost(partial(episode, gym.make(name), agent))
        goal = f"{target:,}" if target else ""
        print(f"| {name} | {agent_name} | {1000 * seconds:.1f} | {ratio:,.0f} | {goal} |")
    if not wanted:
        from tests.reference.osar import PlainOsar

        seconds, ratio = cost(partial(episode, gym.make(FINITE), PlainOsar()))
        print(f"| {FINITE} | plain NumPy and SciPy OSAR | {1000 * seconds:.1f} | {ratio:,.0f} | |")


def late_steps():
    print("\n| agent at T = 40,000 | last fifth's step time over the first's |\n|---|---|")
    for name, agent_name in [(FINITE, "osar+"), *((CONTINUOUS, a) for _, a, _ in CASES[10:15])]:
        env = gym.make(name, budget=40_000)
        ratios = []
        for seed in range(5):
            fifths = np.array_split(np.diff(episode(env, osar_agents.make(agent_name), seed)), 5)
            ratios.append(np.median(fifths[-1]) / np.median(fifths[0]))
        print(f"| {agent_name} | {median(ratios):.2f} |")


def tenfold(name, option, value, seeds=40):
    """How time and memory grow. The sizes take turns on the same seeds, as drawn problems vary."""
    agent = osar_agents.make("descent")
    envs = [gym.make(name, **{option: size}) for size in (value, 10 * value)]
    seconds, peaks = np.zeros(2), np.zeros(2)
    for size, env in enumerate(envs):
        episode(env, agent, 0)
        tracemalloc.start()
        episode(env, agent, 0)
        peaks[size] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    for seed in range(seeds):
        for size, env in enumerate(envs):
            started = time.perf_counter()
            episode(env, agent, seed)
            seconds[size] += time.perf_counter() - started
    return seconds[1] / seconds[0], peaks[1] / peaks[0]


def scaling():
    growth = {
        "solutions, 5 to 50": tenfold("OSAR/Random-v0", "n_solutions", 5),
        "budget, 4,000 to 40,000": tenfold(FINITE, "budget", 4000),
    }
    print("\n| descent at ten times the | time | peak memory |\n|---|---|---|")
    for what, (seconds, memory) in growth.items():
        print(f"| {what} | {seconds:.1f}× | {memory:.1f}× |")


if __name__ == "__main__":
    with one_blas_thread():
        episodes(sys.argv[1:])
        if not sys.argv[1:]:
            late_steps()
            scaling()
