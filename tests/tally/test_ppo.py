"""`ppo`: its policy class, its training and the shipped weights."""

import json

import gymnasium as gym
import numpy as np
import pytest
import torch
from scipy import stats
from stable_baselines3 import PPO

import osar_agents
from osar_agents.ppo.policy import PpoPolicy
from osar_agents.ppo.shared_rows import SharedRowsPolicy
from osar_agents.rl import problems
from osar_env import InputError, evaluate, score
from osar_env.benchmark.controls import BEST_CONSTANT
from osar_env.env.tally.layout import LARGE, Setting
from tests.support import assert_same
from tests.tally.test_learner import halfway
from tests.tally.test_procedural_env import CHEAP, RAW_SMALL, episodes

ID = "OSAR/Procedural-v1"


def test_numpy_plays_the_network_as_torch_does():
    model, observations = PPO(SharedRowsPolicy, gym.make(ID), seed=0), halfway()
    plain = PpoPolicy(model.policy.layers.as_arrays(), {}, raw=False)
    expected = model.predict(observations, deterministic=True)[0]
    found = plain(observations)
    np.testing.assert_allclose(found[:, :-64], expected[:, :-64], atol=1e-4)
    # Untried solutions with no factors have equal rows, and rounding may break that tie either way.
    rows = LARGE.rows(observations)["solutions"]
    assert_same(*(rows[np.arange(len(rows)), x[:, -64:].argmax(axis=1)] for x in (found, expected)))


def test_the_probabilities_are_those_of_the_sampled_actions():
    policy = PPO(SharedRowsPolicy, gym.make(ID), seed=0).policy
    observations = torch.tensor(halfway()[:1]).repeat(4000, 1)
    with torch.no_grad():
        actions, _, log_probabilities = policy(observations)
        _, again, entropies = policy.evaluate_actions(observations, actions)
    assert torch.allclose(log_probabilities, again)
    error = float(stats.sem(log_probabilities.numpy()))
    assert -log_probabilities.mean().item() == pytest.approx(entropies[0].item(), abs=4 * error)


def test_a_models_file_remembers_how_it_was_trained(tmp_path):
    env = gym.make(RAW_SMALL, steps=3, simulators="surface")
    PPO(SharedRowsPolicy, env, n_steps=8, batch_size=8).learn(8).save(tmp_path / "model.zip")
    agent = osar_agents.make(tmp_path / "model.zip")
    assert agent.setting == Setting(drawn=True, steps=3)
    assert score(str(tmp_path / "model.zip"), 9)["id"] == RAW_SMALL
    old = PPO("MlpPolicy", gym.make("OSAR/ProceduralSmall-v0"))
    assert osar_agents.make(old).setting == Setting(drawn=False, steps=8)
    with pytest.raises(InputError, match="continuous actions"):
        PPO(SharedRowsPolicy, gym.make(ID, actions="discrete"))


@pytest.mark.slow
@pytest.mark.parametrize("view", ["tally", "raw"])
def test_osar_train_teaches_it_and_resumes(osar, tmp_path, monkeypatch, view):
    monkeypatch.setattr(problems, "COPIES", 32)
    command = ["train", "--agent", "ppo", "--view", view, "--problem", "procedural/surface"]
    command += ["--out", tmp_path, "--evaluate-every", 11_520, "--episodes", 400]
    assert osar(*command, "--steps", 11_520)[0] == osar(*command, "--steps", 23_040)[0] == 0
    first, _, last = json.loads((tmp_path / "training.json").read_text())["curve"]
    assert last["interval"][0] > first["interval"][1] and "value_loss" in last["losses"]
    assert evaluate("newsvendor", tmp_path, runs=2, jobs=1)[0]["runs"] == 2


@pytest.mark.slow
def test_the_shipped_policy_beats_the_best_constant():
    policy = osar_agents.make("ppo").policy
    assert "--agent ppo" in policy.origin["command"] and "--start" not in policy.origin["command"]
    options = {"split": "validation", "simulators": CHEAP, "budget": (30, 600)}
    ours, theirs = (episodes(ID, x, 2000, **options)[0] for x in (policy, BEST_CONSTANT))
    assert (ours - theirs).mean() > 3 * stats.sem(ours - theirs)
