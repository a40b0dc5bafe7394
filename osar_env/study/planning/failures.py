"""Runs that failed: what they count as, and where they lie."""

import textwrap
from collections.abc import Iterator
from functools import cache

import numpy as np

from ...belief.public import Belief
from ...core.problem import Problem
from ..record.entries import Entry
from ..record.history import listed

_LEADING = 3


def judged_outputs(counted: list[Entry], problem: Problem) -> dict[int, list[float]]:
    """By run number: the objective, and each constraint's output."""
    signs = [-1.0 if problem.maximize else 1.0, *(c.limit.sign for c in problem.parsed_constraints)]
    columns = [{e.number: e.output for e in counted if e.output is not None}]
    columns += [
        {n: e.output_named(name) or 0.0 for e in counted if (n := e.number) in columns[0]}
        for name in problem.judged_outputs[1:]
    ]
    for column, sign in zip(columns, signs, strict=True):
        column |= _stand_ins(counted, column, sign)
    return {number: [column[number] for column in columns] for number in columns[0]}


def _stand_ins(counted: list[Entry], outputs: dict[int, float], sign: float) -> dict[int, float]:
    """By run number, an output for each failure: a bad one, and the range of outputs again.

    A solution often fails just where it is overloaded, so leaving those runs out would flatter it.
    Only its own outputs and the leading solutions' set the scale, since a hopeless solution's would
    make the belief expect disasters everywhere.
    """
    failed = [entry for entry in counted if entry.output is None]
    made = [
        (e.solution, sign * outputs[e.number], id(e.ask))
        for e in counted
        if failed and e.output is not None
    ]
    if not made:
        return {}
    solutions, losses, asks = map(np.array, zip(*made, strict=True))
    ranking = sorted(set(solutions.tolist()), key=lambda i: np.median(losses[solutions == i]))

    @cache
    def stand_in(solution: int, ask: int) -> float:
        relevant = np.isin(solutions, [solution, *ranking[:_LEADING]])
        # A batch may be small, so the middle of all batches counts too.
        seen = np.append(
            losses[relevant & (asks == ask)], np.quantile(losses[relevant], [0.05, 0.95])
        )
        return float(sign * (seen.max() + (np.ptp(seen) or abs(seen.max()) or 1.0)))

    return {entry.number: stand_in(entry.solution, id(entry.ask)) for entry in failed}


def plausible_share(counted: list[Entry], solution: int, belief: Belief) -> float:
    """The share of a solution's runs that failed, among those whose θ is plausible."""
    own = [entry for entry in counted if entry.solution == solution]
    if all(entry.output is not None for entry in own):
        return 0.0
    thetas, intervals = np.array([entry.theta for entry in own]), belief.intervals(0.998)
    inside = ((intervals[:, 0] <= thetas) & (thetas <= intervals[:, 1])).all(axis=1)
    failed = np.array([entry.output is None for entry in own])
    return float(failed[inside].mean() if inside.any() else failed.mean())


def failure_warnings(entries: list[Entry], labels: list[str], names: list[str]) -> Iterator[str]:
    by_design: dict[int, list[Entry]] = {}
    for entry in entries:
        if entry.solution is not None:
            by_design.setdefault(entry.solution, []).append(entry)
    for solution, own in sorted(by_design.items()):
        made = [entry for entry in own if entry.output is not None]
        if failed := [entry for entry in own if entry.failure]:
            yield (
                f"Solution {labels[solution]} failed in {len(failed)} of {len(made) + len(failed)} "
                f"runs{_where(failed, made, names)}. Each counts as a very bad output. The first "
                f"was run {failed[0].number}: {_briefly(failed[0].failure)}"
            )


def _briefly(failure: str | None) -> str:
    return textwrap.shorten((failure or "").partition(" with solution ")[0].rstrip(".,"), 160) + "."


def _where(failed: list[Entry], made: list[Entry], names: list[str]) -> str:
    bad = np.array([entry.theta for entry in failed])
    if not (made and names):
        return ""
    if len(failed) == 1:
        return ", at " + ", ".join(
            f"{n} {x:.4g}" for n, x in list(zip(names, bad[0], strict=True))[:6]
        )
    good = np.array([entry.theta for entry in made])
    # The side of one parameter that holds all the failures and the fewest other runs.
    spared = np.array(
        [(good < bad.min(axis=0)).mean(axis=0), (good > bad.max(axis=0)).mean(axis=0)]
    )
    below, p = np.unravel_index(spared.argmax(), spared.shape)
    if spared[below, p] < 0.5:
        return ", with no one input to blame"
    edge = f"{bad[:, p].max():.4g} or less" if below else f"{bad[:, p].min():.4g} or more"
    return f", all with {names[p]} at {edge}"


def drop_warning(dropped: list[int]) -> str:
    return (
        f"With no result, {listed(dropped)} had to be dropped. If the solution was at fault, use "
        "`drop --failed` on them, or it will look better than it is."
    )
