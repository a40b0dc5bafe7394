"""The paper's experiments, with its numbers beside ours."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..support.tables import PrintedTable, render
from ..support.workers import one_blas_thread
from .evaluation.evaluate import DEFAULT_CHECKPOINTS, evaluate
from .evaluation.job import Job
from .evaluation.player import Player
from .paper import TABLE_1, TABLE_2
from .plots.figures import problem_figures, result_figures, save_figures

FORMAT = "osar-reproduction 1"
_BASELINE, _CONTINUOUS = "synthetic/baseline", "synthetic-continuous/baseline"
_OTHER_SCENARIOS = [f"synthetic/{scenario}" for scenario in list(TABLE_1)[1:]]
_OURS = ["halving", "descent", "ppo", "learned"]
_FOR_CONTINUOUS = ["osar++", "osar+fd", "osar+ps", *_OURS]


class Experiment(NamedTuple):
    name: str
    problems: list[str]
    agents: list[str]
    quick_runs: int
    full_runs: int

    @property
    def is_plotted(self) -> bool:
        return self.problems != _OTHER_SCENARIOS

    @property
    def checkpoints(self) -> int:
        """Only a curve needs any before the end, and they can take longer than the episode."""
        return DEFAULT_CHECKPOINTS if self.is_plotted else 1


# BICO is ten to thirty times as slow as the rest, so it has files and run counts of its own.
EXPERIMENTS = [
    Experiment("baseline", [_BASELINE], ["osar", "osar-gcei", "osar+", *_OURS], 250, 10_000),
    Experiment("baseline-bico", [_BASELINE], ["bico"], 60, 10_000),
    Experiment("scenarios", _OTHER_SCENARIOS, ["osar", "osar+", *_OURS], 60, 10_000),
    Experiment("scenarios-bico", _OTHER_SCENARIOS, ["bico"], 16, 1000),
    Experiment("continuous", [_CONTINUOUS], _FOR_CONTINUOUS, 60, 10_000),
    Experiment("continuous-bico", [_CONTINUOUS], ["bico"], 30, 10_000),
    Experiment("food-chain", ["food-chain"], _FOR_CONTINUOUS, 24, 10_000),
    Experiment("food-chain-bico", ["food-chain"], ["bico"], 16, 10_000),
]


def estimated_seconds(runs: dict[str, int], workers: int) -> float:
    """From timing one run of each experiment on this machine, after one to warm up."""
    total = 0.0
    with one_blas_thread():
        for experiment in EXPERIMENTS:
            name, problems, agents, *_ = experiment
            labelled = {problems[0]: problems[0]}, {agent: agent for agent in agents}
            player = Player(Job(*labelled, checkpoints=experiment.checkpoints))
            player.play(0)
            started = time.perf_counter()
            player.play(1)
            total += (time.perf_counter() - started) * len(problems) * runs[name]
    return total / workers


def reproduce(
    folder: Path, runs: dict[str, int], say: Callable[[str], None], **options: Any
) -> tuple[str, list[dict[str, Any]]]:
    """Run or resume every experiment in `folder`, and write its plots and `tables.md`."""
    folder.mkdir(parents=True, exist_ok=True)
    results = []
    for experiment in EXPERIMENTS:
        name = experiment.name
        say(f"{name}: {runs[name]:,} runs")
        results += evaluate(
            experiment.problems,
            experiment.agents,
            runs=runs[name],
            out=folder / f"{name}.csv",
            checkpoints=experiment.checkpoints,
            **options,
        )
    plotted = [experiment.name for experiment in EXPERIMENTS if experiment.is_plotted]
    figures = result_figures([folder / f"{name}.csv" for name in plotted])
    save_figures(figures + problem_figures(_CONTINUOUS), folder)
    text = tables([result for result in results if result["runs"]])
    (folder / "tables.md").write_text(f"<!-- {FORMAT} -->\n{text}", encoding="utf-8")
    return text, results


def _markdown(title: str, header: list[str], rows: list[list[str]]) -> str:
    return render(PrintedTable(header, rows, title), "markdown") + "\n"


def _ours(result: dict[str, Any]) -> list[str]:
    low, high = result["pcs_interval"]
    counts = [*result["mean_observations"], result["mean_simulations"]]
    spending = ", ".join(f"{count:.0f}" for count in counts)
    return [f"{result['runs']:,}", spending, f"{result['pcs']:.4f} ({low:.4f}, {high:.4f})"]


def tables(results: list[dict[str, Any]]) -> str:
    first, second, others = [], [], []
    for result in sorted(results, key=lambda result: result["problem"]):
        problem, agent = result["problem"], result["agent"]
        family, _, scenario = problem.partition("/")
        if family == "synthetic":
            paper = TABLE_1[scenario].get(agent)
            theirs = [", ".join(map(str, paper[:3])), f"{paper[3]:.3f}"] if paper else ["", ""]
            first.append([scenario, agent, *_ours(result), *theirs])
        else:
            others.append([problem, agent, *_ours(result)])
        if problem in TABLE_2:
            seconds = str(TABLE_2[problem].get(agent, ""))
            second.append([problem, agent, f"{result['seconds_per_run']:.3f}", seconds])
    columns = ["agent", "runs", "observations, simulations", "PCS (95%)"]
    return "\n".join(
        [
            _markdown("Table 1", ["scenario", *columns, "paper's counts", "paper's PCS"], first),
            _markdown("Table 2: seconds per run", ["problem", "agent", "here", "paper"], second),
            _markdown("Continuous support", ["problem", *columns], others),
        ]
    )
