"""The learner, its files and the agent `learned`."""

import json
import re

import gymnasium as gym
import numpy as np
import pytest
import torch
from scipy import stats

import osar_agents
from osar_agents.learned.agent import Learned
from osar_agents.learned.learner import KnobsPolicy
from osar_agents.learned.network import KNOBS, as_action
from osar_agents.learned.policy import TallyPolicy
from osar_agents.learned.rule import halving_rule
from osar_agents.rl import problems, training
from osar_env import InputError, Source, Study, evaluate
from osar_env.env.tally.layout import LARGE, SMALL, STEPS
from osar_env.families import Exponential
from tests.study.support import serve
from tests.support import ROOT, following, run_python
from tests.tally.test_procedural_env import CHEAP, episodes

ID = "OSAR/Procedural-v1"


def halfway(name=ID):
    envs = gym.make_vec(name, 40, simulators=CHEAP)
    observations, _ = envs.reset(seed=0)
    for _ in range(6):
        observations = envs.step(halving_rule(observations))[0]
    return observations


def test_numpy_plays_the_network_as_torch_does():
    shipped, observations = Learned().policy, halfway()
    policy = KnobsPolicy(*LARGE.spaces("continuous", True), lambda _: 0.0)
    policy.layers.load_state_dict({name: torch.tensor(x) for name, x in shipped.weights.items()})
    with torch.no_grad():
        raw = policy(torch.tensor(observations), deterministic=True)[0].numpy()
    expected = as_action(LARGE.rows(observations), raw[:, :KNOBS], raw[:, KNOBS:-1], raw[:, -1])
    np.testing.assert_allclose(shipped(observations), expected, atol=1e-3)


def test_the_padding_changes_nothing():
    small, policy = halfway("OSAR/ProceduralSmall-v1"), Learned().policy
    large = np.zeros((len(small), LARGE.size), np.float32)
    for name, rows in SMALL.rows(small).items():
        LARGE.rows(large)[name][:, : rows.shape[1]] = rows
    assert list(map(policy.confidence, small)) == pytest.approx(
        list(map(policy.confidence, large)), abs=1e-4
    )


@pytest.mark.slow
def test_the_shipped_policy_beats_the_rule_and_knows_how_often_it_is_right():
    policy, options = (
        Learned().policy,
        {"split": "validation", "simulators": CHEAP, "budget": (30, 600)},
    )
    (_, ours, last), (_, theirs, _) = (
        episodes(ID, x, 1500, **options) for x in (policy, halving_rule)
    )
    gains = theirs["opportunity_cost"] ** 0.5 - ours["opportunity_cost"] ** 0.5
    assert gains.mean() > 4 * stats.sem(gains)
    errors = list(map(policy.confidence, last)) - ours["preference"]
    assert abs(errors.mean()) < 0.01 + 4 * stats.sem(errors)


def test_it_was_trained_on_the_seen_training_problems_alone():
    origin = Learned().policy.origin
    assert "--view tally" in origin["command"]
    assert "--start" not in origin["command"]
    problems = re.findall(r"--problem (\S+)", origin["command"])
    assert problems == ["procedural", "procedural/workload"]


def test_it_plays_without_torch_and_states_a_confidence():
    code = """
import sys
from osar_env.benchmark.evaluation.evaluate import job_runs
from osar_env.benchmark.evaluation.job import Job
((row,),) = job_runs(Job({"p": "regimes/rare"}, {"a": "learned"}), 1)
print(row.error, 0 < row.confidence < 1 and "torch" not in sys.modules)
"""
    assert run_python("-c", code).strip() == "True"


@pytest.mark.parametrize("name", ["learned", "ppo"])
def test_it_plays_more_solutions_and_sources_than_an_id_has_room_for(name):
    sources = [Source(f"s{n}", Exponential(), truth=1.5, cost=0.1) for n in range(20)]
    problem = following(solutions=np.arange(100) / 10, sources=sources, budget=1500)
    (result,) = evaluate(problem, name, runs=3, jobs=1)
    assert result["failed_runs"] == 0 and result["opportunity_cost"] < 0.5


def test_it_plays_a_study(tmp_path):
    study = Study.start(tmp_path / "s.json", following(), agent="learned", rounds=8)
    assert not serve(study, np.random.default_rng(0), 12)
    assert study.report().recommendation == 3


@pytest.fixture
def few_copies(monkeypatch):
    monkeypatch.setattr(problems, "COPIES", 32)
    monkeypatch.setattr(problems, "OWN_COPIES", 4)


def curve_in(folder):
    return json.loads((folder / "training.json").read_text())["curve"]


@pytest.mark.slow
def test_training_learns_and_resumes_after_an_interrupt(osar, tmp_path, monkeypatch, few_copies):
    size, write = 20 * 32 * (STEPS + 1), training.write_curve
    command = ["train", "--problem", "procedural/surface", "--out", tmp_path]
    command += ["--steps", 3 * size, "--evaluate-every", size, "--episodes", 300]

    def interrupted(folder, settings, curve):
        if len(curve) == 3:
            raise KeyboardInterrupt
        write(folder, settings, curve)

    with monkeypatch.context() as patch:
        patch.setattr(training, "write_curve", interrupted)
        assert osar(*command)[0] == 130
    before = curve_in(tmp_path)
    assert osar(*command)[0] == 0
    curve = curve_in(tmp_path)
    assert curve[:2] == before and [x["steps"] for x in curve] == [n * size for n in range(4)]
    assert curve[-1]["interval"][0] > max(curve[0]["interval"][1], 0.5)
    assert len(list(tmp_path.glob("model-*"))) == 1 and (tmp_path / "curve.png").exists()
    assert evaluate("procedural", tmp_path, runs=2, jobs=1)[0]["runs"] == 2
    assert curve[-1]["losses"].keys() == {"policy_loss", "chance_loss", "pick_loss", "cost_loss"}
    assert curve[-1]["losses"]["pick_loss"] < curve[1]["losses"]["pick_loss"]
    assert "same settings" in osar(*command, "--seed", 1)[2]


def test_a_specialist_starts_from_the_shipped_weights(osar, tmp_path, few_copies):
    problem = f"{ROOT / 'examples/bakery.py'}:draw"
    command = [
        "train",
        "--problem",
        problem,
        "--start",
        "learned",
        "--out",
        tmp_path,
        "--episodes",
        4,
    ]
    assert osar(*command, "--steps", 0)[0] == 0
    np.testing.assert_equal(Learned(tmp_path).policy.weights, Learned().policy.weights)
    assert osar(*command, "--steps", 36)[0] == 0
    assert Learned(tmp_path).policy.origin["steps"] == 36
    assert evaluate(problem, str(tmp_path), runs=2, jobs=1)[0]["averaged_cost"] > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--problem procedural/booking", "unseen"),
        (f"--start {ROOT / 'tests/stored/policy-2.npz'}", "--start is"),
        ("--start learned --agent ppo", "--start is"),
        ("--view raw --agent learned", "use --agent ppo"),
        ("--problem regimes/labels", "room for 64"),
    ],
)
def test_what_cannot_be_trained_is_refused(osar, tmp_path, arguments, cause):
    status, _, errors = osar("train", "--out", tmp_path, "--steps", 0, *arguments.split())
    assert status == 2 and cause in errors


def test_a_damaged_policy_is_refused(tmp_path):
    weights = Learned().policy.weights
    for damage in ({"row_in.bias": np.zeros(3)}, {"row_in.bias": weights["row_in.bias"] * np.nan}):
        TallyPolicy(weights | damage, {}).save(tmp_path / "policy.npz")
        with pytest.raises(InputError, match="damaged"):
            osar_agents.make(tmp_path / "policy.npz")
