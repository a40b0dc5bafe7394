"""Stock algorithms on the two small ids, beside plain rules. See docs/results.md.

    python -m benchmarks.reference FOLDER [steps] [seeds] [workers]

Each has RL Zoo's settings from `osar_agents.rl`, and by default three seeds.
A finished training is kept in the folder, so the same command resumes. It prints the table, and
draws reference.png there.
"""

import json
import sys
from copy import deepcopy
from itertools import product
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from joblib import Parallel, delayed
from sb3_contrib import RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback

import osar_agents
from osar_agents.learned.rule import halving_rule, least_mean_rule
from osar_agents.rl import zoo, zoo_dqn, zoo_sac
from osar_agents.rl.vector import NativeVecEnv
from osar_env.benchmark.controls import Constant, all_zeros
from osar_env.support.style import COLOURS, new_figure

FORMAT = "osar-reference-1"
TALLY, RAW = "OSAR/ProceduralSmall-v1", "OSAR/ProceduralRawSmall-v0"
POINTS = 4
CURVE_EPISODES, FINAL_EPISODES = 500, 2000
LSTM = {"policy_kwargs": {"lstm_hidden_size": 64, "shared_lstm": True, "enable_critic_lstm": False}}
ALGORITHMS = {
    "PPO": (PPO, "MlpPolicy", "discrete", zoo.SMALL_SETTINGS),
    "DQN": (DQN, "MlpPolicy", "discrete", zoo_dqn.SETTINGS),
    "SAC": (SAC, "MlpPolicy", "continuous", zoo_sac.SETTINGS),
    "RecurrentPPO": (RecurrentPPO, "MlpLstmPolicy", "discrete", zoo.SMALL_SETTINGS | LSTM),
}


def returns(name, policy, episodes, actions="continuous", split="test"):
    """Of the default mix's first episodes. `policy` is a function or a model."""
    envs = gym.make_vec(name, episodes, actions=actions, split=split, autoreset_mode="Disabled")
    (observations, _), state, total = envs.reset(seed=0), None, 0.0
    for step in range(9):
        if hasattr(policy, "predict"):
            starts = np.full(episodes, step == 0)
            chosen, state = policy.predict(observations, state, starts, deterministic=True)
        else:
            chosen = policy(observations)
        observations, rewards, *_ = envs.step(chosen)
        total = total + rewards
    return total


class Curve(BaseCallback):
    """The mean return on a few test episodes, at even intervals. Nothing is chosen by it."""

    def __init__(self, name, actions, steps):
        super().__init__()
        self.name, self.actions, self.every, self.points = name, actions, steps / POINTS, []

    def _on_step(self):
        if self.num_timesteps >= self.every * len(self.points) and len(self.points) < POINTS:
            found = returns(self.name, self.model, CURVE_EPISODES, self.actions)
            self.points.append(found.mean())
        return True


def trained(folder, name, algorithm, seed, steps):
    path = folder / f"{name.partition('/')[2]}-{algorithm}-{seed}-{steps}.json"
    if not path.exists():
        torch.set_num_threads(1)
        kind, policy, actions, settings = ALGORITHMS[algorithm]
        envs = NativeVecEnv(gym.make_vec(name, 64, actions=actions, autoreset_mode="SameStep"))
        curve = Curve(name, actions, steps)
        # Stable-Baselines3 writes into the dicts that it is given.
        model = kind(policy, envs, seed=seed, device="cpu", **deepcopy(settings)).learn(
            steps, curve
        )
        final = returns(name, model, FINAL_EPISODES, actions)
        points = [*curve.points, final[:CURVE_EPISODES].mean()]
        path.write_text(json.dumps({"format": FORMAT, "curve": points, "final": final.mean()}))
    return json.loads(path.read_text())


def best_constant():
    """On the tally, by training episodes. On the raw id no constant can tell which row to pick."""
    constants = [Constant(*x) for x in product((0.3, 0.5), (0.0, 2.0), (0.0, 0.6))]
    return max(constants, key=lambda own: returns(TALLY, own, 1000, split="train").mean())


def plain_returns():
    """By id and label."""
    learned = returns(TALLY, osar_agents.make("learned").policy, FINAL_EPISODES)
    plain = {TALLY: (best_constant(), halving_rule), RAW: (all_zeros, least_mean_rule)}
    return {
        name: {
            "the best constant": returns(name, constant, FINAL_EPISODES),
            "the rule": returns(name, rule, FINAL_EPISODES),
            "learned, on the tally": learned,
        }
        for name, (constant, rule) in plain.items()
    }


def draw(path, found, plain, steps, seeds):
    figure = new_figure(9, 3.6)
    for axes, name in zip(figure.subplots(1, 2), plain, strict=True):
        at = np.linspace(0, steps, POINTS + 1)
        for algorithm, colour in zip(ALGORITHMS, COLOURS, strict=False):
            curves = np.array([found[name, algorithm, seed]["curve"] for seed in seeds])
            axes.plot(at, curves.mean(axis=0), "o-", color=colour, label=algorithm, markersize=3)
            axes.fill_between(at, curves.min(axis=0), curves.max(axis=0), color=colour, alpha=0.15)
        for (label, values), style in zip(plain[name].items(), (":", "--", "-"), strict=True):
            level = values[:CURVE_EPISODES].mean()
            axes.axhline(level, color="black", linestyle=style, linewidth=1, label=label)
        axes.set(title=name, xlabel="training steps", ylabel="mean return")
        axes.ticklabel_format(axis="x", scilimits=(3, 3))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path)


def main(folder, steps=1_000_000, n_seeds=3, workers=-1):
    seeds = range(1, 1 + n_seeds)
    folder.mkdir(parents=True, exist_ok=True)
    jobs = [(n, a, seed) for seed, n, a in product(seeds, (TALLY, RAW), ALGORITHMS)]
    results = Parallel(workers)(delayed(trained)(folder, *job, steps) for job in jobs)
    found, plain = dict(zip(jobs, results, strict=True)), plain_returns()
    draw(folder / "reference.png", found, plain, steps, seeds)
    print(f"| policy | `{TALLY}` | `{RAW}` |\n|---|---|---|")
    for label in plain[TALLY]:
        print(f"| {label} |", *(f"{plain[name][label].mean():.3f} |" for name in plain))
    for algorithm in ALGORITHMS:
        finals = np.array([[found[name, algorithm, s]["final"] for s in seeds] for name in plain])
        print(
            f"| {algorithm} |",
            *(f"{x.mean():.3f} ({x.min():.3f} to {x.max():.3f}) |" for x in finals),
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
