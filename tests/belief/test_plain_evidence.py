"""The belief must yield to what the runs plainly show, and blame θ for what θ does."""

import itertools

import numpy as np
import pytest
from scipy import stats

import osar_agents
from osar_env import AllocationEnv, Problem, Source, Study
from osar_env.env.design import Wishes
from osar_env.families import Arrivals, Exponential, Normal
from tests.support import play

_names = itertools.count()


def episode(problem, seed=0, name="descent", **options):
    agent = osar_agents.make(name)
    env = AllocationEnv(Wishes.of(agent).granted(problem), step_budget=1000, **options)
    last = play(env, agent, seed)
    return agent, last


@pytest.fixture
def report_of(tmp_path):
    def report_of(problem, seed=0, **options):
        study = Study.start(tmp_path / f"{next(_names)}.json", problem, seed=seed, rounds=4)
        while study.ask():
            study.run(jobs=1)
        return study.report(**options)

    return report_of


def noisy(means, deviations, **fields):
    """With no source, and noise that no two solutions share."""
    deviations = np.broadcast_to(deviations, len(means))

    def simulate(i, theta, rng):
        return means[i] + deviations[i] * rng.standard_normal()

    return Problem(range(len(means)), [], simulate, common_random_numbers=False, **fields)


@pytest.mark.parametrize("seed", range(3))
def test_a_huge_penalty_elsewhere_does_not_blur_the_finalists(seed):
    means = [1e6 if x < 17 else abs(x - 18) for x in range(20)]
    agent, last = episode(noisy(means, 0.3, budget=400), seed)
    assert agent.recommend(last) == 18 and agent.confidence(last) > 0.9
    assert agent.belief.gaps().means[[17, 19]] == pytest.approx([1, 1], abs=0.3)


def test_nor_does_a_solution_that_clears_a_constraint_by_far(report_of):
    def simulate(x, inputs):
        first, second = 0.3 * inputs.rng.standard_normal((2, 20))[:, x]
        return {"cost": x + first, "wait": (-1e6 if x == 19 else 17.5 - x) + second}

    question = {"objective": "cost", "constraints": ["wait <= 0"], "budget": 1000}
    report = report_of(Problem(range(20), [], simulate, **question))
    assert report.index == 18 and report.confidence > 0.9


@pytest.mark.parametrize("seed", range(6))
def test_rivals_that_never_vary_do_not_shrink_the_scale(seed):
    def simulate(servers, theta, rng):
        return servers + 12.0 * (rng.random() < (servers < 5) + 0.02 * theta[0] * (servers == 5))

    source = Source("load", Exponential(), bounds=(0.1, 4), truth=1.0)
    agent, last = episode(Problem(range(3, 11), [source], simulate, budget=1500), seed)
    assert agent.recommend(last) == 2
    assert agent.belief.gaps().means[4] == pytest.approx(2 - 0.24, abs=0.3)


SHAPES = {
    "an interaction": (lambda t: 0.15 + t[0] * t[1] / 100, [0, 1]),
    "a parabola": (lambda t: 1 - (t[0] / 14) ** 2, [0]),
    "a step": (lambda t: np.where(t[2] > 10, -1.0, 1.0), [2]),
    "a kink": (lambda t: abs(t[1] - t[3]) / 10 - 0.6, [1, 3]),
    "three together": (lambda t: 0.1 + t[0] * t[1] * t[3] / 1000, [0, 1, 3]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_scatter_of_any_shape_is_put_down_to_the_sources_that_cause_it(report_of, shape):
    gap, read = SHAPES[shape]

    def simulate(name, theta, rng):
        return (name == "B") * (gap(theta - 40) + 0.05 * rng.standard_normal())

    sources = [Source(f"x{n}", Exponential(), bounds=(20, 60), closed=True) for n in range(4)]
    report = report_of(Problem("AB", sources, simulate, budget=800), further=1e6)
    truth = np.mean(gap(np.random.default_rng(0).uniform(-20, 20, (4, 10**5))) > 0)
    assert report.preference[0] == pytest.approx(truth, abs=0.06)
    assert sum(report.doubt[f"x{n}"] for n in read) > 0.9
    assert report.forecast.confidence == pytest.approx(max(truth, 1 - truth), abs=0.07)


@pytest.mark.slow
@pytest.mark.parametrize(("draws", "size"), [(1, 2000), (30, 100), (5000, 100)])
def test_the_datas_share_of_the_doubt_follows_the_length_of_a_run(report_of, draws, size):
    """The gap is the mean of four θs, each from `size` observations. There are 50 blocks."""

    def simulate(name, theta, rng):
        return (name == "B") * (0.05 + theta[:4].mean() + rng.standard_normal() / draws**0.5)

    data = stats.norm.ppf((np.arange(size) + 0.5) / size)
    sources = [
        Source(f"x{n}", Normal(variance=1), observations=data, closed=True) for n in range(4)
    ]
    reports = [report_of(Problem("AB", sources, simulate, budget=100), seed) for seed in range(12)]
    share = (1 / 4 / size) / (1 / 4 / size + 1 / draws / 50)
    # Short runs show little of θ, so the share stays near the prior's, and its range is wide.
    stated = np.mean([sum(report.doubt.values()) for report in reports])
    assert stated == pytest.approx(share, abs=0.05 if draws > 1000 else 0.25)
    low, high = np.mean([report.doubt_range for report in reports], axis=0)
    assert low - 0.05 < share < high + 0.05


def test_a_few_runs_do_not_clear_the_data(report_of):
    def simulate(n, theta, rng):
        return n + 90 / theta[0] / n + rng.standard_normal(5)[n]

    gaps = np.random.default_rng(0).exponential(1, 10)
    source = Source("gap", Exponential(), observations=8 * gaps / gaps.mean(), closed=True)
    reports = [report_of(Problem([3, 4], [source], simulate, budget=12), seed) for seed in range(5)]
    assert all(r.doubt["gap"] > 0.1 and r.doubt_range[1] > 0.3 for r in reports)


@pytest.mark.parametrize("seed", range(2))
def test_a_budget_that_can_run_all_solutions_finds_a_needle(seed):
    means = ((np.arange(1000) - 300) / 100) ** 2
    means[871] = -5
    agent, last = episode(noisy(means, 0.3, budget=5000), seed)
    assert last["counts"].all() and agent.recommend(last) == 871


def test_a_noisy_best_is_found_as_often_as_by_halving():
    problem, seeds = noisy([5, 5.5, 0, 6, 6.5], [0.1, 0.1, 30, 0.1, 0.1], budget=600), range(30)
    ours, theirs = (
        np.array(
            [
                agent.recommend(last) == 2
                for agent, last in (episode(problem, s, name) for s in seeds)
            ]
        )
        for name in ("descent", "halving")
    )
    assert (ours * 1.0 - theirs).mean() > -2 * stats.sem(ours * 1.0 - theirs)


def test_all_within_a_wide_tolerance_are_good_enough():
    agent, _ = episode(noisy([2, 3, 4, 5, 6], 0.1, budget=600, tolerance=2.5))
    assert agent.belief.good_enough() == pytest.approx([1, 1, 1, 0, 0], abs=0.03)


@pytest.mark.parametrize("seed", range(12))
def test_two_early_runs_are_not_extrapolated_below_every_output(seed):
    def simulate(servers, theta, rng):
        return 0.1 * servers + (theta[0] / servers) ** 4 * rng.exponential()

    source = Source("load", Exponential(), bounds=(0.2, 20), truth=1.0)
    fields = {"initial_observations": 1, "initial_simulations": 0, "design": "posterior"}
    env = AllocationEnv(
        Problem([1, 3, 4], [source], simulate, budget=2000, **fields), step_budget=1000
    )
    env.reset(seed=seed)
    for observations, runs in [(0, [2, 2, 2]), (300, [0, 0, 0]), (0, [0, 290, 290])]:
        env.step(env.description.action([observations], np.array(runs)[:, None]))
    assert env.belief.central_losses.min() > 0.2
    assert env.belief.summary.leader == 1 or env.belief.good_enough().max() < 0.9


def test_a_target_under_arrivals_is_as_sure_as_nested_simulation_says(report_of):
    rng, rates = np.random.default_rng(0), 6 + 5 * np.sin(np.arange(24) / 4)
    cycles = rng.poisson(rates, (60, 24))

    def simulate(x, inputs):
        return {"cost": x, "load": len(inputs["calls"].draw()) / x}

    # The mean of a day's total is known to within this, and the bound is four of those away.
    total, error = cycles.sum(axis=1).mean(), stats.sem(cycles.sum(axis=1))
    source = Source("calls", Arrivals(), observations=cycles, closed=True)
    question = {"objective": "cost", "constraints": [f"load <= {(total + 4 * error) / 4}"]}
    report = report_of(Problem([3, 4, 5], [source], simulate, budget=600, **question))
    assert report.recommendation == 4 and report.targets[0].chance > 0.95
    assert np.ptp(report.outputs[1].interval) < 1.7 * (2 * 1.96 * error / 4)


def awkward(seed):
    """A problem whose best solution is plain from many runs, and which solutions those are."""
    rng = np.random.default_rng(seed)
    k, kind = int(rng.integers(3, 25)), seed % 6
    means = (
        rng.permutation(k) / 2 if rng.random() < 0.5 else abs(np.arange(k) - rng.integers(k)) / 2
    )
    deviations, event_sizes, sways = np.full(k, 0.3), np.zeros(k), np.zeros(k)
    if kind == 0:  # Huge penalties.
        means[means > 0.6] = 10 ** rng.uniform(3, 9)
    elif kind == 1:  # A needle.
        means[means.argmax()] = -(10 ** rng.uniform(-0.3, 2))
    elif kind == 2:  # Unequal noise.
        deviations = 10 ** rng.uniform(-3, 0.7, k)
    elif kind == 3:  # A rare event spoils what looks best.
        event_sizes[means.argmin()] = 60.0
    elif kind == 4:  # Ties.
        means[rng.integers(k, size=2)] = 0.0
    else:  # An interaction, on which the closed data leave the answer open.
        sways[means.argmin()] = 3.0
    unit, truth = 10 ** rng.uniform(-6, 6), rng.uniform(-1, 1, 2)

    def simulate(i, theta, rng):
        noise, event = rng.standard_normal(k)[i], rng.random() < 0.03
        return unit * (
            means[i] + sways[i] * theta.prod() + deviations[i] * noise + event * event_sizes[i]
        )

    sources = [
        Source(name, Normal(variance=1), bounds=(-1, 1), truth=x, closed=True)
        for name, x in zip("ab", truth, strict=True)
    ]
    true_means = means + sways * truth.prod() + 0.03 * event_sizes
    return Problem(range(k), sources, simulate, budget=150 * k), true_means == true_means.min()


@pytest.mark.parametrize("seed", range(36))
def test_an_awkward_problem_is_answered_rightly_or_with_doubt(seed):
    problem, is_best = awkward(seed)
    agent, last = episode(problem, seed, reward="confidence")
    assert is_best[agent.recommend(last)] or agent.confidence(last) < 0.9
    assert is_best[agent.recommend(last)] or seed % 6 in (2, 3, 5)


@pytest.mark.slow
def test_with_its_draws_a_short_run_shows_the_datas_share_of_the_doubt(report_of):
    """The gap is the mean of one draw from each of four sources, and noise. There are 50 blocks."""

    def simulate(name, inputs):
        drawn = np.mean([source.draw() for source in inputs.values()])
        return (name == "B") * (0.02 + drawn + 0.2 * inputs.rng.standard_normal())

    data = stats.norm.ppf((np.arange(500) + 0.5) / 500)[np.random.default_rng(0).permutation(500)]
    sources = [
        Source(f"x{n}", Normal(variance=1), observations=np.roll(data, 50 * n), closed=True)
        for n in range(4)
    ]
    reports = [report_of(Problem("AB", sources, simulate, budget=100), seed) for seed in range(8)]
    share = (1 / 4 / 500) / (1 / 4 / 500 + 0.2**2 / 50)
    assert np.mean([abs(sum(report.doubt.values()) - share) for report in reports]) < 0.15
