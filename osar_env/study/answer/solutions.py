"""Each solution's row of a report."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...belief.joint.model import JointBelief
from ...belief.joint.rare_events import events_of
from ...belief.public import model_of
from ...core.factors import names_of
from ...support.numeric import Floats
from ..planning.replay import Replay
from .comparison import plausible_range
from .estimates import Worlds
from .facts import SolutionEstimate

_TAIL = 0.025


def _rare_event(outputs: Floats) -> float:
    """The usual size and sign of the events that stand far out of these outputs, or 0."""
    largest = events_of(np.zeros(len(outputs), dtype=np.int64), outputs, 1).sizes[0]
    offsets = outputs - np.median(outputs)
    return float(offsets[abs(offsets) > largest / 10].mean()) if largest else 0.0


def _with_unmet_events(estimate: float, outputs: list[float], event: float) -> list[float]:
    """The mean, if a solution meets such events as often as its few runs leave possible.

    It is empty if it has had enough of them for its own outputs to tell.
    """
    met = np.count_nonzero(abs(np.array(outputs) - np.median(outputs)) > abs(event) / 10)
    if not event or met > 3:
        return []
    return [estimate + event * (1 - _TAIL ** (1 / (len(outputs) + 1)))]


def _if_the_fit_is_contradicted(ends: Sequence[float], outputs: list[float]) -> list[float]:
    """The plain interval of a solution's own runs, if it lies wholly outside the fitted one.

    A fit borrows from other solutions, and near a kink that can mislead it.
    """
    if len(outputs) < 2:
        return []
    mean, reach = float(np.mean(outputs)), 2 * float(np.std(outputs, ddof=1)) / len(outputs) ** 0.5
    is_apart = mean + reach < ends[0] or ends[1] < mean - reach
    return [mean - reach, mean + reach] if is_apart else []


def solution_estimates(
    replay: Replay, worlds: Worlds, labels: list[str], index: int, working: float
) -> list[SolutionEstimate]:
    """The recommended one first. `working` is the share of its runs that did not fail."""
    belief, problem, k = replay.belief, replay.accounts.problem, len(labels)
    best, good, feasible = belief.preference(), belief.good_enough(), belief.feasibility()
    good[index] = min(good[index], working)
    best = np.minimum(best, good)  # The preference also counts coming nearest to the targets.
    outputs, failed = dict[int, list[float]](), [0] * k
    for entry in replay.accounts.counted():
        assert entry.solution is not None
        failed[entry.solution] += entry.output is None
        if entry.output is not None:
            outputs.setdefault(entry.solution, []).append(entry.output)
    found = worlds.intervals(list(outputs))
    event = _rare_event(np.array(max(outputs.values(), key=len, default=[0.0])))
    names = names_of(problem.solutions)
    model = model_of(belief)
    constrained = {
        constraint.output: limited.means()[:, 0]
        for constraint, limited in zip(
            problem.parsed_constraints,
            model.summary.limited if isinstance(model, JointBelief) else [],
            strict=True,
        )
    }

    def estimate_of(i: int) -> SolutionEstimate:
        estimate = interval = None
        if i in found:
            (estimate, ends), (low, high) = found[i], plausible_range(np.array(outputs[i]))
            if belief.description.follows_posterior and not failed[i]:
                estimate, *ends = np.clip([estimate, *ends], low, high).tolist()
            possible = [*ends, estimate, *_with_unmet_events(estimate, outputs[i], event)]
            possible += _if_the_fit_is_contradicted(ends, outputs[i])
            interval = min(possible), max(possible)
            if isinstance(model, JointBelief) and not np.isnan(model.summary.exact_levels[i]):
                estimate, interval = outputs[i][0], (outputs[i][0], outputs[i][0])
        own = {name: float(means[i]) for name, means in constrained.items() if i in found}
        return SolutionEstimate(
            label=labels[i],
            index=i,
            estimate=estimate,
            interval=interval,
            chance_best=float(best[i]),
            chance_good=float(good[i]),
            runs=len(outputs.get(i, ())),
            failed=failed[i],
            name=names[i],
            chance_feasible=float(feasible[i]),
            constrained=own,
        )

    def rank(solution: SolutionEstimate) -> tuple[Any, ...]:
        loss = np.inf if solution.estimate is None else belief.description.sign * solution.estimate
        return solution.index != index, solution.chance_feasible < 0.5, loss, -solution.chance_best

    return sorted(map(estimate_of, range(k)), key=rank)
