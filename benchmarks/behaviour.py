"""Draw what `learned` does differently: python -m benchmarks.behaviour FILE"""

import sys
from pathlib import Path

import numpy as np

from osar_env import AllocationEnv
from osar_env.benchmark.evaluation.job import Job
from osar_env.benchmark.plots.agent_styles import agent_styles
from osar_env.env.design import Wishes
from osar_env.env.seeds import problem_stream
from osar_env.loading.lookup import make_agent
from osar_env.problems.procedural import Procedural
from osar_env.support.style import new_figure, save_figure

AGENTS, EPISODES = ("halving", "descent", "learned"), 600
PROBLEMS = Procedural("validation", closed=0)
MARKS = np.linspace(0, 1, 17)


def spending(name, seed):
    """At each mark of the budget: its share that went on data, and the share of solutions tried."""
    agent = make_agent(name)
    env: AllocationEnv = Job({"p": PROBLEMS}, {}).environment("p", Wishes.of(agent))
    (observation, _), over, path = env.reset(seed=seed), False, [(0.0, 0.0, 0.0)]
    agent.reset(env.description, seed=seed)
    while not over:
        observation, _, over, _, _ = env.step(agent.act(observation))
        ledger, budget = env.ledger, env.description.budget
        path.append(
            (
                ledger.spent / budget,
                (ledger.spent - ledger.runs) / budget,
                ledger.counts.astype(bool).mean(),
            )
        )
    spent, *shares = np.transpose(path)
    return [np.interp(MARKS, spent, share) for share in shares]


if __name__ == "__main__":
    figure, styles = new_figure(11, 3.6), agent_styles(AGENTS)
    over_time, by_length, tried = figure.subplots(1, 3)
    tasks = np.concatenate([PROBLEMS.task(problem_stream(seed)) for seed in range(EPISODES)])
    edges = np.array([1, 3, 10, 30, 100, 1001])
    groups = edges.searchsorted(tasks["length"], "right") - 1
    for name in AGENTS:
        found = np.array([spending(name, seed) for seed in range(EPISODES)])
        over_time.plot(MARKS, found[:, 0].mean(axis=0), **styles[name])
        shares = [found[groups == group, 0, -1].mean() for group in range(len(edges) - 1)]
        by_length.plot(["1–2", "3–9", "10–29", "30–99", "100+"], shares, **styles[name])
        tried.plot(MARKS, found[tasks["n_solutions"] >= 16, 1].mean(axis=0), **styles[name])
    over_time.set(
        title="When it buys data", xlabel="share of the budget spent", ylabel="share spent on data"
    )
    by_length.set(
        title="How much, by the length of a run",
        xlabel="replications in a run",
        ylabel="final share on data",
        ylim=(0, 0.8),
    )
    tried.set(
        title="With 16 solutions or more",
        xlabel="share of the budget spent",
        ylabel="share of solutions tried",
    )
    over_time.legend()
    save_figure(figure, Path(sys.argv[1]))
