"""The frozen generator: exact means, ranges, and no telling place for the best solution."""

import json

import numpy as np
import pytest
from scipy import stats

from osar_env import InputError
from osar_env.problems.procedural import SIMULATORS, Procedural
from osar_env.problems.procedural.generator import cost_unit
from osar_env.problems.procedural.simulators import SCORED
from osar_env.problems.procedural.stating import Model, as_problem, facts_of
from tests.support import ROOT, assert_mean

STORED = ROOT / "tests/stored/procedural-draws.json"


def drawn(count, simulators=None, seed=0, **ranges):
    draw, rng = Procedural("test", simulators, **ranges), np.random.default_rng(seed)
    return [draw.task(rng) for _ in range(count)]


def means_of(tasks, theta=None):
    model, task = Model(tasks, drawn=False), tasks[0]
    theta = task.truth[: task.n_sources] if theta is None else theta
    return model.mean(model.solutions, np.tile(theta, (task.n_solutions, 1)))


def record_of(tasks):
    problem = as_problem(tasks)
    thetas, rng = np.tile(problem.truth, (3, 1)), np.random.default_rng(0)
    runs = problem.simulate(problem.solutions_at(np.zeros(3, dtype=int)), thetas, rng)
    runs = runs["output"] if problem.drawn else runs
    sources = [
        (*s.bounds, s.cost, s.truth, s.closed, s.observations.sum()) for s in problem.sources
    ]
    weighted = [
        np.ravel(x) @ np.linspace(1, 2, np.size(x))
        for x in (problem.true_means, runs, sources, tasks[0].shown)
    ]
    return [problem.budget, len(problem.solutions), cost_unit(tasks, 0), *map(float, weighted)]


@pytest.mark.parametrize("name", SCORED)
def test_the_draws_are_those_that_were_frozen(name):
    stored = json.loads(STORED.read_text())[name]
    np.testing.assert_allclose(list(map(record_of, drawn(len(stored), [name]))), stored, rtol=1e-7)


@pytest.mark.parametrize("name", SIMULATORS)
def test_runs_average_to_the_exact_mean_across_the_ranges(name):
    """Forty problems, each at a drawn θ or a corner of its bounds, and at two solutions."""
    rng, scores = np.random.default_rng(1), []
    for n, tasks in enumerate(drawn(40, [name], seed=1, length=(1, 4))):
        model, task = Model(tasks, drawn=False), tasks[0]
        places = rng.random(task.n_sources) if n % 2 else rng.integers(2, size=task.n_sources)
        theta = task.lower[: len(places)] + places * (task.upper - task.lower)[: len(places)]
        means = means_of(tasks, theta)
        for i in {(means / task.unit).argmax(), rng.integers(len(means))}:
            runs = model.simulate([model.solutions[i]] * 3000, np.tile(theta, (3000, 1)), rng)
            # A mean of very few events is far from normal, and says little either way.
            if runs.std() > 1e-9 * abs(runs.mean()) and abs(stats.skew(runs)) < 8:
                scores.append((runs.mean() - means[i]) / stats.sem(runs) * np.sign(task.unit))
    assert len(scores) > 50 and np.abs(scores).max() < 4.5
    assert abs(np.mean(scores)) < 4 / np.sqrt(len(scores))


def test_the_ranges_and_the_shares_are_as_stated():
    tasks = np.concatenate(drawn(6000))
    facts, is_surface = facts_of(tasks), tasks["simulator"] == 0
    is_source = np.arange(16) < tasks["n_sources"][:, None]
    affordable = (tasks["budget"] / tasks["n_sources"]).repeat(tasks["n_sources"]) / tasks["costs"][
        is_source
    ]
    ends = [
        (facts["solutions"], 2, 64),
        (facts["sources"], 1, 16),
        (facts["budget"], 30, 3000),
        (affordable, 20, 5000),
        (tasks["in_hand"][is_source], 2, 200),
        (facts["length"][~is_surface], 1, 30),
        (facts["length"][is_surface], 1, 1000),
    ]
    for values, low, high in ends:
        assert [values.min(), values.max()] == pytest.approx([low, high], rel=0.02)
    assert (facts["budget"] >= 2 * facts["solutions"]).all()
    assert (facts["budget"] * facts["length"])[~is_surface].max() <= 6000
    cheapest = np.where(is_source, tasks["costs"], np.inf).min(axis=1)
    assert (tasks["costs"].max(axis=1) <= 4 * cheapest).all()
    assert_mean(np.log(facts["observations"]), np.log(20 * 5000) / 2)
    assert_mean(tasks["simulator"][:, None] == np.arange(9), [0.5, *[0.1] * 5, 0, 0, 0])
    shares = (
        facts["labels"],
        facts["unshared"],
        tasks["n_sources"] > tasks["n_own"],
        tasks["unit"] < 0,
    )
    assert_mean(np.column_stack(shares), [1 / 4, 1 / 5, 1 / 3, 1 / 2])
    assert_mean(tasks["is_closed"][is_source], 0.1)
    places = (tasks["truth"] - tasks["lower"])[is_source] / (tasks["upper"] - tasks["lower"])[
        is_source
    ]
    assert stats.kstest(places, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("name", SIMULATORS)
def test_no_place_is_much_likelier_to_be_best_than_any_other(name):
    listed, placed = [], []
    for tasks in drawn(800, [name], seed=2):
        task, k = tasks[0], tasks[0].n_solutions
        is_best = np.arange(k) == (means_of(tasks) / task.unit).argmin()
        places = (task.shown[:k, : task.n_factors] + 0.5) / task.n_levels[: task.n_factors]
        distances = [((places - at) ** 2).sum(axis=1).round(9) for at in (0, 0.25, 0.5, 1)]
        listed.append(is_best[[0, k // 2, -1]] - 1 / k)
        placed.append([is_best[d == d.min()].mean() - 1.25 / k for d in distances])
    assert_mean(listed, 0)
    assert (np.mean(placed, axis=0) < 4 * stats.sem(placed)).all()


@pytest.mark.parametrize("unshared", [0, 1])
def test_a_shared_seed_helps_unless_it_is_drawn_not_to(unshared):
    correlations = []
    for tasks in drawn(60, seed=3, unshared=unshared, solutions=(9, 64)):
        model, thetas = (
            Model(tasks, drawn=False),
            np.tile(tasks[0].truth[: tasks[0].n_sources], (200, 1)),
        )
        pair = [model.solutions[i] for i in (means_of(tasks) / tasks[0].unit).argsort()[:2]]
        runs = [model.simulate([x] * 200, thetas, np.random.default_rng(0)) for x in pair]
        correlations += [np.corrcoef(runs)[0, 1]] if np.ptp(runs, axis=1).all() else []
    if unshared:
        assert_mean(correlations, 0)
    else:
        assert np.median(correlations) > 0.8


def test_the_splits_share_no_seed_and_the_unseen_have_only_tests():
    splits = "train", "validation", "test"
    seeds = [Procedural(split).task(np.random.default_rng(0))[0].seed for split in splits]
    assert [seed >> 61 for seed in seeds] == [0, 1, 2]
    for split in splits[:2]:
        with pytest.raises(InputError, match="unseen"):
            Procedural(split, ["queue", "booking"])


@pytest.mark.parametrize(
    "options",
    [{"solutions": 65}, {"budget": (300, 30)}, {"labels": 2}, {"budgte": 1}, {"simulators": []}],
)
def test_a_bad_range_is_refused(options):
    with pytest.raises(InputError):
        Procedural(**options)
