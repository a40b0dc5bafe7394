"""A model is played as it was trained, or refused."""

import pickle
import shutil

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import ARS, TQC, CrossQ, MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

import osar_agents
from osar_agents.rl.models import export
from osar_agents.rl.policy import Policy
from osar_agents.rl.shared import SharedPolicy
from osar_agents.uniform import Uniform
from osar_env import AllocationEnv, InputError, Problem, Source, UnsuitableAgentError, evaluate
from osar_env.benchmark.evaluation.evaluate import labelled
from osar_env.families import Exponential
from tests.support import ROOT, assert_same, following, play

COMPACT, PLAIN = "osar_env:OSAR/RandomCompact-v0", "osar_env:OSAR/RandomPlain-v0"
ON_POLICY = {"n_steps": 32, "batch_size": 32, "n_epochs": 2, "seed": 0}
OFF_POLICY = {"buffer_size": 100, "learning_starts": 24, "batch_size": 8, "seed": 0}


def as_in_training(model, env, scale=lambda features: features):
    (features, _), state, terminated = env.reset(seed=4), None, False
    while not terminated:
        masks = (
            {"action_masks": env.unwrapped.action_masks()} if isinstance(model, MaskablePPO) else {}
        )
        action, state = model.predict(
            scale(features), state, np.array([state is None]), True, **masks
        )
        features, _, terminated, _, _ = env.step(action)
    return env.unwrapped.full.ledger.observation()


def as_an_agent(given):
    return play(gym.make("OSAR/Random-v0"), osar_agents.make(given), seed=4)


@pytest.mark.parametrize(
    ("algorithm", "policy", "name", "actions", "options"),
    [
        (RecurrentPPO, "MlpLstmPolicy", COMPACT, "continuous", ON_POLICY),
        (TQC, "MlpPolicy", COMPACT, "continuous", OFF_POLICY),
        (
            CrossQ,
            "MlpPolicy",
            COMPACT,
            "continuous",
            OFF_POLICY | {"policy_kwargs": {"net_arch": [16]}},
        ),
        (PPO, "MlpPolicy", PLAIN, "continuous", ON_POLICY | {"use_sde": True}),
        (DQN, "MlpPolicy", COMPACT, "discrete", OFF_POLICY),
        (MaskablePPO, "MlpPolicy", PLAIN, "discrete", ON_POLICY),
        (PPO, SharedPolicy, PLAIN, "discrete", ON_POLICY),
    ],
)
def test_a_model_and_its_zip_act_as_in_training(
    algorithm, policy, name, actions, options, tmp_path
):
    model = algorithm(policy, gym.make(name, actions=actions), **options).learn(32)
    model.save(tmp_path / "model.zip")
    expected = as_in_training(model, gym.make(name, actions=actions))
    for given in (model, str(tmp_path / "model.zip")):
        assert_same(as_an_agent(given), expected)


def test_normalised_observations_are_played_with_their_statistics_or_refused(tmp_path):
    env = VecNormalize(make_vec_env(COMPACT, 1, seed=0))
    model = PPO("MlpPolicy", env, **ON_POLICY).learn(32)
    assert_same(as_an_agent(model), as_in_training(model, gym.make(COMPACT), env.normalize_obs))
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
        osar_agents.make(PPO("MlpPolicy", wrap(gym.make(COMPACT))))


def test_only_the_policy_travels(tmp_path):
    assert len(pickle.dumps(labelled("agent", SAC("MlpPolicy", gym.make(COMPACT))))) < 10**6
    env = make_vec_env(COMPACT, 1, vec_env_cls=SubprocVecEnv)
    model = PPO("MlpPolicy", env, tensorboard_log=str(tmp_path), **ON_POLICY).learn(32)
    options = {"runs": 2, "jobs": 2, "out": tmp_path / "r.csv"}
    assert evaluate("random", model, **options)[0]["runs"] == 2
    assert evaluate("random", model, **options)[0]["runs"] == 2
    with pytest.raises(InputError, match="holds results with agents"):
        evaluate("random", model.learn(32), **options)
    env.close()
    osar_agents.make(model)


def test_a_policy_file_is_read_once(tmp_path):
    path = shutil.copy(ROOT / "tests/stored/policy-1.npz", tmp_path / "policy.npz")

    class Vandal(Uniform):
        def act(self, observation):
            path.write_bytes(b"")
            return super().act(observation)

    assert evaluate("random", [str(path), Vandal], runs=3, jobs=1)[0]["runs"] == 3


def test_a_version_2_policy_plays():
    assert evaluate("random", ROOT / "tests/stored/policy-2.npz", runs=2, jobs=1)[0]["runs"] == 2


def test_a_version_1_policy_keeps_its_design_and_its_weights():
    path = ROOT / "tests/stored/policy-1.npz"
    assert osar_agents.make(path).design is None
    policy = Policy.load(path)
    assert policy.origin["steps"] == 204_800
    assert_same(policy.layers[0][0], np.load(path)["weights_0"])


@pytest.mark.parametrize("name", [COMPACT, PLAIN])
@pytest.mark.parametrize("actions", ["continuous", "discrete"])
def test_the_shared_network_is_exported_and_serves_any_number_of_sources(name, actions, tmp_path):
    env = gym.make(name, actions=actions)
    model = PPO(SharedPolicy, env, learning_rate=0.02, **ON_POLICY).learn(64)
    export(model, {}).save(tmp_path / "policy.npz")
    policy, (features, _) = Policy.load(tmp_path / "policy.npz"), env.reset(seed=0)
    for _ in range(10):
        action = model.predict(features, deterministic=True)[0]
        present = env.unwrapped.action_masks() if actions == "continuous" else ()
        assert np.asarray(policy(features))[present] == pytest.approx(action[present], abs=1e-5)
        features = env.step(action)[0]
    many = AllocationEnv(
        following(sources=[Source(f"s{n}", Exponential(), truth=1.5) for n in range(15)])
    )
    assert play(many, osar_agents.make(tmp_path / "policy.npz"))["budget_left"] < 1
    with pytest.raises(UnsuitableAgentError, match="another number of sources"):
        osar_agents.make(PPO("MlpPolicy", gym.make(PLAIN))).reset(many.description)


@pytest.mark.parametrize(("algorithm", "options"), [(PPO, ON_POLICY), (SAC, OFF_POLICY)])
@pytest.mark.parametrize("norm_obs", [True, False])
def test_a_model_that_has_lost_its_normaliser_is_refused(tmp_path, algorithm, options, norm_obs):
    env = VecNormalize(make_vec_env(COMPACT, 1, seed=0), norm_obs=norm_obs)
    model = algorithm("MlpPolicy", env, **options).learn(32)
    model.save(tmp_path / "model.zip")
    for given in (model.policy, algorithm.load(tmp_path / "model.zip", env=gym.make(COMPACT))):
        if norm_obs:
            with pytest.raises(InputError, match="VecNormalize"):
                osar_agents.make(given)
        else:
            assert_same(as_an_agent(given), as_in_training(model, gym.make(COMPACT)))


@pytest.mark.parametrize("policy", ["LinearPolicy", "MlpPolicy"])
def test_an_ars_model_and_its_zip_play(tmp_path, policy):
    model = ARS(policy, gym.make(COMPACT), n_delta=2, zero_policy=False, seed=0).learn(1)
    model.save(tmp_path / "model.zip")
    for given in (model, str(tmp_path / "model.zip")):
        assert_same(as_an_agent(given), as_in_training(model, gym.make(COMPACT)))


def test_a_wide_policy_of_version_0_3_plays():
    stored = ROOT / "tests/stored/policy-2-wide.npz"
    assert evaluate("regimes/rare", stored, runs=2, jobs=1)[0]["runs"] == 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["ppo", "ppo-scratch", "descent"])
def test_a_problem_with_no_source_gives_no_warning(name):
    problem = Problem(range(4), [], lambda x, inputs: x + inputs.rng.random(), budget=60, best=0)
    assert evaluate(problem, name, runs=2, jobs=1)[0]["pcs"] == 1
