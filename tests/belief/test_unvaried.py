"""Outputs that have not varied, and answers that a unit or an idle constraint must not move."""

import itertools

import numpy as np
import pytest

import osar_agents
from osar_env import AllocationEnv, Problem, Source, Study
from osar_env.families import Exponential
from tests.support import play

_names = itertools.count()


@pytest.fixture
def answer(tmp_path):
    def answer(solutions, simulate, constraints, *, seed=0, stop=None, sources=(), **fields):
        fields = {"budget": 600, "objective": "y", "constraints": constraints} | fields
        problem = Problem(solutions, list(sources), simulate, **fields)
        path = tmp_path / f"{next(_names)}.json"
        study = Study.start(path, problem, seed=seed, stop_confidence=stop, rounds=6)
        while study.ask():
            study.run(jobs=1)
        return study.report()

    return answer


def belief_after(simulate, constraint, runs, solutions=(1, 2, 3)):
    question = {"objective": "y", "constraints": [constraint], "initial_simulations": 0}
    env = AllocationEnv(
        Problem(solutions, [], simulate, budget=10**4, **question), step_budget=10**4
    )
    env.reset(seed=0)
    env.step(env.description.action([], np.full((len(solutions), 1), runs)))
    return env.belief


def others(x, rng):
    return {"zero": 0, "one": 1.0, "staff": x, "noisy": rng.standard_normal()}


IDLE = ["one <= 2", "staff <= 100", "noisy <= 50", "zero <= 0", "zero <= 1"]


@pytest.mark.parametrize("constraint", IDLE)
def test_wins_and_losses_of_one_size_are_not_an_exact_objective(answer, constraint):
    def simulate(x, inputs):
        won = inputs.rng.random() < [0.2, 0.3, 0.8, 0.4, 0.3][x]
        return {"y": 1 if won else -1} | others(x, inputs.rng)

    assert answer(range(5), simulate, [constraint], maximize=True).index == 2


@pytest.mark.slow
def test_a_rare_objective_stops_alike_with_a_constraint_that_all_meet(answer):
    def simulate(x, inputs):
        return {"y": inputs.rng.random() < [0.08, 0.06, 0.005, 0.05, 0.07][x], "one": 1.0}

    for seed in range(6):
        free, limited = (
            answer(range(5), simulate, constraints, seed=seed, stop=0.9)
            for constraints in ([], ["one <= 2"])
        )
        assert (limited.index, limited.simulations) == (free.index, free.simulations)
        assert limited.confidence == pytest.approx(free.confidence)
        assert limited.index == 2 or limited.confidence < 0.9


@pytest.mark.parametrize("unit", [1, 1e-3])
def test_no_failure_in_28_runs_leaves_a_quarter_for_a_rate_under_a_hundredth(unit):
    def simulate(x, inputs):
        return {"y": x + 0.1 * inputs.rng.standard_normal(), "fail": 0.0}

    belief = belief_after(simulate, f"fail <= {0.01 * unit}", 28)
    assert belief.summary.chances.met[0, 0] == pytest.approx(1 - 0.99**29)
    assert belief.summary.leader == 0 and belief.good_enough()[0] < 0.6


@pytest.mark.parametrize("unit", [1, 1e-3, 250])
def test_a_solution_that_always_fails_does_not_make_the_others_exact(unit):
    def simulate(x, inputs):
        return {"y": x + 0.1 * inputs.rng.standard_normal(), "fail": unit * (x == 1)}

    met = belief_after(simulate, f"fail <= {0.01 * unit}", 28).summary.chances.met[0]
    assert met == pytest.approx([0, 1 - 0.99**29, 1 - 0.99**29], abs=0.01)


@pytest.mark.slow
def test_rare_failures_end_in_the_right_answer_or_in_doubt_in_any_unit(answer):
    def model(unit):
        def simulate(x, inputs):
            failed = inputs.rng.random() < [0.03, 0.02, 0.005, 0.002, 0.001][x]
            return {"y": x + 0.1 * inputs.rng.standard_normal(), "fail": unit * failed}

        return range(5), simulate, [f"fail <= {0.01 * unit}"]

    for seed in range(6):
        report, scaled = (answer(*model(unit), seed=seed, stop=0.9) for unit in (1, 1e-3))
        assert report.index == 2 or report.confidence < 0.9
        assert (scaled.index, scaled.simulations) == (report.index, report.simulations)


@pytest.mark.parametrize(("unit", "bound"), [(1, "5"), (0.07, "0.35"), (1000, "5000")])
@pytest.mark.parametrize("budget", [60, 600])
def test_a_solution_on_the_bound_is_feasible(answer, unit, bound, budget):
    def simulate(x, inputs):
        return {"y": 10 / x + 0.1 * inputs.rng.standard_normal(), "staff": unit * x}

    report = answer(range(1, 9), simulate, [f"staff <= {bound}"], budget=budget)
    assert report.recommendation == 5 and report.chance_feasible > 0.95
    assert report.outputs[1].estimate == pytest.approx(5 * unit)


@pytest.mark.parametrize("others_are_late", [False, True])
def test_an_output_that_is_always_0_meets_a_bound_of_0(others_are_late):
    def simulate(x, inputs):
        late = others_are_late and x < 3 and inputs.rng.random() < 0.5
        return {"y": x + 0.1 * inputs.rng.standard_normal(), "late": late}

    belief = belief_after(simulate, "late <= 0", 1200)
    assert belief.summary.chances.feasible[2] > 0.99
    assert belief.summary.leader == (2 if others_are_late else 0)


def test_solutions_that_tie_in_an_exact_objective_are_all_good_without_a_constraint_too():
    problem = Problem("abcd", [], lambda x, inputs: {"a": 3, "b": 3, "c": 4, "d": 5}[x], budget=200)
    agent = osar_agents.make("descent")
    assert agent.confidence(play(AllocationEnv(problem), agent)) > 0.95


def drawn_study(seed):
    """Solutions, a source, and a simulator of one of four kinds, for outputs in any units."""
    rng = np.random.default_rng(seed)
    k, kind = int(rng.integers(3, 12)), seed % 4
    means = rng.uniform(0.1, 0.9, k)
    source = Source("x", Exponential(), observations=rng.exponential(1, 40), closed=True)

    def simulator(objective_unit=1.0, other_unit=1.0):
        def simulate(x, inputs):
            noise, event = inputs["x"].draw(5).mean(), inputs.rng.random() < means[x]
            y = [means[x] * noise + 0.1 * event, 2 * event - 1, means[x], means[x] + event][kind]
            limited = {"load": noise * (k - x) / k} | others(x, inputs.rng)
            return {"y": objective_unit * y} | {n: other_unit * v for n, v in limited.items()}

        return simulate

    return range(k), simulator, {"sources": [source], "budget": 240, "seed": seed}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_an_answer_does_not_depend_on_the_unit_of_any_output(answer, seed):
    solutions, simulator, options = drawn_study(seed)
    name, bound = [("load", 0.75), ("staff", 2), ("zero", 0.5)][seed % 3]
    # Powers of two, since other factors change the rounding and so, at times, a near tie.
    usual, rescaled = (
        answer(solutions, simulator(first, second), [f"{name} <= {bound * second!r}"], **options)
        for first, second in ((1.0, 1.0), (2.0**20, 2.0**-20))
    )
    assert (rescaled.index, rescaled.simulations) == (usual.index, usual.simulations)
    assert rescaled.confidence == pytest.approx(usual.confidence, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_an_answer_does_not_depend_on_a_constraint_that_all_clearly_meet(answer, seed):
    solutions, simulator, options = drawn_study(seed)
    binding = ["load <= 0.75"] * (seed >= 4)
    usual = answer(solutions, simulator(), binding, **options)
    limited = answer(solutions, simulator(), [*IDLE[:3], *binding], **options)
    assert limited.index == usual.index
    assert limited.confidence == pytest.approx(usual.confidence, abs=1e-6)


def test_a_solution_that_was_run_only_on_calm_days_is_no_safer_than_its_neighbours():
    chance = {"of a failure": 0.0}

    def simulate(x, inputs):
        fails = inputs.rng.random() < chance["of a failure"]
        return {"y": x + inputs.rng.standard_normal(), "fails": fails}

    question = {"objective": "y", "constraints": ["fails <= 10%"], "initial_simulations": 0}
    problem = Problem(range(5), [], simulate, budget=10**4, **question)
    env = AllocationEnv(problem, step_budget=10**4)
    env.reset(seed=0)
    env.step(env.description.action([], np.full((5, 1), 40)))
    chance["of a failure"] = 0.3
    env.step(env.description.action([], np.array([[200], [200], [0], [200], [200]])))
    # On shared seeds all five are alike, and the others failed in a quarter of their runs.
    assert env.belief.summary.chances.feasible[2] < 0.5
