import json
import shutil
import sys

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import A2C, PPO, SAC
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

import osar_agents
from osar_agents.rl.agent import SHIPPED_POLICY
from osar_agents.rl.imitation import teacher_action
from osar_agents.rl.models import export
from osar_agents.rl.policy import Policy
from osar_agents.rl.training import Settings, Training, mean_return
from osar_agents.rl.vector import NativeVecEnv
from osar_agents.rl.zoo import SETTINGS, SHARED_SETTINGS, hyperparams
from osar_env import InputError, evaluate
from osar_env.env.views.wide import SLOTS
from tests.support import ROOT, assert_same, play

NAME = "OSAR/RandomCompact-v0"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", hyperparams)
def test_stable_baselines_checker_passes(name):
    env = gym.make(name)
    check_env(env)
    assert env.unwrapped.action_space == env.action_space


def test_make_vec_env_in_subprocesses():
    envs = make_vec_env(f"osar_env:{NAME}", 2, seed=0, vec_env_cls=SubprocVecEnv)
    envs.reset()
    ended = sum(envs.step(np.zeros((2, 8)))[2].sum() for _ in range(50))
    envs.close()
    assert ended == 2


def test_ppo_stays_finite_on_the_largest_problem():
    env = gym.make(NAME, n_sources=10, n_solutions=50, continuous=True)
    model = PPO("MlpPolicy", env, n_steps=16, batch_size=16, seed=0).learn(48)
    assert np.isfinite(model.policy.parameters_to_vector()).all()


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_plain_arrays_give_the_torch_models_actions(algorithm, tmp_path):
    options = {"n_steps": 64} if algorithm is PPO else {"buffer_size": 200}
    model = algorithm("MlpPolicy", gym.make(NAME), seed=0, **options).learn(128)
    export(model, {}).save(tmp_path / "policy.npz")
    policy = Policy.load(tmp_path / "policy.npz")
    for features in np.random.default_rng(0).uniform(-1, 1, (20, 54)).astype(np.float32):
        assert policy(features) == pytest.approx(
            model.predict(features, deterministic=True)[0], abs=1e-5
        )
    model.save(tmp_path / "model.zip")
    agents = [osar_agents.make(given) for given in (model, str(tmp_path / "model.zip"))]
    assert_same(*(play(gym.make("OSAR/Random-v0"), agent) for agent in agents))


def test_a_model_of_another_environment_is_refused():
    with pytest.raises(InputError, match="another observation layout"):
        osar_agents.make(A2C("MlpPolicy", "Pendulum-v1"))


@pytest.mark.parametrize("algorithm", ["ppo", "sac"])
def test_training_resumes_after_an_interrupt(osar, tmp_path, monkeypatch, algorithm):
    small = {"n_steps": 8, "batch_size": 64} if algorithm == "ppo" else {"learning_starts": 64}
    monkeypatch.setitem(SETTINGS, algorithm, SETTINGS[algorithm] | small)
    command = ["train", "--algorithm", algorithm, "--problem", "random", "--out", tmp_path]
    command += ["--steps", 384, "--evaluate-every", 128, "--episodes", 2]
    save = Policy.save

    def interrupted(policy, path):
        if policy.origin["steps"] == 256:
            raise KeyboardInterrupt
        save(policy, path)

    with monkeypatch.context() as patch:
        patch.setattr(Policy, "save", interrupted)
        assert osar(*command)[0] == 130
    before = json.loads((tmp_path / "training.json").read_text())["curve"]
    assert osar(*command)[0] == 0
    curve = json.loads((tmp_path / "training.json").read_text())["curve"]
    assert curve[:2] == before and [point["steps"] for point in curve] == [0, 128, 256, 384]
    assert (tmp_path / "curve.png").exists() and list(tmp_path.rglob("events.out.*"))
    assert osar("evaluate", "--problem", "random", "--agent", tmp_path, "--runs", 1)[0] == 0
    assert "same settings" in osar(*command, "--seed", 1)[2]


def test_a_version_1_training_folder_resumes(osar, tmp_path):
    command = ["train", "--problem", "random", "--out", tmp_path, "--steps", 0, "--episodes", 3]
    osar(*command)  # For Stable-Baselines3's own checkpoint.
    shutil.copy(ROOT / "tests/stored/training-1.json", tmp_path / "training.json")
    assert "Mean return 0.2693 after 0 steps" in osar(*command)[1]


def test_the_shared_network_trains_on_the_plain_view(osar, tmp_path, monkeypatch):
    monkeypatch.setitem(SHARED_SETTINGS, "n_steps", 16)
    options = ["--view", "plain", "--actions", "discrete", "--shared", "--problem", "random"]
    assert osar("train", *options, "--out", tmp_path, "--steps", 1, "--episodes", 2)[0] == 0
    assert Policy.load(tmp_path / "policy.npz").origin["command"].endswith(" ".join(options))
    assert evaluate("operations/project", tmp_path, runs=1)[0]["runs"] == 1


def test_imitation_teaches_and_training_uses_only_training_problems(tmp_path):
    settings = Settings("ppo", ["random"], None, 0, 3000)
    assert settings.environments()[0].args[0].split == "train"
    Training(tmp_path, settings).run(0, 1, 2)
    env, policy = gym.make(NAME, split="test").unwrapped, Policy.load(tmp_path / "policy.npz")
    learned, taught = [], []
    for seed in range(10):
        features, _ = env.reset(seed=seed)
        for _ in range(20):
            learned.append(policy(features))
            taught.append(teacher_action(env))
            features = env.step(taught[-1])[0]
    # It explains most of what the teacher does on new problems; a constant action explains none.
    assert np.mean((np.array(learned) - taught) ** 2) < 0.4 * np.var(taught, axis=0).mean()


def test_without_the_extra_it_says_what_to_install(osar, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    assert 'pip install ".[rl]"' in osar("train")[2]


def test_the_shipped_policy_says_how_it_was_made():
    origin = Policy.load(SHIPPED_POLICY).origin
    assert SHIPPED_POLICY.stat().st_size < 10**6
    assert origin["command"].startswith("osar train") and "--problem" not in origin["command"]


@pytest.mark.slow
def test_the_shipped_policy_beats_equal_actions():
    equal = f"{ROOT / 'benchmarks/controls.py'}:EqualActions"
    learned, _ = evaluate("random", ["ppo", equal], runs=800, seed=77, jobs=1)
    assert learned["differences"][equal]["pcs_interval"][0] > 0


def returns_of(policy, view, actions):
    kinds = ["many-sources", "grid"]
    envs = [
        gym.make(f"OSAR/Regimes{view}-v0", kind=k, split="test", actions=actions) for k in kinds
    ]
    totals = np.zeros(30)
    for seed in range(len(totals)):
        env = envs[seed % len(envs)]
        (features, _), over = env.reset(seed=seed), False
        while not over:
            features, reward, over, _, _ = env.step(policy(features))
            totals[seed] += reward
    return totals


@pytest.mark.parametrize(("name", "view"), [("ppo", "Compact"), ("ppo-scratch", "Plain")])
def test_each_shipped_wide_policy_beats_random_actions(name, view):
    policy = Policy.load(SHIPPED_POLICY.with_name(f"{name}-wide.npz"))
    rng = np.random.default_rng(0)
    gains = returns_of(policy.probabilities_as_action, view, "continuous")
    gains -= returns_of(lambda features: rng.integers(SLOTS), view, "discrete")
    assert gains.mean() > 2 * gains.std(ddof=1) / len(gains) ** 0.5


def test_the_shipped_compact_policy_beats_random_actions():
    env, rng = gym.make(NAME, split="test", reward="confidence"), np.random.default_rng(0)
    learned = mean_return(Policy.load(SHIPPED_POLICY), [env], 300)
    random = mean_return(lambda _: rng.uniform(-1, 1, 8), [env], 300)
    assert learned.mean > random.interval[1]


def test_the_shipped_plain_policy_beats_random_actions():
    env = gym.make("OSAR/RandomPlain-v0", split="test", actions="discrete")
    policy = Policy.load(SHIPPED_POLICY.with_name("ppo-scratch.npz"))
    rng = np.random.default_rng(0)
    learned = mean_return(policy, [env], 300)
    random = mean_return(
        lambda _: rng.choice(np.flatnonzero(env.unwrapped.action_masks())), [env], 300
    )
    assert learned.mean > random.interval[1]


def test_a_short_training_run_learns(tmp_path, monkeypatch):
    monkeypatch.setitem(SHARED_SETTINGS, "n_steps", 16)
    settings = Settings("ppo", ["random"], "confidence", 0, 0, "compact", "discrete", shared=True)
    training = Training(tmp_path, settings)
    training.run(steps=30_000, evaluate_every=30_000, episodes=100, jobs=1)
    first, last = training.curve
    assert last["interval"][0] > first["interval"][1]


def test_a_damaged_or_foreign_policy_file_gets_a_clear_error(tmp_path):
    path, content = tmp_path / "policy.npz", SHIPPED_POLICY.read_bytes()
    flipped = bytearray(content)
    flipped[len(content) // 2] ^= 1
    for damaged in (b"", content[:-50], flipped):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            Policy.load(path)
    arrays = dict(np.load(SHIPPED_POLICY))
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
            Policy.load(path)


def test_a_split_step_follows_the_policys_probabilities():
    features, _ = gym.make("OSAR/RandomPlain-v0").reset(seed=0)
    policy = Policy.load(SHIPPED_POLICY.with_name("ppo-scratch.npz"))
    weights = policy.probabilities_as_action(features) + 1
    assert (weights.argmax(), weights.max()) == (policy(features), 2)
    assert np.count_nonzero(weights) in range(2, 2 + 5 + 1), "only two sources and five solutions"
    with pytest.raises(InputError, match="--actions discrete"):
        osar_agents.make("ppo:split=True")


def test_a_wide_view_keeps_its_default_reward_on_a_named_problem_or_says_why_not(tmp_path):
    def rewards(*problems):
        settings = Settings("ppo", list(problems), None, 0, 0, view="wide")
        return {make().full.reward_name for make in settings.environments()}

    assert rewards("regimes/grid", "queue") == rewards() == {"log-cost"}
    with pytest.warns(UserWarning, match="the reward is 'preference'"):
        assert rewards("synthetic/baseline") == {"preference"}


def test_a_version_2_training_folder_resumes(osar, tmp_path):
    command = ["train", "--out", tmp_path, "--view", "wide", "--actions", "discrete", "--shared"]
    command += ["--steps", 0, "--episodes", 2, "--jobs", 1]
    osar(*command)  # For Stable-Baselines3's own checkpoint.
    shutil.copy(ROOT / "tests/stored/training-2.json", tmp_path / "training.json")
    assert "Mean return -0.5952 after 0 steps" in osar(*command)[1]


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_adapter_answers_as_dummy_vec_env_does(jobs):
    name, options = "OSAR/RandomPlain-v0", {"actions": "discrete"}
    ours = NativeVecEnv(gym.make_vec(name, 2, autoreset_mode="SameStep", jobs=jobs, **options))
    theirs, found = DummyVecEnv([lambda: gym.make(name, **options)] * 2), []
    for envs in (ours, theirs):
        envs.seed(0)
        envs.reset()
        envs.step(np.array([0, 12]))
        answers = [envs.get_attr("np_random_seed", [0, 0, 1]), envs.env_method("reset", seed=1)]
        answers += [envs.env_method("step", 12, indices=[1, 1]), envs.env_method("action_masks")]
        found.append([*answers, envs.step(np.array([1, 13]))[0].round(4)])
        envs.close()
    np.testing.assert_equal(*found)
