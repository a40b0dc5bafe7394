"""Learning curves of stock algorithms: python -m benchmarks.curves [steps] [picture]"""

import sys
import time

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import DQN, PPO, SAC

import osar_agents
from osar_agents.rl.vector import NativeVecEnv
from osar_env.evaluation.workers import one_blas_thread
from osar_env.support.style import COLOURS, new_figure

NAME, ENVIRONMENTS, EPISODES, POINTS, SEEDS = "OSAR/RandomCompact-v0", 8, 400, 8, 3
ALGORITHMS = {PPO: "continuous", SAC: "continuous", DQN: "discrete"}
OPTIONS = {PPO: {"n_steps": 2048 // ENVIRONMENTS}}
"""So that a rollout has the default size."""
SHARES = {SAC: 0.375}
"""Of the steps, since its updates are slow."""


def returns(policy, actions="continuous"):
    """Of one episode from each seed, on test problems."""
    envs = gym.make_vec(NAME, EPISODES, split="test", actions=actions, jobs=1)
    (features, _), totals, running = envs.reset(seed=0), np.zeros(EPISODES), np.ones(EPISODES, bool)
    while running.any():
        features, rewards, terminated, _, _ = envs.step(policy(features))
        totals, running = totals + rewards * running, running & ~terminated
    return totals


def descents_returns():
    env = gym.make("OSAR/Random-v0", split="test", estimator="integrated")
    agent, totals = osar_agents.make("descent"), np.zeros(EPISODES)
    for seed in range(EPISODES):
        (observation, _), terminated = env.reset(seed=seed), False
        agent.reset(env.unwrapped.description, seed=seed)
        while not terminated:
            observation, reward, terminated, _, _ = env.step(agent.act(observation))
            totals[seed] += reward
    return totals


def curve(algorithm, seed, steps):
    """Mean returns along the way, and the seconds that training took."""
    actions, means, seconds = ALGORITHMS[algorithm], [], 0.0
    envs = gym.make_vec(NAME, ENVIRONMENTS, actions=actions, autoreset_mode="SameStep")
    model = algorithm(
        "MlpPolicy",
        NativeVecEnv(envs),
        seed=1000 * seed,
        device="cpu",
        **OPTIONS.get(algorithm, {}),
    )
    for point in range(POINTS + 1):
        started = time.process_time()
        if point:
            model.learn(steps // POINTS, reset_num_timesteps=False)
        seconds += time.process_time() - started
        means.append(returns(lambda x: model.predict(x, deterministic=True)[0], actions).mean())
    return means, seconds


if __name__ == "__main__":
    torch.set_num_threads(1)
    steps, rng = int(sys.argv[1]) if sys.argv[1:] else 524_288, np.random.default_rng(0)
    figure = new_figure(6.5, 4)
    axes = figure.subplots()
    with one_blas_thread():
        lines = {"descent": descents_returns()}
        lines["random actions"] = returns(lambda x: rng.uniform(-1, 1, (len(x), 8)))
        for (name, totals), style in zip(lines.items(), ("--", ":"), strict=True):
            print(f"{name}: {totals.mean():.3f} ± {1.96 * totals.std() / EPISODES**0.5:.3f}")
            axes.axhline(totals.mean(), color="black", linestyle=style, linewidth=1, label=name)
        for algorithm, colour in zip(ALGORITHMS, COLOURS, strict=False):
            own = int(steps * SHARES.get(algorithm, 1))
            for seed in range(SEEDS):
                means, seconds = curve(algorithm, seed, own)
                print(algorithm.__name__, seed, np.round(means, 3), f"{seconds:.0f} s", flush=True)
                label = None if seed else algorithm.__name__
                axes.plot(np.linspace(0, own, POINTS + 1), means, ".-", color=colour, label=label)
    floor, ceiling = lines["random actions"].mean(), lines["descent"].mean()
    margin = 0.4 * (ceiling - floor)  # An untrained DQN, far below, would squash the rest.
    axes.set_ylim(floor - margin, ceiling + margin / 2)
    axes.set(xlabel="training steps", ylabel=f"mean return on {EPISODES} test problems")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(sys.argv[2] if sys.argv[2:] else "learning-curves.png")
