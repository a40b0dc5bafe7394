"""What `descent` gains from the runs' draws, on three models that draw by name.

    python -m benchmarks.draws [episodes] [seed]

`quote` has twelve sources of nine families, `clinic` three with no family, and `depot` a constraint
and a random number of draws. True means are of one long run.
"""

import sys
import warnings

import numpy as np

from osar_env import DataWarning, Problem, Source
from osar_env.benchmark.evaluation.evaluate import job_runs
from osar_env.benchmark.evaluation.job import Job
from osar_env.benchmark.scoring import cost_ratio
from osar_env.families import (
    Bernoulli,
    Beta,
    Exponential,
    Gamma,
    Lognormal,
    NegativeBinomial,
    Normal,
    Poisson,
    Weibull,
)

LONG_RUN = 20_000


def problem_of(solutions, sources, draw, outputs, length, **options):
    """`draw(take, length)` gives a run's inputs, where `take(name, size)` draws from a source."""
    rng, by_name = np.random.default_rng(0), {source.name: source for source in sources}
    sample = draw(lambda name, size: by_name[name].draw(size, rng), LONG_RUN)
    means = {solution: outputs(solution, *sample) for solution in solutions}
    unit = min(mean["cost"] for mean in means.values())

    def simulate(solution, inputs):
        return outputs(solution, *draw(lambda name, size: inputs[name].draw(size), length))

    return Problem(
        solutions,
        sources,
        simulate,
        mean=lambda solution, _: means[solution],
        objective="cost",
        cost_unit=unit,
        **options,
    )


def with_data(name, family, truth, rng, cost):
    """The first parameter is drawn about its nominal value, and 15 observations are in hand."""
    truth = [truth[0] * np.exp(0.15 * rng.standard_normal()), *truth[1:]]
    return Source(name, family, cost=cost, truth=truth, observations=family.sample(truth, 15, rng))


STAGES = {
    "design": (Gamma(), [20, 2]),
    "casting": (Lognormal(), [2.3, 0.4]),
    "coating": (Weibull(), [3, 2]),
    "packing": (Normal(), [2, 0.2]),
    "customs": (Exponential(), [1]),
    "haulage": (Gamma(), [2, 6]),
    "signing": (Exponential(), [0.5]),
    "queries": (Poisson(), [3]),
    "defects": (NegativeBinomial(), [2, 0.5]),
    "audit": (Bernoulli(), [0.3]),
    "strike": (Bernoulli(), [0.2]),
    "scrap": (Beta(), [0.1, 30]),
}


def quote(rng):
    """The days to promise for an order. A day promised costs 1, and a day late 5."""

    def draw(take, orders):
        x = {name: take(name, orders) for name in STAGES}
        making = x["design"] + x["casting"] * (1 + x["scrap"]) + x["coating"] + x["packing"]
        waiting = x["customs"] + x["haulage"] + x["signing"] + 2 * x["audit"] + x["strike"]
        return (making + waiting + 0.3 * x["queries"] + 0.5 * x["defects"],)

    def outputs(promise, days):
        return {"cost": promise + 5 * np.maximum(days - promise, 0).mean()}

    sources = [with_data(name, *stage, rng, cost=0.5) for name, stage in STAGES.items()]
    promises = np.round(38 * 1.09 ** np.arange(10)).tolist()
    return problem_of(promises, sources, draw, outputs, length=10, budget=600)


def clinic(rng):
    """The minutes between twelve appointments. One visit in five is long, and some come late."""
    usual = 9 * np.exp(0.15 * rng.standard_normal())
    truths = {
        "visit": lambda n, rng: (
            usual * rng.gamma(6, 1 / 6, n) * np.where(rng.random(n) < 0.2, 3, 1)
        ),
        "lateness": lambda n, rng: rng.laplace(0, 1.5, n),
        "notes": lambda n, rng: rng.lognormal(0.4, 0.5, n),
    }

    def draw(take, sessions):
        work = take("visit", 12 * sessions) + take("notes", 12 * sessions)
        return work.reshape(-1, 12), take("lateness", 12 * sessions).reshape(-1, 12)

    def outputs(interval, work, lateness):
        arrivals = interval * np.arange(12) + lateness
        done_before = work.cumsum(axis=1) - work
        idle = np.maximum.accumulate((arrivals - done_before).clip(0), axis=1)
        waits = done_before + idle - arrivals
        return {"cost": waits.sum(axis=1).mean() + 4 * idle[:, -1].mean()}

    sources = [Source(name, truth=t, observations=t(20, rng)) for name, t in truths.items()]
    intervals = np.round(11 * 1.08 ** np.arange(10), 1).tolist()
    return problem_of(intervals, sources, draw, outputs, length=2, budget=500)


FLOWS = {
    "trade orders": (Poisson(), [4]),
    "trade size": (Exponential(), [10]),
    "shop orders": (Poisson(), [8]),
    "shop size": (Gamma(), [1, 3]),
    "web orders": (Poisson(), [10]),
    "web size": (Exponential(), [0.4]),
}


def depot(rng):
    """The cheapest daily capacity that leaves at most three pallets a day behind."""

    def draw(take, days):
        loads = np.zeros(days)
        for kind in ("trade", "shop", "web"):
            day_of_order = np.arange(days).repeat(take(f"{kind} orders", days).astype(int))
            loads += np.bincount(day_of_order, take(f"{kind} size", len(day_of_order)), days)
        return (loads,)

    def outputs(capacity, loads):
        return {"cost": capacity + 0.1 * loads.mean(), "left": (loads - capacity).clip(0).mean()}

    sources = [with_data(name, *flow, rng, cost=0.5) for name, flow in FLOWS.items()]
    capacities = np.round(42 * 1.1 ** np.arange(12)).tolist()
    return problem_of(
        capacities, sources, draw, outputs, length=5, budget=600, constraints=["left <= 3"]
    )


MODELS = {"quote": quote, "clinic": clinic, "depot": depot}


def outcomes(model, drawn, episodes, seed):
    """(3, episodes): the cost, whether the answer was right, and the confidence."""
    job = Job({"model": model}, {"descent": "descent"}, seed, options={"drawn": drawn})
    rows = [row for (row,) in job_runs(job, episodes, jobs=1)]
    return np.array([(row.opportunity_cost, row.correct, row.confidence) for row in rows]).T


def main(episodes=1000, seed=0):
    warnings.simplefilter("ignore", DataWarning)
    print("| model | cost with the draws over without | PCS | without | confidence | without |")
    costs = []
    for name, model in MODELS.items():
        told, silent = (outcomes(model, drawn, episodes, seed) for drawn in (True, False))
        costs.append([told[0], silent[0]])
        figures = [f"{x[part].mean():.2f}" for part in (1, 2) for x in (told, silent)]
        print(
            "|", " | ".join([f"`{name}`", ratio(told[:1], silent[:1]), *figures]), "|", flush=True
        )
    print("| together |", ratio(*np.swapaxes(costs, 0, 1)), "|")


def ratio(costs, control):
    found = cost_ratio(costs, control)
    return "{:.2f} ({:.2f} to {:.2f})".format(found["score"], *found["score_interval"])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
