"""Drawn problems with a target and a baseline: python -m benchmarks.constraints RUNS

It compares descent with halving and with a penalty inside each run, and checks studies' reports.
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed, parallel_config

import osar_agents
from benchmarks.operations import mean
from osar_env import AllocationEnv, Study
from osar_env.env.design import Wishes
from osar_env.problems.operations import Operations

PENALTIES = (0.3, 1, 3, 10)
"""What a run pays for missing the target by the target's own size, in typical objectives."""


def drawn(kind, seed):
    return Operations(kind, "test")(np.random.default_rng(seed))


def penalised(problem, weight):
    ((output, limit, _),) = problem.parsed_constraints
    price = weight * np.median(problem.true_means)

    def simulate(*arguments):
        outputs = problem.simulate(*arguments)
        return outputs[problem.objective] + price * limit.violation(outputs[output])

    return replace(problem, simulate=simulate, mean=None, objective=None, constraints=())


def choice(problem, name, seed):
    agent = osar_agents.make(name)
    env = AllocationEnv(Wishes.of(agent).granted(problem))
    (observation, _), over = env.reset(seed=seed), False
    agent.reset(env.description, seed=seed)
    while not over:
        observation, _, over, _, _ = env.step(agent.act(observation))
    return agent.recommend(observation)


def agents_right(kind, seed):
    problem = drawn(kind, seed)
    players = [(problem, "descent"), (problem, "halving")]
    players += [(penalised(problem, weight), "descent") for weight in PENALTIES]
    return [float(problem.truly_best[choice(*player, seed)]) for player in players]


def finished_report(problem, rng):
    truths = {source.name: source for source in problem.sources}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        study = Study.start(Path(folder, "s.json"), problem, rounds=5, seed=int(rng.integers(1e9)))
        while batch := study.ask():
            for name, count in batch.observations.items():
                study.tell_observations(name, rng.exponential(truths[name].truth, count))
            study.run(jobs=1)
        return study.report()


def report_checks(kind, seed):
    """Stated and true feasibility, confidence, correctness, and the differences' coverage."""
    problem, rng = drawn(kind, seed), np.random.default_rng([seed, 1])
    today = int(rng.integers(len(problem.solutions)))
    report = finished_report(replace(problem, baseline=problem.solutions[today]), rng)
    pair = problem.solutions_at(np.array([report.index, today]))
    truths = problem.mean(pair, np.tile(problem.truth, (2, 1)))
    covered = [
        output.difference.interval[0]
        <= -np.diff(truths[output.name])
        <= output.difference.interval[1]
        for output in report.outputs
        if output.difference and np.ptp(output.difference.interval) > 1e-6
    ]
    feasible, best = problem.truly_feasible[report.index], problem.truly_best[report.index]
    return (
        report.chance_feasible,
        feasible,
        report.confidence or 0,
        best,
        np.sum(covered),
        len(covered),
    )


def table(function, kind, runs):
    with parallel_config("multiprocessing"):
        return np.array(Parallel(-1)(delayed(function)(kind, s) for s in range(runs)), float).T


if __name__ == "__main__":
    for kind in ("staffing", "service-level"):
        descent, halving, *penalties = table(agents_right, kind, int(sys.argv[1]))
        best = max(penalties, key=np.mean)
        print(f"{kind}: PCS {mean(descent)}, over halving's {mean(descent - halving)},", end=" ")
        print(f"over the best penalty's {mean(descent - best)}")
        stated, feasible, confidence, right, covered, count = table(report_checks, kind, len(best))
        print(f"  feasible: stated {stated.mean():.3f}, true {feasible.mean():.3f}")
        print(f"  right at 90%: {right[confidence >= 0.9].sum():.0f} of {sum(confidence >= 0.9)}")
        print(f"  differences covered: {covered.sum() / count.sum():.1%} of {count.sum():.0f}")
