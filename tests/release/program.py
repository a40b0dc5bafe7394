"""A program that follows the manual of version 0.4.0. It prints its figures as JSON.

`figures-0.4.0.json` holds what it printed with that version. Three lines take the changelog's steps
for keeping that version's figures.
"""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np

import osar_agents
from osar_agents.learned.rule import halving_rule
from osar_env import Agent, AllocationEnv, Problem, Source, Study, TallyAgent, evaluate, grid
from osar_env.data import read_observations
from osar_env.families import Exponential, Poisson

EXAMPLES = Path(__file__).parents[2] / "examples/study"
STORED = Path(__file__).parents[1] / "stored"
figures = {}

for name in ("osar", "osar+", "descent", "ppo"):
    env = gym.make("osar_env:OSAR/Synthetic-v0", scenario="baseline")
    agent = osar_agents.make(STORED / "policy-3-ppo.npz" if name == "ppo" else name)  # A step.
    observation, _ = env.reset(seed=0)
    agent.reset(env.unwrapped.description, seed=0)
    terminated = False
    while not terminated:
        observation, _, terminated, _, _ = env.step(agent.act(observation))
    figures[name] = [int(agent.recommend(observation)), *observation["source_totals"][:, 0]]

envs = gym.make_vec("OSAR/ProceduralSmall-v0", 32, simulators=["surface"])
tallies, _ = envs.reset(seed=0)
returns = np.zeros(32)
for _ in range(9):
    tallies, rewards, *_ = envs.step(halving_rule(tallies))
    returns += rewards
figures["returns"] = returns.tolist()


def simulate(solution, inputs):
    demand = inputs["orders"].draw(round(5 + inputs["delay"].draw())).sum()
    return max(solution["stock"] - demand, 0) + 4 * max(demand - solution["stock"], 0)


class Even(Agent):
    def act(self, observation):
        return np.full(self.description.action_size, 0.1, np.float32)


sources = [Source("orders", Poisson(), truth=4), Source("delay", Exponential(), cost=2, truth=2)]
problem = Problem(grid(stock=[20, 35, 50, 65]), sources, simulate, budget=400, best=1)
problem = replace(problem, drawn=False)  # A step.
figures["action size"] = list(AllocationEnv(problem).action_space.shape)
agents = {"even": Even, "rule": TallyAgent(halving_rule), "a": "halving"}
agents["b"] = STORED / "policy-3-learned.npz"  # A step.
for result in evaluate(problem, agents, runs=3, jobs=1):
    figures[f"evaluate {result['agent']}"] = [result["pcs"], result["mean_simulations"]]

gaps = read_observations(EXAMPLES / "clinic.csv", "Arrived", times=True, unit="min")
figures["gaps"] = [len(gaps), float(gaps.mean())]

with tempfile.TemporaryDirectory() as folder:
    study = Study.start(Path(folder, "shop.json"), problem, rounds=4)
    rng = np.random.default_rng(0)
    while batch := study.ask():
        for name, count in batch.observations.items():
            values = rng.poisson(4, count) if name == "orders" else rng.exponential(2, count)
            study.tell_observations(name, values)
        study.run(jobs=1)
    report = study.report(html=Path(folder, "shop.html"))
    figures["study"] = [report.index, report.confidence, report.designs[0].estimate]

print(json.dumps(figures))
