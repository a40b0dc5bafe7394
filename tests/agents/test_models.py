"""A Stable-Baselines3 model trains on the small id, and is played as it was trained."""

import pickle
import sys

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import ARS, TQC, CrossQ, RecurrentPPO
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

import osar_agents
from osar_agents.rl.vector import NativeVecEnv
from osar_agents.rl.zoo import DiscreteActions
from osar_env import AllocationEnv, InputError, TallyAgent, evaluate
from osar_env.benchmark.evaluation.evaluate import labelled
from tests.support import assert_same, following, play

SMALL = "osar_env:OSAR/ProceduralSmall-v1"
ON_POLICY = {"n_steps": 32, "batch_size": 32, "n_epochs": 2, "seed": 0}
OFF_POLICY = {"buffer_size": 100, "learning_starts": 24, "batch_size": 8, "seed": 0}


def played(agent):
    return play(AllocationEnv(following(initial_simulations=0)), agent, seed=4)


def as_in_training(model, scale=lambda features: features):
    """The model's own `predict` is called by hand, with its state."""
    states = [None]

    def policy(features):
        is_start = np.array([states[-1] is None])
        action, state = model.predict(scale(features), states[-1], is_start, deterministic=True)
        states.append(state)
        return action

    return played(TallyAgent(policy, small=True))


def as_an_agent(given):
    return played(osar_agents.make(given))


@pytest.mark.parametrize(
    ("algorithm", "policy", "actions", "options"),
    [
        (RecurrentPPO, "MlpLstmPolicy", "continuous", ON_POLICY),
        (TQC, "MlpPolicy", "continuous", OFF_POLICY),
        (CrossQ, "MlpPolicy", "continuous", OFF_POLICY | {"policy_kwargs": {"net_arch": [16]}}),
        (PPO, "MlpPolicy", "continuous", ON_POLICY | {"use_sde": True}),
        (DQN, "MlpPolicy", "discrete", OFF_POLICY),
        (ARS, "LinearPolicy", "continuous", {"n_delta": 2, "zero_policy": False, "seed": 0}),
    ],
)
def test_a_model_and_its_zip_act_as_in_training(algorithm, policy, actions, options, tmp_path):
    model = algorithm(policy, gym.make(SMALL, actions=actions), **options).learn(32)
    model.save(tmp_path / "model.zip")
    for given in (model, str(tmp_path / "model.zip")):
        assert_same(as_an_agent(given), as_in_training(model))


def test_normalised_observations_are_played_with_their_statistics_or_refused(tmp_path):
    env = VecNormalize(make_vec_env(SMALL, 1, seed=0))
    model = PPO("MlpPolicy", env, **ON_POLICY).learn(32)
    assert_same(as_an_agent(model), as_in_training(model, env.normalize_obs))
    model.save(tmp_path / "model.zip")
    for given in (str(tmp_path / "model.zip"), PPO.load(tmp_path / "model.zip")):
        with pytest.raises(InputError, match="under VecNormalize"):
            osar_agents.make(given)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: gym.wrappers.RescaleAction(env, np.float32(0), np.float32(1)),
        lambda env: gym.wrappers.TransformObservation(env, np.negative, env.observation_space),
    ],
)
def test_a_model_trained_under_another_wrapper_is_refused(wrap):
    with pytest.raises(InputError, match="cannot be played as it was"):
        osar_agents.make(PPO("MlpPolicy", wrap(gym.make(SMALL))))


@pytest.mark.slow
def test_only_the_policy_travels(tmp_path):
    assert len(pickle.dumps(labelled("agent", SAC("MlpPolicy", gym.make(SMALL))))) < 10**6
    env = make_vec_env(SMALL, 1, vec_env_cls=SubprocVecEnv)
    model = PPO("MlpPolicy", env, tensorboard_log=str(tmp_path), **ON_POLICY).learn(32)
    options = {"runs": 2, "jobs": 2, "out": tmp_path / "r.csv"}
    assert evaluate("newsvendor", model, **options)[0]["runs"] == 2
    assert evaluate("newsvendor", model, **options)[0]["runs"] == 2
    with pytest.raises(InputError, match="holds results with agents"):
        evaluate("newsvendor", model.learn(32), **options)
    env.close()
    osar_agents.make(model)


@pytest.mark.parametrize(("algorithm", "options"), [(PPO, ON_POLICY), (SAC, OFF_POLICY)])
@pytest.mark.parametrize("norm_obs", [True, False])
def test_a_model_that_has_lost_its_normaliser_is_refused(tmp_path, algorithm, options, norm_obs):
    env = VecNormalize(make_vec_env(SMALL, 1, seed=0), norm_obs=norm_obs)
    model = algorithm("MlpPolicy", env, **options).learn(32)
    model.save(tmp_path / "model.zip")
    for given in (model.policy, algorithm.load(tmp_path / "model.zip", env=gym.make(SMALL))):
        if norm_obs:
            with pytest.raises(InputError, match="VecNormalize"):
                osar_agents.make(given)
        else:
            assert_same(as_an_agent(given), as_in_training(model))


def test_a_model_of_another_environment_is_refused():
    with pytest.raises(InputError, match="another observation layout"):
        osar_agents.make(A2C("MlpPolicy", "Pendulum-v1"))


def test_without_the_extra_it_says_what_to_install(osar, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    assert 'pip install ".[rl]"' in osar("train")[2]


@pytest.mark.filterwarnings("error")
def test_zoos_wrapper_is_the_id_with_discrete_actions():
    wrapped, discrete = DiscreteActions(gym.make(SMALL)), gym.make(SMALL, actions="discrete")
    check_env(wrapped)
    assert_same(wrapped.reset(seed=0), discrete.reset(seed=0))
    for action in (0, 14, 7):
        assert_same(wrapped.step(action), discrete.step(action))


@pytest.mark.filterwarnings("ignore:.*render_mode")
def test_the_native_adapter_shows_what_stable_baselines_own_does():
    ours = NativeVecEnv(gym.make_vec(SMALL, 3, autoreset_mode="SameStep"))
    theirs, rng = make_vec_env(SMALL, 3, seed=5), np.random.default_rng(0)
    ours.seed(5)
    assert_same(ours.reset(), theirs.reset())
    for step in range(1, 19):
        actions = rng.uniform(-1, 1, (3, 21)).astype(np.float32)
        (*first, our_infos), (*second, their_infos) = ours.step(actions), theirs.step(actions)
        assert_same(first, second)
        assert first[2].all() == (step % 9 == 0)
        for mine, other in zip(our_infos, their_infos, strict=True):
            assert mine.keys() == other.keys()
            if "episode" in other:
                assert_same(mine["terminal_observation"], other["terminal_observation"])
                assert mine["episode"]["r"] == pytest.approx(other["episode"]["r"], abs=1e-5)
