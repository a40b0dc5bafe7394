"""A program for version 0.2, with all that its manual adds. It must never need an edit."""

import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
from scipy import stats
from stable_baselines3 import PPO

import osar_agents
from osar_agents.rl.shared import SharedPolicy
from osar_agents.rl.vector import NativeVecEnv
from osar_agents.rl.zoo import hyperparams
from osar_env import (
    Action,
    Agent,
    AllocationEnv,
    Belief,
    Observation,
    PlainEnv,
    Problem,
    Source,
    Study,
    evaluate,
)
from osar_env.cli import main
from osar_env.data import read_observations
from osar_env.families import (
    Beta,
    Categorical,
    Empirical,
    Exponential,
    Family,
    Gamma,
    NegativeBinomial,
    Weibull,
)

warnings.simplefilter("ignore")
MODEL = """
from osar_env import Problem, Source
from osar_env.families import Exponential

def simulate(solution, inputs):
    return (inputs["gap"].draw(9).mean() - solution["size"]) ** 2

solutions = [{"size": size} for size in (1, 2, 4)]
problem = Problem(solutions, [Source("gap", Exponential())], simulate, budget=400)
"""


class Geometric(Family):
    def coefficients(self, theta):
        return -np.log1p(theta[0]), np.log(theta[0] / (1 + theta[0])), 0.0

    def sample(self, theta, size, rng):
        return rng.geometric(1 / (1 + theta[0]), size) - 1.0


class OnlyActs(Agent):
    design, least_step_budget = "posterior", 120

    def act(self, observation: Observation) -> Action:
        worth, available = self.belief.worth(), observation["observations_left"] > 0
        on_data, on_runs = worth.split(60, available)
        return self.belief.action(on_data / self.description.costs, on_runs + 1)


def simulate(stock, inputs):
    demand = inputs["life"].draw() + inputs["size"].draw(3).sum() + inputs["retries"].draw()
    demand += inputs["share"].parameters["mean"] + inputs["orders"].draw() + inputs.rng.random()
    return abs(stock - demand) + (inputs["payment"].draw() == "cash")


def osar(line):
    assert main(line.split()) == 0, line


problem = Problem(
    [2, 12, 30],
    [
        Source(
            "life", Weibull(), observations=[1, 2, 3, 4, 5], failed=[1, 1, 1, 1, 0], truth=(3, 2)
        ),
        Source("size", Empirical(), truth=stats.gamma(2)),
        Source("retries", Geometric(), truth=2),
        Source("share", Beta(), truth=(0.3, 5)),
        Source("orders", NegativeBinomial(), truth=(2, 0.5)),
        Source("payment", Categorical(["card", "cash"]), truth=(0.7, 0.3), prior=[1, 1]),
    ],
    simulate,
    budget=800,
    run_cost=2,
    best=1,
    relative_tolerance=0.01,
    tolerance=0.1,
    common_random_numbers=True,
)
agents = [OnlyActs, "descent", "ppo", "ppo-scratch", "ocba=two-stage:subroutine=ocba"]
assert all(r["pcs"] == 1 for r in evaluate(problem, agents, runs=1, jobs=1, step_budget=120))

for design in ("posterior", "halton"):
    env = gym.make(
        "OSAR/Operations-v0",
        kind="inventory",
        split="test",
        design=design,
        budget=900,
        reward=lambda before, after: after.confidence - before.confidence,
    )
    observation, info = env.reset(seed=0)
    agent, belief = OnlyActs(), Belief(env.unwrapped.description)
    agent.reset(env.unwrapped.description, seed=0)
    for _ in range(3):
        belief.update(observation)
        observation, _, _, _, info = env.step(agent.act(observation))
    belief.update(observation)
    assert agent.confidence(observation) == belief.confidence()
    assert agent.recommend(observation) == belief.recommendation()
    thetas = belief.draws(5, agent.rng)
    assert (
        belief.draw_means(thetas, agent.rng).shape == belief.predict(thetas).noise.shape == (8, 5)
    )
    assert belief.intervals(0.9).shape == (2, 2) and belief.mode().shape == (2,)
    assert belief.gaps().deviations.shape == belief.good_enough().shape == (8,)
    assert abs(belief.preference().sum() - 1) < 1e-9 and belief.cells(np.ones(8)).sum() == 8
    assert belief.worth().saturations.shape == (10,) and belief.worth().error >= 0
    assert set(info) == {"spent", "best", "recommendation", "is_success", "opportunity_cost"}
assert evaluate("random", osar_agents.make("thompson"), runs=1, tolerance=0.1)[0]["pgs"] is not None
AllocationEnv(Problem([1, 2], problem.sources, simulate, budget=500, best=0)).reset(seed=0)

env = PlainEnv(problem, actions="discrete")
assert (env.reset(seed=0)[1]["action_mask"] == env.action_masks()).all()
gym.make("OSAR/OperationsCompact-v0", reward="opportunity-cost").reset(seed=0)
envs = gym.make_vec("OSAR/RandomPlain-v0", 2, autoreset_mode="SameStep", jobs=1, actions="discrete")
model = PPO(SharedPolicy, NativeVecEnv(envs), n_steps=32, policy_kwargs={"width": 8}).learn(64)
assert evaluate("random", model, runs=1)[0]["runs"] == 1 and "OSAR/RandomPlain-v0" in hyperparams

Path("log.csv").write_text(
    "in,out,n,ok,wait,kind\n08:00:00,08:01:00,2,1,1:23,a\n08:00:30,08:03:00,1,0,0:10,b\n"
)
assert read_observations("log.csv", "in", times=True).tolist() == [30]
assert read_observations("log.csv", "in", end="out").tolist() == [60, 150]
assert read_observations("log.csv", "ok", counts="n").tolist() == [1, 1, 0]
assert read_observations("log.csv", "n", failed="ok")[1].tolist() == [True, False]
assert read_observations("log.csv", "wait", clock="m:ss").tolist() == [83, 10]
assert read_observations("log.csv", "kind", family=Categorical()).tolist() == ["a", "b"]
Source("x", Gamma(zero_as=0.5), observations=[0, 1, 2])
Source("x", Exponential(), bounds=(0, np.inf))

rng = np.random.default_rng(0)
Path("model.py").write_text(MODEL)
study = Study.start("study.json", "model.py:problem")
while batch := study.ask():
    assert set(batch.seeds) == {run.number for run in batch.runs} and not batch.failures
    for source, count in batch.observations.items():
        study.tell_observations(source, rng.exponential(2, count), again=True, failed=None)
    study.run(jobs=1)
study.correct(0, 1.0)
assert study.undo().undone and "undid" in study.history()[-1].text
report = study.report(html="page.html", further=100)
assert report.recommendation == {"size": 2} and report.designs[0].interval[0] < 1
assert report.hinge.source == report.inputs[0].source == "gap" and report.forecast.budget == 100
assert report.rounds[-1].spent == 400 and report.loss_if_wrong >= 0 and not report.maximize
assert len(study.export("export")) == 2 and study.discard_runs() == report.simulations

Path("data.csv").write_text("gap\n" + "\n".join(map(str, rng.exponential(2, 60))))
osar("fit data.csv --column gap --picture fit.png --json")
osar("study start s.json --problem model.py:problem --agent thompson --seed 2")
osar("study ask s.json")
osar("study tell s.json data.csv --source gap --again")
osar("study ask s.json --json")
osar("study drop s.json 0")
for command in ("undo", "run", "history", "export", "report --html s.html --further 50"):
    verb, _, flags = command.partition(" ")
    osar(f"study {verb} s.json {flags}")
osar(
    "evaluate --problem queue --agent a=descent:steps=5 --runs 1 --format latex --design posterior"
)
osar("leaderboard --agent uniform --runs 1 --jobs 1 --format csv")
osar(
    "train --out p --steps 0 --episodes 2 --view plain --actions discrete --shared --problem random"
)
osar("evaluate --problem random --agent ppo:policy=p,split=True --runs 1")
