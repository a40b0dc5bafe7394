"""A Stable-Baselines3 model meets the same checks wherever it comes in."""

import gymnasium as gym
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from osar_agents.rl.problems import TrainingProblems
from osar_agents.rl.vector import NativeVecEnv
from osar_env import InputError, TallyAgent, evaluate

SMALL = "OSAR/ProceduralSmall-v0"


def native(**options):
    return NativeVecEnv(gym.make_vec(SMALL, 4, autoreset_mode="SameStep", **options))


def trained(env, policy="MlpPolicy", **options):
    return PPO(policy, env, n_steps=18, batch_size=18, n_epochs=2, seed=0, **options).learn(72)


def ways_in(model, folder):
    model.save(path := folder / "model.zip")
    loaded = PPO.load(path)
    return [
        lambda: TallyAgent(loaded),
        lambda: TallyAgent(loaded.policy),
        lambda: evaluate("procedural/queue", loaded, runs=1, jobs=1),
        lambda: evaluate("procedural/queue", path, runs=1, jobs=1),
    ]


def test_rescaled_actions_are_refused(tmp_path):
    model = trained(gym.wrappers.RescaleAction(gym.make(SMALL), 0.0, 1.0))
    for way_in in ways_in(model, tmp_path):
        with pytest.raises(InputError, match="changed its actions"):
            way_in()


@pytest.mark.parametrize("decay", [0, 1e-5])
def test_a_model_that_has_lost_its_normaliser_is_refused(tmp_path, decay):
    options = {"policy_kwargs": {"optimizer_kwargs": {"weight_decay": decay}}}
    for way_in in ways_in(trained(VecNormalize(native()), **options), tmp_path):
        with pytest.raises(InputError, match="VecNormalize"):
            way_in()


def test_so_is_one_that_takes_a_dict(tmp_path):
    trained(VecNormalize(native(flat=False)), "MultiInputPolicy").save(tmp_path / "model.zip")
    with pytest.raises(InputError, match="VecNormalize"):
        TallyAgent(PPO.load(tmp_path / "model.zip"))


@pytest.mark.parametrize("decay", [1e-4, 0.1])
def test_weight_decay_is_no_sign_of_a_wrapper(tmp_path, decay):
    env = native()
    model = trained(env, policy_kwargs={"optimizer_kwargs": {"weight_decay": decay}})
    model.save(tmp_path / "model.zip")
    for agent in (TallyAgent(model), model, tmp_path / "model.zip"):
        assert evaluate(env.envs.problems, agent, runs=1, jobs=1)[0]["runs"] == 1


def test_each_copy_has_its_own_spaces():
    single = gym.make(SMALL)
    assert native().get_attr("observation_space") == [single.observation_space] * 4
    assert native().get_attr("action_space", 1) == [single.action_space]


def test_training_keeps_a_problems_ranges(tmp_path):
    (path := tmp_path / "mine.py").write_text(
        "import gymnasium as gym, osar_env\n"
        f"draw = gym.make({SMALL!r}, solutions=2, budget=30).unwrapped.problems\n"
    )
    problems = TrainingProblems([f"{path}:draw"], raw=False, threads=1)
    _, infos = problems.environments(20, "train", "Disabled").reset(seed=0)
    assert set(infos["solutions"]) == {2} and set(infos["budget"]) == {30}


def test_training_overwrites_no_policy(osar, tmp_path):
    (tmp_path / "policy.npz").write_bytes(b"mine")
    status, _, errors = osar("train", "--view", "tally", "--out", tmp_path, "--steps", 0)
    assert status == 2 and "would be overwritten" in errors
    assert (tmp_path / "policy.npz").read_bytes() == b"mine"
