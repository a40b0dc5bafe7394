"""A program for version 0.1, with all that its manual offers. It must never need an edit."""

import copy
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
from scipy import stats
from stable_baselines3 import PPO

import osar_agents
from osar_env import (
    Agent,
    AllocationEnv,
    CompactEnv,
    DataWarning,
    Description,
    EpisodeError,
    InputError,
    OsarError,
    Problem,
    SimulatorError,
    Source,
    Study,
    UnsuitableAgentError,
    evaluate,
)
from osar_env.cli import main
from osar_env.data import read_observations
from osar_env.families import Bernoulli, Exponential, Gamma, Lognormal, Normal, Poisson

MODEL = """
from osar_env import Problem, Source
from osar_env.families import Exponential

def simulate(x, theta, rng):
    return (theta[0] - x) ** 2 + rng.normal()

problem = Problem([1, 2, 3], [Source("gap", Exponential(), bounds=(0.5, 4))], simulate, budget=400)
"""


def mean(x, theta):
    return -((theta[0] + theta[1] - x) ** 2)


def simulate(x, theta, rng):
    return mean(x, theta) + rng.normal()


class Mine(Agent):
    def reset(self, description, seed=None):
        super().reset(description, seed)
        self.belief = "an attribute of my own"

    def act(self, observation):
        d = self.description
        assert d.space.coefficients(d.points).shape == (d.n_sources, 3, len(d.points))
        return d.action(10 / d.costs, self.rng.random(d.cell_shape))

    def recommend(self, observation):
        return int((self.description.sign * observation["means"].mean(axis=1)).argmin())


def osar(line):
    assert main(line.split()) == 0, line


def play(env, agent):
    (observation, info), terminated = env.reset(seed=0), False
    agent.reset(env.unwrapped.description, seed=0)
    while not terminated:
        observation, _, terminated, _, info = env.step(agent.act(observation))
    assert 0 <= agent.recommend(observation) < env.unwrapped.description.n_solutions
    return info


sources = [
    Source("a", Exponential(), grid=[1, 1.5, 2], truth=1.5, prior=[1, 2, 1], cost=2),
    Source("b", Poisson(), grid=[1, 2], truth=1, observations=[1, 0, 2]),
]
problem = Problem(
    [2, 2.5, 4],
    sources,
    simulate,
    budget=400,
    maximize=True,
    mean=mean,
    variance=1.0,
    initial_observations=5,
    initial_simulations=2,
    min_share=1e-3,
)
for name in ("uniform", "two-stage", "osar", "osar-gcei", "osar+", "bico", "descent", "ppo"):
    assert play(AllocationEnv(problem), osar_agents.make(name))["spent"] == 400
for name in ("osar++", "osar+fd", "osar+ps"):
    play(gym.make("osar_env:OSAR/SyntheticContinuous-v0", budget=1500), osar_agents.make(name))
play(AllocationEnv(problem), osar_agents.make("osar", batch=20, epsilon=0.001, subroutine="mcei"))
play(AllocationEnv(problem), osar_agents.make("descent", steps=5, exploration=0.1))
for reward in ("preference", "log-odds", "terminal", "confidence"):
    env = AllocationEnv(problem, reward=reward, estimator="integrated", stop_confidence=0.99)
    play(env, Mine())
assert isinstance(env.description, Description) and not hasattr(Mine(), "confidence")

for family in ("Synthetic", "SyntheticContinuous", "FoodChain", "Newsvendor", "Queue", "Random"):
    for twin in ("", "Compact"):
        env = gym.make(f"OSAR/{family}{twin}-v0", render_mode="ansi", step_budget=50)
        env.reset(seed=1)
        assert env.step(env.action_space.sample())[0] in env.observation_space and env.render()

for options in ({}, {"max_episode_steps": 2}, {"disable_env_checker": True}, {"compact": False}):
    envs = gym.make_vec("OSAR/RandomCompact-v0", 2, **options)
    envs.reset(seed=4)
    actions = envs.action_space.sample()
    envs.step(actions)
    twins = copy.deepcopy(envs), pickle.loads(pickle.dumps(envs))
    _, rewards, _, truncated, _ = envs.step(actions)
    assert truncated.all() == ("max_episode_steps" in options)
    assert all(np.allclose(twin.step(actions)[1], rewards) for twin in twins)
    assert envs.np_random_seed == (4, 5) and len(envs.envs) == 2
    assert envs.get_attr("spec")[0].id == "OSAR/RandomCompact-v0"

model = PPO("MlpPolicy", CompactEnv(problem), n_steps=64).learn(64)
model.save("model.zip")
results = evaluate(problem, {"a": model, "b": Mine, "c": "model.zip"}, runs=2, jobs=1, seed=3)
assert [result["runs"] for result in results] == [2, 2, 2]

for family, bounds in [
    (Bernoulli(), (0.1, 0.9)),
    (Normal(variance=4), (-1, 1)),
    (Normal(), [(-1, 1), (1, 2)]),
    (Gamma(), [(1, 2), (1, 2)]),
    (Lognormal(), [(0, 1), (1, 2)]),
]:
    Source("x", family, bounds=bounds)
Source("x", Exponential(), bounds=(1, 2), prior=stats.norm(1.5), pool=[1.0, 3.0, 2.0])
assert all(
    issubclass(kind, OsarError)
    for kind in (EpisodeError, InputError, SimulatorError, UnsuitableAgentError)
) and issubclass(DataWarning, Warning)

rng = np.random.default_rng(0)
Path("model.py").write_text(MODEL)
Path("data.csv").write_text("Gap\n" + "\n".join(map(str, rng.exponential(2, 200))))
gaps = read_observations("data.csv", "gap", family=Exponential(), decimal=".", encoding="utf-8")
study = Study.start("study.json", "model.py:problem", agent="descent", rounds=5, seed=1)
while batch := study.ask():
    for source, count in batch.observations.items():
        study.tell_observations(source, rng.exponential(2, count), again=True)
    if batch.runs:
        run = batch.runs[0]
        study.tell_outputs({run.number: (run.theta[0] - run.solution) ** 2})
    study.run(jobs=1)
report = Study("study.json", accept_changes=True).report(picture="study.png")
assert (report.recommendation, report.index, report.spent, report.budget) == (2, 1, 400, 400)
assert report.confidence > 0.5 and report.limited_by in ("data", "simulation")
assert report.observations["gap"] + report.simulations == 400 and len(report.preference) == 3

osar("list --json")
osar("ratios --problem synthetic/baseline")
osar("evaluate --problem random --agent osar+ --runs 2 --jobs 1 --checkpoints 2 --out r.csv")
osar("plot r.csv --out plots")
osar("train --out policy --steps 0 --episodes 2 --problem random")
osar("evaluate --problem random --agent policy --runs 1 --budget 500 --stop-confidence 0.9 --json")
osar("study start s.json --problem model.py:problem --rounds 4")
osar("study ask s.json --csv runs.csv")
osar("study tell s.json data.csv --source gap --column gap --skip 5 --count 10")
for command in ("run", "ask --more", "run", "close --source gap", "accept", "report --json"):
    verb, _, flags = command.partition(" ")
    osar(f"study {verb} s.json {flags}")
