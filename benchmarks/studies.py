"""Whole studies of drawn problems: python -m benchmarks.studies STUDIES CHECK...

doubt      The data's share of the doubt and the forecast, against nested simulation
records    How often a stated 90% is right with correlated columns
ties       How often independent sources get the warning that they go together
rows       The time and the memory of a study with 100,000 rows of ten columns
earlier    What forty earlier runs gain, and how often they get the warning
assurance  How often an answer that is 95% sure meets its target
"""

import resource
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.operations import mean
from osar_env import Problem, Source, Study
from osar_env.belief.inputs.tracking import TrackedPosterior
from osar_env.core.outputs import without_reports
from osar_env.data import read_observations
from osar_env.families import Normal, Records
from osar_env.problems.operations import Operations
from osar_env.problems.procedural import Procedural
from osar_env.support.workers import one_blas_thread


def finished(problem, rng, earlier=None, further=None, **options):
    sources = {source.name: source for source in problem.sources}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        seed = int(rng.integers(1e9))
        study = Study.start(Path(folder, "s.json"), problem, rounds=5, seed=seed, **options)
        if earlier:
            study.tell_runs(earlier)
        while batch := study.ask():
            for name, count in batch.observations.items():
                study.tell_observations(name, sources[name].draw(count, rng), again=True)
            study.run(jobs=1)
        return study.report(further=further)


def posterior_draws(problem, size, rng):
    """Given the data in hand."""
    posterior = TrackedPosterior(problem.space)
    posterior.update(np.array([s.model.totals(s.in_hand.values) for s in problem.sources]), {})
    return posterior.quantiles(rng.random((size, problem.space.dimension)))


def outputs_of(problem, solution, thetas, seed):
    """And the (told, n) sums of the deviations of the runs' draws."""
    solutions = problem.solutions_at(np.full(len(thetas), solution))
    returned = problem.simulate(solutions, thetas, np.random.default_rng(seed))
    outputs, reports = without_reports(returned, None)
    totals, counts = np.reshape(list(reports.values()), (-1, 2, len(thetas))).swapaxes(0, 1)
    return outputs, totals - counts * thetas.T[: len(totals)]


def doubt_errors(length, rng):
    ranges = {"closed": 1, "length": length, "solutions": (2, 8), "budget": (60, 400)}
    problem = Procedural("validation", **ranges)(rng)
    report, thetas = finished(problem, rng, further=1e7), posterior_draws(problem, 400, rng)
    losses = problem.tabulate("mean", thetas) * (-1 if problem.maximize else 1)
    ceiling = np.bincount(losses.argmin(axis=0)).max() / len(thetas)
    rival = max(report.designs[1:], key=lambda solution: solution.chance_best)
    gaps = np.subtract(*problem.tabulate("mean", thetas)[[rival.index, report.index]])
    runs, drawn = zip(
        *(outputs_of(problem, i, thetas, 0) for i in (rival.index, report.index)), strict=True
    )
    # What the draws explain is no noise to a study that is told them.
    noise, design = np.subtract(*runs) - gaps, np.vstack([*drawn, np.ones(len(thetas))]).T
    noise -= design @ np.linalg.lstsq(design, noise)[0]
    share = gaps.var() / (gaps.var() + noise.var() / max(rival.runs, 1))
    miss = abs(sum(report.doubt.values()) - share)
    return share, miss, abs(report.forecast.confidence - ceiling), problem.tells_draws


def doubt(generators):
    for length in (1, 30):
        found = np.array([doubt_errors(length, rng) for rng in generators()])
        for label, tells in (("all", (0, 1)), ("told draws", (1,)), ("told none", (0,))):
            share, miss, forecast, _ = found[np.isin(found[:, -1], tells)].T
            print(f"length {length}, {label}: true share {share.mean():.2f},", end=" ")
            print(f"missed by {mean(miss)}; the ceiling is missed by {mean(forecast)}")


def correlated_stock(rng):
    """Stock for the demand in a lead time, where the rate of demand and that time go together."""
    correlation, shortage = rng.uniform(-0.8, 0.8), rng.uniform(2, 9)
    spreads = rng.uniform(0.2, 0.6, 2)

    def orders(size, rng):
        scores = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], size)
        return np.exp(spreads * scores)

    def simulate(stock, inputs):
        rows = inputs["orders"].draw(30)
        left = stock - rows["demand"] * rows["lead time"]
        return np.maximum(left, -shortage * left).mean()

    def exact(stock, theta):
        spread = (spreads @ spreads + 2 * correlation * spreads.prod()) ** 0.5
        demand, score = np.exp(spread**2 / 2), -np.log(stock) / spread
        short = demand * stats.norm.cdf(score + spread) - stock * stats.norm.cdf(score)
        return stock - demand + (1 + shortage) * short

    source = Source("orders", Records(["demand", "lead time"]), truth=orders)
    stocks = (1.3 ** (np.arange(7) - rng.random())).tolist()
    return Problem(stocks, [source], simulate, mean=exact, budget=1000)


def records(generators):
    for stop in (None, 0.9):
        right = []
        for rng in generators():
            report = finished(problem := correlated_stock(rng), rng, stop_confidence=stop)
            right += [problem.truly_best[report.index]] * ((report.confidence or 0) >= 0.9)
        print(f"stopping at {stop}: right in {sum(right)} of {len(right)} that state 90%")


def is_warned_of_a_tie(rng):
    """At any of twenty tells."""
    draws = {"a": lambda n: rng.gamma(2, 1, n), "b": lambda n: rng.poisson(3, n)}
    sources = [Source(name, observations=draw(20)) for name, draw in draws.items()]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study = Study.start(Path(folder, "s.json"), Problem([1, 2], sources, budget=1e4))
        for name in "ab" * 10:
            study.tell_observations(name, draws[name](rng.integers(1, 30)), again=True)
    return any("go together" in str(warning.message) for warning in caught)


def ties(generators):
    warned = list(map(is_warned_of_a_tie, generators()))
    print(f"{sum(warned)} of {len(warned)} studies got a false warning")


def rows(generators):
    rng, names = next(generators()), list("abcdefghij")

    def draw(size, rng):
        return dict(zip(names, rng.lognormal(0, 0.5, (10, size)).round(5), strict=True))

    def simulate(stock, inputs):
        drawn = inputs["rows"].draw(100)
        return abs(stock - drawn["a"] * drawn["b"]).mean()

    with tempfile.TemporaryDirectory() as folder:
        path, table = Path(folder, "rows.csv"), np.transpose(list(draw(100_000, rng).values()))
        np.savetxt(path, table, "%.5f", ",", header=",".join(names), comments="")
        started = time.process_time()
        in_hand = read_observations(path, family=Records(names))
    read = time.process_time()
    source = Source("rows", Records(names), truth=draw, observations=in_hand)
    finished(Problem([0.8, 0.9, 1.0, 1.1, 1.2], [source], simulate, budget=1000), rng)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"reading {read - started:.0f} s; the study {time.process_time() - read:.0f} s;", end=" ")
    print(f"{megabytes:.0f} MB")


def earlier_outcomes(rng):
    """Costs without and with them; warnings with them, and with those of a shifted model."""
    means, slopes, truth = 0.4 * rng.standard_normal(8), rng.standard_normal(8), rng.uniform(-1, 1)

    def simulate(name, theta, rng):
        noise, i = rng.standard_normal(9), "abcdefgh".index(name)
        return means[i] + slopes[i] * theta[0] + noise[i] + noise[8]

    data = truth + rng.standard_normal(100)
    source = Source("x", Normal(variance=1), observations=data, closed=True)
    problem, estimate = Problem("abcdefgh", [source], simulate, budget=100), data[:50].mean()
    table = [
        {
            "solution": name,
            "x": estimate,
            "seed": seed,
            "output": simulate(name, [estimate], np.random.default_rng(seed)),
        }
        for seed in rng.integers(1e9, size=5)
        for name in problem.solutions
    ]
    shifts = dict(zip(problem.solutions, rng.normal(2, 2, 8), strict=True))
    shifted = [row | {"output": row["output"] + shifts[row["solution"]]} for row in table]
    seed, losses = rng.integers(1e9), means + slopes * data.mean()
    reports = [finished(problem, np.random.default_rng(seed), x) for x in (None, table, shifted)]
    warned = ["disagree" in str(report.warnings) for report in reports[1:]]
    return *(losses[report.index] - losses.min() for report in reports[:2]), *warned


def earlier(generators):
    plain, helped, false, true = np.array(list(map(earlier_outcomes, generators()))).T
    print(f"avoidable cost {mean(plain)}; with earlier runs {mean(helped)};", end=" ")
    print(f"gain {mean(plain - helped)}. Warned: {false.mean():.1%}; if shifted {true.mean():.1%}")


def assurance(generators):
    for kind in ("staffing", "service-level"):
        outcomes = []
        for rng in generators():
            problem = replace(Operations(kind, "test")(rng), assurance=0.95)
            report = finished(problem, rng)
            outcomes.append((problem.truly_feasible[report.index], report.chance_feasible >= 0.95))
        met, assured = np.array(outcomes).T
        print(f"{kind}: met in {met.sum()} of {len(met)};", end=" ")
        print(f"in {met[assured].sum()} of the {assured.sum()} that were assured")


if __name__ == "__main__":
    with one_blas_thread():
        for name in sys.argv[2:]:
            check = {f.__name__: f for f in (doubt, records, ties, rows, earlier, assurance)}[name]
            check(lambda: map(np.random.default_rng, range(int(sys.argv[1]))))
