"""`score`, the fast way of playing the suite, and the shipped yardstick."""

import gymnasium as gym
import numpy as np
import pytest

from osar_agents.learned.rule import halving_rule
from osar_env import InputError, TallyAgent, score
from osar_env.benchmark import yardstick
from osar_env.benchmark.controls import all_zeros
from osar_env.benchmark.evaluation import fast
from osar_env.benchmark.evaluation.evaluate import job_runs
from osar_env.benchmark.evaluation.job import Job
from osar_env.benchmark.scoring import SEEDS
from osar_env.benchmark.suites import SUITES
from osar_env.env.tally.layout import LARGE, SMALL
from tests.support import assert_mean

SMALL_ID = "OSAR/ProceduralSmall-v0"


@pytest.mark.parametrize("layout", [LARGE, SMALL], ids=["large", "small"])
def test_the_shipped_yardstick_is_what_halving_does(layout):
    shipped = yardstick._shipped(layout)
    assert shipped.shape == (2, 9, 4000 if layout == LARGE else 1000)
    runs = range(3, shipped.shape[2], shipped.shape[2] // 8)
    replayed = yardstick.played(list(SEEDS), layout, runs)
    # Another processor may round differently, and so change a single episode.
    assert np.isclose(replayed, shipped[..., runs], rtol=1e-4, atol=1e-7).mean() > 0.95


def test_episodes_beyond_the_shipped_ones_are_played(monkeypatch):
    shipped = yardstick._shipped(LARGE)
    monkeypatch.setattr(yardstick, "_shipped", lambda layout: shipped[..., :2])
    found = yardstick.yardstick(["kitchen"], LARGE, 4)
    assert found[:, 0] == pytest.approx(shipped[:, list(SEEDS).index("kitchen"), :4], rel=1e-4)


@pytest.mark.slow
def test_the_fast_and_the_full_environment_agree_within_their_noise():
    problems = {name: f"procedural/{name}" for name in ("surface", "kitchen", "booking")}
    agents = {"rule": TallyAgent(halving_rule, batched=True)}
    jobs = (
        Job(problems, agents, seeds=SEEDS, posterior_draws=16, is_fast=x) for x in (True, False)
    )
    quick, full = ([row for rows in job_runs(job, 150, jobs=1) for row in rows] for job in jobs)
    for figure in ("averaged_cost", "averaged_preference", "correct", "simulations"):
        assert_mean(
            [getattr(a, figure) - getattr(b, figure) for a, b in zip(quick, full, strict=True)], 0
        )
    assert [len(row.observations) for row in quick] == [len(row.observations) for row in full]


def test_score_gives_the_leaderboards_figures_and_prints_them():
    found = score("learned", 45)
    row = next(x for x in SUITES[4].play(["learned"], 5, None, print) if x["agent"] == "learned")
    for group in ("seen", "unseen"):
        for key in ("score", "score_interval", "pcs", "pcs_interval"):
            assert found[group][key] == pytest.approx(row[group][key])
    assert 0 < row["seen"]["confidence"] < 1
    assert str(found).splitlines()[3].split()[:2] == ["unseen", f"{found['unseen']['score']:.2f}"]


def test_a_policy_that_picks_the_second_row_is_far_behind():
    def second_row(observations):
        return np.tile(SMALL.action(0.5, 1, 1, 1), (len(observations), 1))

    assert score(second_row, 900, id=SMALL_ID)["seen"]["score_interval"][0] > 3


def test_discrete_actions_and_dicts_are_taken():
    def by_number(rows):
        return np.full(len(rows["episode"]), 9)

    def by_menu(observations):
        return np.tile(SMALL.menu[9], (len(observations), 1))

    assert score(by_number, 18, id=SMALL_ID, flat=False) == score(by_menu, 18, id=SMALL_ID)


def test_a_model_settles_the_id_and_keeps_its_state_through_an_episode():
    class Counting:
        observation_space = gym.make(SMALL_ID).observation_space
        steps = []  # noqa: RUF012

        def predict(self, observations, state, starts, deterministic):
            assert starts.tolist() == [state is None] * len(observations)
            self.steps.append(state or 0)
            return all_zeros(observations), (state or 0) + 1

    assert score(Counting(), 18)["id"] == SMALL_ID
    assert Counting.steps == list(range(9)) * 9
    with pytest.raises(InputError, match="made for OSAR/ProceduralSmall-v0"):
        score(Counting(), 18, id="OSAR/Procedural-v0")


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [
        ("descent", {}, "osar leaderboard"),
        (all_zeros, {"id": "OSAR/Synthetic-v0"}, "Unknown procedural id"),
        (all_zeros, {"episodes": 0}, "episodes"),
        (lambda observations: np.zeros(LARGE.action_size), {}, "shape"),
    ],
)
def test_mistakes_are_named(policy, options, message):
    with pytest.raises(InputError, match=message):
        score(policy, **{"episodes": 18} | options)


def test_only_an_agent_that_is_nothing_but_a_batched_policy_is_played_fast():
    class Own(TallyAgent):
        def recommend(self, observation):
            return 0

    agents = (
        TallyAgent(all_zeros, batched=True),
        TallyAgent(all_zeros),
        Own(all_zeros, batched=True),
    )
    assert list(map(fast.can_play, agents)) == [True, False, False]
