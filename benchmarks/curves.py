"""Stock algorithms with the shipped Zoo settings: python -m benchmarks.curves [picture]"""

import sys
import time
from copy import deepcopy

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import DQN, PPO, SAC

import osar_agents
from osar_agents.rl import zoo, zoo_dqn, zoo_sac
from osar_agents.rl.vector import NativeVecEnv
from osar_env.support.style import COLOURS, new_figure
from osar_env.support.workers import one_blas_thread

NAME, EPISODES, POINTS, SEEDS = "OSAR/RandomCompact-v0", 600, 4, 3
ALGORITHMS = {PPO: zoo, SAC: zoo_sac, DQN: zoo_dqn}


def returns(policy, actions="continuous"):
    """Of one episode from each seed, on test problems."""
    envs = gym.make_vec(NAME, EPISODES, split="test", actions=actions, reward="confidence", jobs=1)
    (features, _), totals, running = envs.reset(seed=0), np.zeros(EPISODES), np.ones(EPISODES, bool)
    while running.any():
        features, rewards, terminated, _, _ = envs.step(policy(features))
        totals, running = totals + rewards * running, running & ~terminated
    return totals


def descents_returns():
    env = gym.make("OSAR/Random-v0", split="test", reward="confidence")
    agent, totals = osar_agents.make("descent"), np.zeros(EPISODES)
    for seed in range(EPISODES):
        (observation, _), terminated = env.reset(seed=seed), False
        agent.reset(env.unwrapped.description, seed=seed)
        while not terminated:
            observation, reward, terminated, _, _ = env.step(agent.act(observation))
            totals[seed] += reward
    return totals


def curve(algorithm, seed):
    """Steps and mean returns along the way, and the seconds that training took."""
    settings = deepcopy(ALGORITHMS[algorithm].hyperparams[NAME])
    options, total = settings.pop("env_kwargs"), int(settings.pop("n_timesteps"))
    envs = gym.make_vec(NAME, settings.pop("n_envs"), autoreset_mode="SameStep", jobs=1, **options)
    model = algorithm(env=NativeVecEnv(envs), seed=1000 * seed, device="cpu", **settings)
    points, spent_on_points, started = [], [], time.process_time()

    def record():
        begun, actions = time.process_time(), options.get("actions", "continuous")
        totals = returns(lambda x: model.predict(x, deterministic=True)[0], actions)
        points.append((model.num_timesteps, totals.mean()))
        spent_on_points.append(time.process_time() - begun)

    def on_step(*_):
        if len(points) < POINTS and model.num_timesteps >= total * len(points) / POINTS:
            record()
        return True

    model.learn(total, callback=on_step)
    record()
    return *np.transpose(points), time.process_time() - started - sum(spent_on_points)


if __name__ == "__main__":
    torch.set_num_threads(1)
    rng = np.random.default_rng(0)
    figure = new_figure(6.5, 4)
    axes = figure.subplots()
    with one_blas_thread():
        lines = {"descent": descents_returns()}
        lines["random actions"] = returns(lambda x: rng.uniform(-1, 1, (len(x), 8)))
        for (name, totals), style in zip(lines.items(), ("--", ":"), strict=True):
            print(f"{name}: {totals.mean():.3f} ± {1.96 * totals.std() / EPISODES**0.5:.3f}")
            axes.axhline(totals.mean(), color="black", linestyle=style, linewidth=1, label=name)
        for algorithm, colour in zip(ALGORITHMS, COLOURS, strict=False):
            for seed in range(SEEDS):
                steps, means, seconds = curve(algorithm, seed)
                print(algorithm.__name__, seed, np.round(means, 3), f"{seconds:.0f} s", flush=True)
                label = None if seed else algorithm.__name__
                axes.plot(steps, means, ".-", color=colour, label=label)
    floor, ceiling = lines["random actions"].mean(), lines["descent"].mean()
    margin = 0.4 * (ceiling - floor)  # An untrained DQN, far below, would squash the rest.
    axes.set_ylim(floor - margin, ceiling + margin / 2)
    axes.set(xlabel="training steps", ylabel=f"mean return on {EPISODES} test problems")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(sys.argv[1] if sys.argv[1:] else "learning-curves.png")
