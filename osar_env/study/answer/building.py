"""Draw up a study's report."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...belief.joint.model import JointBelief
from ...belief.public import Belief, model_of
from ...core.grids import range_levels
from ...core.problem import Problem
from ...errors import InputError
from ...support.labels import label_of
from ..intake import objections, typos
from ..planning import failures
from ..planning.replay import Replay
from ..record.accounts import Accounts
from . import today
from .assumptions import assumptions_of
from .comparison import Comparison
from .estimates import Worlds
from .facts import (
    Forecast,
    Hinge,
    InputEstimate,
    Range,
    Round,
    Target,
)
from .forecast import doubt_range, doubt_shares, forecast
from .limits import within_limits
from .quantities import plain_estimates, shown_parameters
from .report import Report
from .solutions import solution_estimates


def draw_up(accounts: Accounts, agent: Any, further: float | None) -> tuple[Report, Replay]:
    problem, rounds = accounts.problem, list[Round]()
    labels = list(map(label_of, problem.solutions))

    def note_round(replay: Replay) -> None:
        leader, spent = replay.recommendation(), replay.spent * problem.run_cost
        rounds.append(Round(spent, labels[leader], float(replay.belief.good_enough()[leader])))

    replay = Replay(accounts, agent, note_round)
    if replay.observation is None or not replay.ledger.runs:
        if not replay.missing(accounts.counted())[0] and accounts.counted():
            replay.require_posterior()
        raise _nothing_yet(accounts)
    belief, counted, names = replay.belief, accounts.counted(), accounts.terms.sources
    index = replay.recommendation()
    # A solution is not the best wherever it fails, whatever its other runs say.
    working = 1 - failures.plausible_share(counted, index, belief)
    confidence = min(float(belief.good_enough()[index]), working)
    rounds[-1:] = [Round(accounts.spent(), labels[index], confidence)]
    worlds, doubt = Worlds(belief), doubt_shares(belief)
    solutions = solution_estimates(replay, worlds, labels, index, working)
    rejected = objections.doubts(accounts, strictly=True)
    measurements = list(today.measurements(replay, solutions))
    available = accounts.stages[-1].supply + accounts.awaited > 0
    levels = range_levels(problem.solutions)
    report = Report(
        recommendation=problem.solutions[index],
        index=index,
        confidence=confidence,
        preference=belief.preference().tolist(),
        limited_by="data" if sum(doubt) > 0.5 else "simulation",
        spent=accounts.spent(),
        budget=float(problem.budget),
        observations=dict(zip(names, replay.ledger.totals[:, 0].astype(int).tolist(), strict=True)),
        simulations=sum(entry.output is not None for entry in accounts.made()),
        warnings=[
            *typos.questions(accounts),
            *map(objections.in_words, rejected),
            *today.disagreements(replay, measurements),
            *_warnings(accounts, labels, dict(rejected)),
            *replay.disagreement(),
            *_edges(problem, index, levels),
        ],
        designs=solutions,
        loss_if_wrong=worlds.loss_if_wrong(index),
        inputs=_inputs(belief),
        plain_inputs=list(plain_estimates(belief, worlds.thetas, accounts)),
        hinge=_hinge(belief, worlds, index, labels),
        rounds=rounds,
        forecast=_forecast(replay, worlds, confidence, further, available),
        maximize=bool(problem.maximize),
        tolerance=replay.description.tolerance_at(solutions[0].estimate or 0.0),
        title=problem.title or "",
        date=datetime.date.today().isoformat(),
        doubt=dict(zip(names, doubt, strict=True)),
        doubt_range=doubt_range(belief),
        assurance=problem.assurance,
        ranges=[
            Range(name, x[0], x[-1], float(np.diff(x).max()), len(x)) for name, x in levels.items()
        ],
        earlier_runs=len(counted) - len(accounts.made()),
        earlier_worth=replay.earlier()[0].worth,
        closed=[name for name, is_open in zip(names, available, strict=True) if not is_open],
        more_data=_more_data(replay, worlds, confidence, doubt),
        objections=dict(rejected),
        measurements=measurements,
    )
    if rejected:
        report = _without_confidence(report)
    report = within_limits(_with_outputs(report, replay), counted)
    assumptions = list(dict.fromkeys(assumptions_of(report, accounts)))
    return replace(report, assumptions=assumptions), replay


def _without_confidence(report: Report) -> Report:
    rounds = [replace(one, confidence=None) for one in report.rounds]
    return replace(
        report, confidence=None, rounds=rounds, forecast=None, more_data=None, hinge=None
    )


def _edges(problem: Problem, index: int, levels: dict[str, list[Any]]) -> Iterator[str]:
    solution = problem.solutions[index]
    for name, values in levels.items():
        value = solution.get(name) if isinstance(solution, Mapping) else None
        if value in (values[0], values[-1]):
            side, further = ("lowest", "lower") if value == values[0] else ("highest", "higher")
            yield (
                f"The answer lies on the edge of the grid: {value:,.12g} is the {side} {name} that "
                f"was tried. If a {further} one is possible it may be better, so widen the range "
                "and run `osar study accept`."
            )


def _hinge(belief: Belief, worlds: Worlds, index: int, labels: list[str]) -> Hinge | None:
    if (flip := worlds.flip(index)) is None:
        return None
    n, name, of = flip.quantity
    source, estimate = belief.description.space.sources[n].name, float(of(belief.mode()[None])[0])
    return Hinge(source, name, estimate, flip.value, flip.above, labels[flip.rival], *flip.misses)


def _with_outputs(report: Report, replay: Replay) -> Report:
    """Every output of the recommendation, its targets, and its difference from the baseline."""
    problem, model, first = replay.accounts.problem, model_of(replay.belief), report.designs[0]
    comparison, names = Comparison(replay, report.index), replay.accounts.output_names() or [""]
    outputs = list(filter(None, map(comparison.estimate, names)))
    if outputs and first.estimate is not None and first.interval is not None:
        outputs[0] = replace(outputs[0], estimate=first.estimate, interval=first.interval)
    changes: dict[str, Any] = {"outputs": outputs, "chance_feasible": first.chance_feasible}
    if problem.baseline_index is not None:
        draws = comparison.differences(names[0])
        changes["baseline"] = label_of(problem.solutions[problem.baseline_index])
        changes["chance_better"] = (
            None if draws is None else float((replay.description.sign * draws < 0).mean())
        )
    if isinstance(model, JointBelief) and problem.constraints:
        chances = model.summary.chances
        changes["chance_none_feasible"] = chances.none_feasible
        changes["targets"] = [
            Target(output, limit.sign < 0, limit.bound, chance, percent is not None)
            for (output, limit, percent), chance in zip(
                problem.parsed_constraints, chances.met[:, report.index].tolist(), strict=True
            )
        ]
        # The figures that the chances rest on, and so agree with.
        for n, output in enumerate(outputs[1:], 1):
            if output.name in problem.judged_outputs:
                c = problem.judged_outputs.index(output.name) - 1
                estimate, interval = model.limited_interval(c, report.index)
                outputs[n] = replace(output, estimate=estimate, interval=interval)
    return replace(report, **changes)


def _nothing_yet(accounts: Accounts) -> InputError:
    failed = next((entry for entry in accounts.counted() if entry.failure), None)
    if failed and all(entry.failure for entry in accounts.counted()):
        return InputError(f"Every run so far has failed. Run {failed.number}: {failed.failure}")
    return InputError(
        "There is nothing to report until the first runs have been told. Ask, and make them."
    )


def _inputs(belief: Belief) -> list[InputEstimate]:
    space, mode, intervals = belief.description.space, belief.mode().tolist(), belief.intervals()
    names = [(source.name, name) for source in space.sources for name in source.family.domain]
    return [
        InputEstimate(*names[p], mode[p], tuple(intervals[p].tolist()))
        for p in shown_parameters(belief)
    ]


def _forecast(
    replay: Replay, worlds: Worlds, confidence: float, further: float | None, available: Any
) -> Forecast:
    """By default for what is left, or if that is little, for half the budget again."""
    accounts, problem = replay.accounts, replay.accounts.problem
    if further is None:
        left = problem.budget - accounts.spent()
        further = left if left >= 0.05 * problem.budget else problem.budget / 2
    spending = replay.belief.worth().split(further / problem.run_cost, available)
    return _outlook(replay, worlds, confidence, float(further), *spending)


def _more_data(
    replay: Replay, worlds: Worlds, confidence: float, doubt: list[float]
) -> Forecast | None:
    if max(doubt, default=0) < 0.05:
        return None
    description, n = replay.description, int(np.argmax(doubt))
    on_data = (np.arange(len(doubt)) == n) * max(replay.ledger.totals[n, 0], 10) * description.costs
    cost = float(on_data.sum() * replay.accounts.problem.run_cost)
    return _outlook(replay, worlds, confidence, cost, on_data, np.zeros(description.n_solutions))


def _outlook(
    replay: Replay, worlds: Worlds, confidence: float, cost: float, on_data: Any, on_runs: Any
) -> Forecast:
    counts = (on_data / replay.description.costs).round().astype(int).tolist()
    observations = {
        n: count for n, count in zip(replay.accounts.terms.sources, counts, strict=True) if count
    }
    reached = forecast(replay.belief, worlds, confidence, on_data, on_runs)
    return Forecast(cost, reached, observations, round(on_runs.sum()))


def _warnings(accounts: Accounts, labels: list[str], rejected: dict[str, str]) -> Iterator[str]:
    problem = accounts.problem
    yield from failures.failure_warnings(accounts.entries, labels, problem.space.parameter_names)
    asked_to_drop = (e["runs"] for e, _, holds in accounts.history if holds and e["kind"] == "drop")
    entries = [accounts.entries[run] for runs in asked_to_drop for run in runs]
    if dropped := [e.number for e in entries if e.solution is not None and not e.paid]:
        yield failures.drop_warning(dropped)
    if accounts.spent() > 1.1 * problem.budget:
        yield (
            f"The study has spent {accounts.spent():g} of a budget of {problem.budget:g}. If more "
            "was told than was meant, undo that; otherwise raise the budget and accept it."
        )
    for doubt in objections.doubts(accounts, strictly=False):
        if doubt.assumption not in rejected:
            yield doubt.text
