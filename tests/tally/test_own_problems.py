"""`TallyEnv` and `TallyAgent`, and the features against plain formulas."""

from dataclasses import replace
from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import stats
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env as check_for_sb3
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from osar_agents.learned.rule import halving_rule
from osar_agents.rl.vector import NativeVecEnv
from osar_env import (
    AllocationEnv,
    InputError,
    Problem,
    Source,
    Study,
    TallyAgent,
    TallyEnv,
    UnsuitableAgentError,
    evaluate,
)
from osar_env.env.tally.differences import differences_of
from osar_env.env.tally.history import History
from osar_env.env.tally.layout import LARGE, STEPS, SolutionRow
from osar_env.env.tally.spending import purchase
from osar_env.families import Categorical, Empirical, Exponential, Normal, Weibull
from osar_env.support.fast.streams import new_stream
from tests.study.support import serve
from tests.support import assert_mean, following, play, toy

SMALL = "OSAR/ProceduralSmall-v0"


def bowl(rng=None, unit=1.0, offset=0.0, order=slice(None), labelled=False):
    truth = 2.0 if rng is None else rng.uniform(1, 3)
    cells = np.array(list(product(range(4), range(3))))[order].tolist()

    def mean(solution, theta):
        a, b = map(int, solution)
        return unit * ((a - theta[0]) ** 2 + (b - 1.2) ** 2) + offset

    def simulate(solution, theta, rng):
        return mean(solution, theta) + unit * rng.standard_normal(4)[int(solution[0])]

    solutions = [f"{a}{b}" if labelled else (a, b) for a, b in cells]
    sources = [Source("x", Exponential(), bounds=(1, 3), truth=truth)]
    return Problem(solutions, sources, simulate, mean=mean, budget=404, maximize=unit < 0)


def trajectory(problem, policy):
    env = TallyEnv(problem)
    found = [(env.reset(seed=0)[0], 0.0)]
    for step in range(STEPS + 1):
        found.append(env.step(policy(step, found[-1][0]))[:2])
    return np.array([np.append(*pair) for pair in found])


def drawn_action(step, observation):
    return np.random.default_rng(step).uniform(-1, 1, LARGE.action_size)


@pytest.mark.parametrize(
    "changes",
    [
        {"unit": 1e-6},
        {"unit": -300.0, "offset": 1e4},
        {"order": np.random.default_rng(0).permutation(12)},
    ],
)
def test_the_unit_and_the_order_of_the_solutions_change_nothing(changes):
    usual = trajectory(bowl(), drawn_action)
    np.testing.assert_allclose(trajectory(bowl(**changes), drawn_action), usual, atol=1e-5)
    assert np.abs(usual[-1, :-1] - usual[1, :-1]).max() > 0.1


def test_labels_may_be_shuffled_too_once_they_have_been_run_alike():
    def policy(step, observation):
        return LARGE.action(0, 1, 1, 0) if not step else halving_rule(observation)

    problems = [
        replace(bowl(order=x, labelled=True), budget=394)
        for x in (slice(None), slice(None, None, -1))
    ]
    # Until the second pick, the reference is an arbitrary label.
    np.testing.assert_allclose(
        *(trajectory(problem, policy)[2:, :-1] for problem in problems), atol=1e-5
    )


def any_family(rng):
    sources = [
        Source("size", Empirical(), truth=stats.gamma(2)),
        Source("life", Weibull(), truth=(3, 2)),
        Source("kind", Categorical(["a", "b"]), truth=(0.7, 0.3), cost=0.3),
        Source("shift", Normal(), truth=(1e6, 2)),
    ][: rng.integers(5)]

    def simulate(x, inputs):
        return abs(x - 2) + inputs.rng.random() + sum(inputs[s.name].draw() == 1 for s in sources)

    return Problem(range(rng.integers(3, 9)), sources, simulate, budget=200, best=2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("problem", [bowl, any_family, following()])
def test_both_checkers_pass_and_the_rule_plays_well(problem):
    check_env(TallyEnv(problem), skip_render_check=True)
    check_for_sb3(TallyEnv(problem, actions="discrete"))
    env, returns = TallyEnv(problem), []
    for seed in range(10):
        (observation, _), total = env.reset(seed=seed), 0.0
        for _ in range(STEPS + 1):
            observation, reward, terminated, _, info = env.step(halving_rule(observation))
            total += reward
        assert terminated and total == pytest.approx(info["preference"])
        assert info["budget"] - 1 < info["spent"] <= info["budget"]
        returns.append(total)
    assert np.mean(returns) > 0.6


def history_of(losses, scores, pick=0):
    """`losses` is (blocks, k), with NaN where a solution was not run."""
    blocks, solutions = (np.ascontiguousarray(x) for x in np.nonzero(~np.isnan(losses)))
    size, ones = scores.shape[1], np.ones(scores.shape[1])
    return History(
        solutions,
        blocks,
        losses[blocks, solutions],
        scores,
        draw_sums=np.empty((0, len(blocks))),
        draw_counts=np.empty((0, len(blocks))),
        owners=np.arange(size),
        factors=np.empty((losses.shape[1], 0)),
        counts=ones,
        costs=ones,
        is_open=ones > 0,
        budget=100.0,
        left=50.0,
        is_last=False,
        pick=pick,
    )


def test_the_statistics_are_those_of_plain_formulas():
    rng = np.random.default_rng(0)
    scores = rng.uniform(-1, 2, (4000, 3))
    differences = 1 + scores @ [0.6, 0, -0.8] + 0.5 * rng.exponential(1, 4000)
    common = 10 * rng.standard_normal(4000)
    _, found = differences_of(history_of(np.column_stack([common, common + differences]), scores))
    scale = np.sqrt((differences**2).mean())
    assert scale * found.mean[1] == pytest.approx(differences.mean())
    assert scale**2 * found.variance[1] == pytest.approx(differences.var())
    assert found.skew[1] == pytest.approx(stats.skew(differences), rel=1e-4)
    assert found.wins[1] == pytest.approx(-np.sign(differences).mean(), abs=1e-3)
    design = np.column_stack([np.ones(4000), scores])
    (level, *slopes), (residual,), *_ = np.linalg.lstsq(design, differences)
    assert scale * found.gap[1] == pytest.approx(level, rel=1e-3)
    assert scale**2 * found.sways[1] == pytest.approx(np.square(slopes), abs=1e-3)
    error = residual / 4000 * np.linalg.inv(design.T @ design)[0, 0]
    assert scale**2 * found.error[1] == pytest.approx(error, rel=0.01)


def test_the_draws_show_the_slopes_and_take_their_noise_out_of_the_gap():
    rng = np.random.default_rng(0)
    scores, drawn = rng.standard_normal((2, 600, 2)) * [[[1]], [[20]]]
    differences = 1 + (scores + drawn) @ [0.1, 0] + 0.1 * rng.standard_normal(600)
    history = history_of(np.column_stack([np.zeros(600), differences]), scores)
    sums = np.ascontiguousarray(5 * drawn[history.blocks].T)
    _, found = differences_of(history._replace(draw_sums=sums, draw_counts=np.full((2, 1200), 5.0)))
    scale = differences.mean() / found.mean[1]
    assert scale * found.gap[1] == pytest.approx(1, abs=4 * 0.1 / 600**0.5)
    assert scale**2 * found.sways[1] == pytest.approx([0.01, 0], abs=3e-4)
    assert scale**2 * found.error[1] < 3 * 0.1**2 / 600


def test_a_block_without_the_reference_is_linked_through_another_solution():
    losses = np.array([[10, 12, np.nan], [20, 22, np.nan], [np.nan, 52, 57]])
    _, found = differences_of(history_of(losses, np.empty((3, 0))))
    assert found.mean[2] / found.mean[1] == pytest.approx(7 / 2)


def test_a_purchase_follows_the_weights_on_average_and_puts_the_pick_in_every_block():
    orders = np.append([2, 0, 1, 3], np.full(60, -1)), np.append([1, 0, 2], np.full(13, -1))
    action = LARGE.action(
        0.4, np.append([0.75, 0.25, 1], np.ones(13)), np.append([1, 0.5, 0, 0], np.ones(60)), 3
    )
    costs, supply, stream = np.array([0.7, 3.0, 1.0]), np.array([1e9, 1e9, 0]), new_stream(0, 0)
    bought = [purchase(action, orders, costs, supply, 900.0, 100.0, stream) for _ in range(2000)]
    observations, runs = map(np.array, zip(*bought, strict=True))
    assert_mean(observations * costs, [10, 30, 0])
    assert_mean(runs, [12, 0, 24, 24])
    assert (runs[:, 3] == runs.max(axis=1)).all()


@pytest.mark.parametrize("step_budget", [7, 100, 10_000])
def test_the_agent_buys_the_same_whatever_a_step_may_spend(step_budget):
    agent = TallyAgent(halving_rule)
    last = play(
        AllocationEnv(
            replace(bowl(), design="posterior", initial_simulations=0), step_budget=step_budget
        ),
        agent,
    )
    assert last["source_totals"][0, 0] == pytest.approx(10 + 394 / 2, abs=3)
    assert agent.recommend(last) == 7 and not hasattr(agent, "confidence")


def test_asking_for_the_pick_does_not_change_what_a_random_policy_buys():
    def results(checkpoints):
        def make():
            rng = np.random.default_rng(0)
            return TallyAgent(lambda _: int(rng.integers(24)))

        return evaluate(bowl, make, runs=3, jobs=1, checkpoints=checkpoints)[0]

    assert results(1)["mean_observations"] == results(7)["mean_observations"]


def test_it_sees_what_the_environment_shows():
    seen = []

    def policy(rows):
        seen.append(SolutionRow._make(rows["solutions"].T))
        return 9

    evaluate(bowl(), lambda: TallyAgent(policy, flat=False), runs=1, jobs=1)
    assert len(seen) == STEPS + 1 and seen[0].is_untried.sum() == 12
    assert seen[-1].is_reference.sum() == 1


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (following(solutions=range(65)), "room for 64 solutions"),
        ("regimes/many-sources", "has 8 and 24"),
        ("operations/staffing", "no constraints"),
    ],
)
def test_it_declines_clearly(problem, cause):
    with pytest.raises(UnsuitableAgentError, match=cause):
        evaluate(problem, TallyAgent(halving_rule), runs=1)


@pytest.mark.parametrize("rounds", [3, 10])
def test_it_plays_a_study_in_its_rounds(tmp_path, rounds):
    text = "from osar_agents.learned.rule import halving_rule\nfrom osar_env import TallyAgent\n"
    (tmp_path / "mine.py").write_text(text + "agent = TallyAgent(halving_rule)")
    study = Study.start(
        tmp_path / "s.json", following(), agent=f"{tmp_path / 'mine.py'}:agent", rounds=rounds
    )
    assert not serve(study, np.random.default_rng(0), rounds + 3)
    report = Study(study.path, following()).report()
    assert report.recommendation == 3 and 599 < report.spent <= 600


def test_a_stock_model_its_zip_and_its_normaliser_play(tmp_path):
    envs = NativeVecEnv(gym.make_vec(SMALL, 4, actions="discrete", autoreset_mode="SameStep"))
    model = PPO("MlpPolicy", envs, n_steps=18, batch_size=72, seed=0).learn(72)
    assert len(model.ep_info_buffer) == 8 and envs.get_attr("layout", [0])[0].solutions == 8
    model.save(tmp_path / "model.zip")
    agents = {"model": model, "zip": str(tmp_path / "model.zip"), "wrapped": TallyAgent(model)}
    found = evaluate(envs.envs.problems, agents, runs=5, jobs=1)
    assert len({(x["runs"], x["opportunity_cost"], x["mean_simulations"]) for x in found}) == 1
    options = {"runs": 5, "jobs": 2, "out": tmp_path / "results.csv"}
    (sent,) = evaluate(envs.envs.problems, TallyAgent(model), **options)
    assert sent["opportunity_cost"] == pytest.approx(found[0]["opportunity_cost"])

    scaled = PPO(
        "MlpPolicy", VecNormalize(make_vec_env(SMALL, 1)), n_steps=36, batch_size=36
    ).learn(36)
    found = evaluate(
        envs.envs.problems, {"a": scaled, "b": lambda: TallyAgent(scaled)}, runs=5, jobs=1
    )
    assert found[0]["mean_simulations"] == found[1]["mean_simulations"]
    with pytest.raises(InputError, match="VecNormalize"):
        evaluate("procedural", scaled.policy)
    with pytest.raises(InputError, match="other observations"):
        TallyAgent(PPO("MlpPolicy", "CartPole-v1"))


def test_it_declines_a_fixed_design_that_was_asked_for():
    with pytest.raises(UnsuitableAgentError, match="posterior design"):
        evaluate(toy(), TallyAgent(halving_rule), runs=1, design="halton")
