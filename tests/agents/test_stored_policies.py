"""The policies and training folders of every release, still play."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import osar_agents
from osar_agents.rl.files import portable
from osar_agents.uniform import Uniform
from osar_env import AllocationEnv, InputError, Problem, Source, evaluate
from osar_env.families import Exponential
from tests.support import OLD_PPO, ROOT, assert_same, following, play

STORED = ROOT / "tests/stored"


@pytest.mark.parametrize("view", ["compact", "plain", "tally"])
def test_a_folder_of_each_view_spends_as_it_did_when_it_was_written(view):
    (result,) = evaluate("newsvendor", STORED / f"training-3-{view}", runs=2, jobs=1)
    stored = json.loads((STORED / "training-3-spending.json").read_text())[view]
    assert [result["mean_simulations"], *result["mean_observations"]] == pytest.approx(stored, 0.02)


@pytest.mark.parametrize(
    ("view", "means", "errors"),
    [
        ("wide", [1011.25, 50.81, 174.25], [83.9, 20.9, 84.2]),
        ("wide-advised", [737.38, 144.0, 349.25], [0.7, 1.9, 7.0]),
    ],
)
def test_a_view_of_the_joint_belief_spends_as_it_did_on_average(view, means, errors):
    """Single episodes change with the belief. The means and their errors are version 0.4's."""
    (result,) = evaluate("newsvendor", STORED / f"training-3-{view}", runs=16, jobs=1)
    spending = np.array([result["mean_simulations"], *result["mean_observations"]])
    assert np.all(abs(spending - means) < 3 * np.array(errors))


def test_a_views_checkpoint_plays_as_its_plain_arrays_do():
    folder = STORED / "training-3-compact"
    plain, zipped = evaluate("random", [folder, folder / "model-0.zip"], runs=2, jobs=1)
    assert zipped["mean_simulations"] == pytest.approx(plain["mean_simulations"], 0.02)


def test_a_tallys_folder_resumes(osar, tmp_path):
    folder = shutil.copytree(STORED / "training-3-tally", tmp_path / "run")
    assert (
        "after 4,608 steps" in osar("train", "--out", folder, "--steps", 4608, "--episodes", 2)[1]
    )
    assert len(json.loads((folder / "training.json").read_text())["curve"]) == 3


@pytest.mark.parametrize(
    "name", ["training-1.json", "training-2.json", "training-3-wide/training.json"]
)
def test_a_views_folder_is_not_trained_further_and_stays_as_it_was(osar, tmp_path, name):
    shutil.copy(STORED / name, tmp_path / "training.json")
    assert "Its policy still plays" in osar("train", "--out", tmp_path)[2]
    assert (tmp_path / "training.json").read_bytes() == (STORED / name).read_bytes()


@pytest.mark.parametrize(
    ("problem", "name"), [("random", "policy-2"), ("regimes/rare", "policy-2-wide")]
)
def test_a_version_2_policy_plays(problem, name):
    assert evaluate(problem, STORED / f"{name}.npz", runs=2, jobs=1)[0]["runs"] == 2


def test_a_version_1_policy_keeps_its_design_and_its_weights():
    path = STORED / "policy-1.npz"
    assert osar_agents.make(path).design is None
    policy = portable(path)
    assert policy.origin["steps"] == 204_800
    assert_same(policy.layers[0][0], np.load(path)["weights_0"])


def test_a_shared_network_serves_any_number_of_sources_and_may_split_its_steps():
    sources = [Source(f"s{n}", Exponential(), truth=1.5) for n in range(15)]
    env, folder = AllocationEnv(following(sources=sources)), STORED / "training-3-plain"
    for split in (False, True):
        assert play(env, osar_agents.make("ppo", policy=folder, split=split))["budget_left"] < 1
    with pytest.raises(InputError, match="discrete actions"):
        osar_agents.make("ppo:split=True")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "runs", "policy"),
    [
        ("random", 300, OLD_PPO),
        ("regimes/many-sources", 30, f"ppo:policy={STORED}/policy-3-ppo-wide.npz,split=True"),
    ],
)
def test_the_ppo_of_version_0_4_still_beats_even_spending(problem, runs, policy):
    ppo, _ = evaluate(problem, [policy, "uniform"], runs=runs, seed=77, jobs=1)
    assert ppo["differences"]["uniform"]["averaged_cost_interval"][1] < 0


def test_a_policy_from_before_the_draws_is_not_shown_them():
    old = osar_agents.make(STORED / "policy-3-learned.npz")
    assert not old.setting.drawn and osar_agents.make("learned").setting.drawn
    told, silent = (
        evaluate("procedural/kitchen", old, runs=4, jobs=1, drawn=drawn)[0]
        for drawn in (True, False)
    )
    assert told["mean_observations"] == silent["mean_observations"]


def test_a_policy_file_is_read_once(tmp_path):
    path = shutil.copy(ROOT / "tests/stored/policy-1.npz", tmp_path / "policy.npz")

    class Vandal(Uniform):
        def act(self, observation):
            path.write_bytes(b"")
            return super().act(observation)

    assert evaluate("random", [str(path), Vandal], runs=3, jobs=1)[0]["runs"] == 3


def test_a_damaged_or_foreign_policy_file_gets_a_clear_error(tmp_path):
    path, content = tmp_path / "policy.npz", Path(OLD_PPO).read_bytes()
    flipped = bytearray(content)
    flipped[len(content) // 2] ^= 1
    for damaged in (b"", content[:-50], flipped):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            osar_agents.make(path)
    arrays = dict(np.load(OLD_PPO))
    header = json.loads(str(arrays["header"]))
    for change, message in [
        ({"header": json.dumps(header | {"layout": "other"})}, "observation layout 'other'"),
        ({"header": json.dumps(header | {"actions": "any"})}, "do not fit"),
        ({"header": json.dumps(header | {"version": 9})}, "Upgrade"),
        ({"weights_0": arrays["weights_0"][:, 1:]}, "do not fit"),
        ({"biases_1": arrays["biases_1"] * np.nan}, "finite"),
        ({"biases_1": np.array([print], dtype=object)}, "damaged"),
    ]:
        np.savez(path, **arrays | change)
        with pytest.raises(InputError, match=message):
            osar_agents.make(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["ppo", "descent"])
def test_a_problem_with_no_source_gives_no_warning(name):
    problem = Problem(range(4), [], lambda x, inputs: x + inputs.rng.random(), budget=60, best=0)
    assert evaluate(problem, name, runs=2, jobs=1)[0]["pcs"] == 1
