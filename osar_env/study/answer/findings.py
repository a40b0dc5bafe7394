"""Draw up a study's report."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...belief.joint.model import JointBelief
from ...belief.models import Model
from ...belief.preference import integrated_preference, plug_in_preference
from ...errors import InputError
from ...public_belief import Belief, model_of
from ...support.labels import label_of
from ..intake import guards
from ..intake.running import is_unseeded
from ..planning import failures
from ..planning.replay import Replay
from ..record.accounts import Accounts
from .estimates import Worlds, shown_parameters
from .forecast import forecast
from .report import Forecast, Hinge, InputEstimate, Report, Round, SolutionEstimate


def draw_up(accounts: Accounts, agent: Any, further: float | None) -> tuple[Report, Replay]:
    problem, rounds = accounts.problem, list[Round]()
    labels = list(map(label_of, problem.solutions))

    def note_round(replay: Replay) -> None:
        leader, spent = int(agent.recommend(replay.observation)), replay.spent * problem.run_cost
        rounds.append(Round(spent, labels[leader], float(replay.belief.good_enough()[leader])))

    replay = Replay(accounts, agent, note_round)
    if replay.observation is None or not replay.ledger.runs:
        if not replay.missing(accounts.counted())[0]:
            replay.require_posterior()
        raise _nothing_yet(accounts)
    belief, counted, index = (
        replay.belief,
        accounts.counted(),
        int(agent.recommend(replay.observation)),
    )
    # A solution is not the best wherever it fails, whatever its other runs say.
    working = 1 - failures.plausible_share(counted, index, belief.intervals(0.998))
    confidence = min(float(belief.good_enough()[index]), working)
    rounds[-1:] = [Round(accounts.spent(), labels[index], confidence)]
    worlds = Worlds(belief)
    designs, inputs = _solutions(replay, worlds, labels, index, working), _inputs(belief)
    flip = worlds.flip(index)
    hanging = inputs[flip.parameter]
    report = Report(
        recommendation=problem.solutions[index],
        index=index,
        confidence=confidence,
        preference=belief.preference().tolist(),
        limited_by=limiting_factor(model_of(belief)),
        spent=accounts.spent(),
        budget=float(problem.budget),
        observations=dict(
            zip(
                accounts.terms.sources, replay.ledger.totals[:, 0].astype(int).tolist(), strict=True
            )
        ),
        simulations=sum(entry.output is not None for entry in counted),
        warnings=list(_warnings(accounts, labels)),
        designs=designs,
        loss_if_wrong=worlds.loss_if_wrong(index),
        inputs=list(inputs.values()),
        hinge=Hinge(
            hanging.source,
            hanging.parameter,
            hanging.estimate,
            flip.value,
            flip.above,
            labels[flip.rival],
        ),
        rounds=rounds,
        forecast=_forecast(replay, worlds, confidence, further),
        maximize=bool(problem.maximize),
        tolerance=replay.description.tolerance_at(designs[0].estimate or 0.0),
    )
    return report, replay


def _nothing_yet(accounts: Accounts) -> InputError:
    failed = next((entry for entry in accounts.counted() if entry.failure), None)
    if failed and all(entry.failure for entry in accounts.counted()):
        return InputError(f"Every run so far has failed. Run {failed.number}: {failed.failure}")
    return InputError(
        "There is nothing to report until the first runs have been told. Ask, and make them."
    )


def _solutions(
    replay: Replay, worlds: Worlds, labels: list[str], index: int, working: float
) -> list[SolutionEstimate]:
    (means, intervals), belief = worlds.intervals(), replay.belief
    best, good, tallies = belief.preference(), belief.good_enough(), np.zeros((2, len(labels)), int)
    best[index], good[index] = min(best[index], working), min(good[index], working)
    for entry in replay.accounts.counted():
        tallies[int(entry.output is None), entry.solution] += 1
    runs, failed = tallies.tolist()
    order = np.lexsort((replay.description.sign * means, np.arange(len(labels)) != index))
    return [
        SolutionEstimate(
            labels[i],
            i,
            float(means[i]) if runs[i] else None,
            tuple(intervals[i].tolist()) if runs[i] else None,
            float(best[i]),
            float(good[i]),
            runs[i],
            failed[i],
        )
        for i in order.tolist()
    ]


def _inputs(belief: Belief) -> dict[int, InputEstimate]:
    """By the parameter's place in θ."""
    space, mode, intervals = belief.description.space, belief.mode().tolist(), belief.intervals()
    names = [(source.name, name) for source in space.sources for name in source.family.domain]
    return {
        p: InputEstimate(*names[p], mode[p], tuple(intervals[p].tolist()))
        for p in shown_parameters(belief)
    }


def _forecast(replay: Replay, worlds: Worlds, confidence: float, further: float | None) -> Forecast:
    """By default for what is left, or if that is little, for half the budget again."""
    accounts, description = replay.accounts, replay.description
    problem = accounts.problem
    if further is None:
        left = problem.budget - accounts.spent()
        further = left if left >= 0.05 * problem.budget else problem.budget / 2
    available = accounts.stages[-1].supply + accounts.awaited > 0
    found = forecast(replay.belief, worlds, confidence, further / problem.run_cost, available)
    counts = (found.on_data / description.costs).round().astype(int).tolist()
    observations = {
        n: count for n, count in zip(accounts.terms.sources, counts, strict=True) if count
    }
    return Forecast(float(further), found.confidence, observations, round(found.on_runs))


def _warnings(accounts: Accounts, labels: list[str]) -> Iterator[str]:
    problem, counted = accounts.problem, accounts.counted()
    if problem.variance != 0:
        yield from (
            [guards.EQUAL_REPLICATIONS]
            if is_unseeded(accounts)
            else guards.equal_replications(counted)
        )
    yield from guards.questioned_outputs(counted).values()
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
    for n, source in enumerate(problem.sources):
        yield from source.model.doubts(accounts.batches(n))


def limiting_factor(belief: Model) -> str:
    if isinstance(belief, JointBelief):
        threats, rivalry = belief.found.chances.threats, belief.found.rivalry
        from_runs = threats @ (rivalry.simulated / rivalry.deviations**2)
        return "data" if 2 * from_runs + belief.found.unseen < threats.sum() else "simulation"
    probabilities = belief.sites.probabilities
    with_exact_means = plug_in_preference(belief.losses, probabilities).max()
    with_exact_theta = sum(
        probabilities[b]
        * integrated_preference(belief.losses[:, [b]], belief.variances[:, [b]], np.ones(1)).max()
        for b in np.flatnonzero(probabilities)
    )
    return "data" if with_exact_means < with_exact_theta else "simulation"
