"""A program for version 0.3, with all that its manual adds. It must never need an edit."""

import datetime
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO

import osar_agents
from osar_agents.bico import Bico
from osar_agents.descent import Descent
from osar_agents.halving import Halving
from osar_agents.osar import Osar
from osar_agents.osar_continuous import OsarPlusPlus
from osar_agents.rl import zoo_dqn, zoo_sac
from osar_agents.rl.agent import LearnedAgent
from osar_agents.rl.shared import SharedPolicy
from osar_agents.rl.vector import NativeVecEnv
from osar_agents.thompson import Thompson
from osar_agents.two_stage import TwoStage
from osar_agents.uniform import Uniform
from osar_env import Agent, Problem, Source, Study, evaluate
from osar_env.cli import main
from osar_env.data import read_observations
from osar_env.errors import InputError, OsarError
from osar_env.families import Arrivals, Exponential
from osar_env.study.answer.report import Report
from osar_env.study.record.batch import Batch

warnings.simplefilter("ignore")
MODEL = """
from osar_env import Problem, Source
from osar_env.families import Exponential

def simulate(solution, inputs):
    staff = solution["staff"]
    return {"cost": 20 * staff, "wait": inputs["service"].draw(20).mean() / staff}

service = Source("service", Exponential(), observations=[4, 5, 6, 7, 8] * 40, closed=True)
problem = Problem(
    [{"staff": staff} for staff in (1, 2, 3, 4)], [service], simulate, budget=200,
    objective="cost", constraints=["wait <= 2.5"], baseline={"staff": 4},
    title="Desk", units={"cost": "$", "wait": "min"},
)
"""


def osar(line):
    assert main(line.split()) == 0, line


class Even(Agent):
    design, skips_initial_runs = "posterior", True

    def act(self, observation):
        description = self.description
        assert description.factors.shape == (description.n_solutions, 1)
        assert (description.limits, description.baseline) == ((), None)
        assert not description.in_rounds and self.belief.feasibility().min() == 1
        return description.action(np.ones(description.n_sources), np.ones(description.cell_shape))


assert issubclass(InputError, OsarError)
for kind in (Bico, Descent, Halving, Osar, OsarPlusPlus, LearnedAgent, Thompson, TwoStage, Uniform):
    assert issubclass(kind, Agent)
agents = [Even, Halving(data_share=0.3), "ppo", "ppo-scratch", "descent"]
assert all(r["runs"] == 1 for r in evaluate("regimes/dear-runs", agents, runs=1, jobs=1))
assert evaluate("operations/staffing", "halving", runs=1)[0]["runs"] == 1
bare = Problem(
    ["a", "b"], [], lambda name, inputs: ord(name) + inputs.rng.random(), budget=40, best=0
)
assert evaluate(bare, osar_agents.make("descent"), runs=1)[0]["pcs"] == 1

env = gym.make("OSAR/Regimes-v0", kind="grid", split="test", reward="log-cost")
env.reset(seed=0)
assert np.isfinite(env.step(env.action_space.sample())[1])
for name, size in (("OSAR/RegimesPlain-v0", 140), ("OSAR/RegimesCompact-v0", 166)):
    view = gym.make(name, kind="all", actions="discrete")
    assert view.reset(seed=0)[0].shape == (size,) and view.action_space.n == 13
    assert name in zoo_dqn.hyperparams and name in zoo_sac.hyperparams
envs = gym.make_vec("OSAR/RegimesPlain-v0", 2, autoreset_mode="SameStep", jobs=1, kind="rare")
model = PPO(SharedPolicy, NativeVecEnv(envs), n_steps=8, batch_size=16).learn(16)
for played in (model, model.policy):
    assert evaluate("regimes/rare", played, runs=1)[0]["runs"] == 1

rng, start = np.random.default_rng(0), datetime.datetime(2024, 3, 4)
times = [start + datetime.timedelta(days=day) for day in np.sort(rng.uniform(0, 7, 900)).tolist()]
rows = [f"{t:%Y-%m-%d},{t:%H:%M:%S},{t:%H%M},{'AB'[n % 2]}" for n, t in enumerate(times)]
Path("log.csv").write_text("\n".join(["date,time,short,ward", *rows]))
hourly = Arrivals(periods=24, width=60)
days = read_observations("log.csv", "date+time", per="1h", family=hourly, timezone="Europe/London")
assert days.shape == (7, 24) and days.sum() == 900
options = {"times": True, "clock": "hhmm", "unit": "min", "closures": False}
assert len(read_observations("log.csv", "date+short", where={"ward": "A"}, **options)) == 449
sources = [Source("in", hourly, observations=days), Source("x", Exponential(), truth=1)]
busy = Problem([0, 999], sources, lambda n, inputs: n + len(inputs["in"].draw()), budget=60, best=0)
assert evaluate(busy, "descent", runs=1)[0]["pcs"] == 1

Path("model.py").write_text(MODEL)
study = Study.start("study.json", "model.py:problem", stop_confidence=0.9)
while batch := study.ask():
    assert isinstance(batch, Batch) and not batch.observations
    study.run(jobs=1)
study.correct(0, {"wait": 6.0})
report = study.report(html="page.html")
assert isinstance(report, Report) and report.recommendation == {"staff": 3}
assert (report.title, report.closed, report.stop_confidence) == ("Desk", ["service"], 0.9)
(target,) = report.targets
assert (target.output, target.bound, target.at_least) == ("wait", 2.5, False)
assert target.chance > 0.9 and report.chance_feasible > 0.9 > report.chance_none_feasible
assert report.outputs[0].unit == "$" and report.outputs[0].difference.estimate == -20
assert report.chance_better == 1 and "wait" in report.designs[0].constrained
assert set(report.doubt) == {"service"} and report.designs[0].name == "staff 3"

osar("example starter")
osar("study start s.json --problem starter/booths.py:problem --stop-confidence 0.9")
osar("fit log.csv --column date+time --times --where ward=A --unit min --no-closures")
osar("leaderboard --suite 3 --agent halving --runs 1 --jobs 1 --json")
osar(
    "train --out p --steps 0 --episodes 2 --view wide-advised --actions discrete --shared --jobs 1"
)
print(report)
