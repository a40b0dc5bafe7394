"""Play a study's events through the environment's ledger, to bring an agent up to date.

Nothing else about a study is kept, so reopening it cannot change an answer. Whatever was told
between two asks is taken in together and in a fixed order, so neither can the timing of workers.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from ...belief.inputs.raw import Samples, raw_posterior
from ...belief.inputs.tracking import FEWEST_WITHOUT_BOUNDS
from ...belief.joint.earlier import Earlier
from ...belief.joint.model import JointBelief
from ...belief.public import Belief, model_of
from ...env.block_ledger import BlockLedger, too_few_observations
from ...env.design import new_ledger
from ...env.ledger import SLACK, Runs
from ...errors import InputError
from ...families.link import in_order
from ...support.numeric import Observation
from ..record.accounts import Accounts, Stage
from ..record.entries import Entry, Point
from .failures import judged_outputs, plausible_share

_PLAIN_SCORE = 3.3
"""Chance passes this once in a thousand, and up to ten directions are looked at."""


class Replay:
    def __init__(
        self, accounts: Accounts, agent: Any, watch: Callable[["Replay"], None] | None = None
    ) -> None:
        """`watch` is called at the end of each round in which something came in."""
        self.accounts, self.agent, problem = accounts, agent, accounts.problem
        self.description = description = accounts.terms.describe(problem)
        agent.reset(description, seed=accounts.seed)
        first = accounts.stages[0]
        # A source may be closed just after its data were told, and those were still to be had.
        told = [sum(sample.size for sample in batches) for batches in first.batches]
        self.ledger = new_ledger(accounts.terms.designed(problem), description, first.supply + told)
        self.initial_observations, self.initial_cells = self.ledger.initial_order()
        own = getattr(agent, "belief", None)
        self.belief = own if isinstance(own, Belief) else Belief(description)
        self.observation: Observation | None = None
        """None until the initial design has come in."""
        self.spent = 0.0
        self._outputs = judged_outputs(accounts.counted(), problem)
        self._held: list[Entry] = []
        self._blocks: dict[int, int] = {}
        for stage in accounts.stages:
            self._take_in(stage)
            if self.observation is not None:
                if watch and self.ledger.runs and (stage.runs or any(stage.batches)):
                    watch(self)
                if stage is not accounts.stages[-1]:
                    agent.act(self.observation)  # Its state and random numbers move on as they did.

    def recommendation(self) -> int:
        """The agent's. But an assurance asks about chances, which only the belief has."""
        if self.description.assurance:
            return self.belief.recommendation()
        return int(self.agent.recommend(self.observation))

    def confidence(self) -> float:
        """In the recommendation, or that no solution is feasible."""
        model, chosen = model_of(self.belief), self.recommendation()
        none = model.none_feasible() if isinstance(model, JointBelief) else 0.0
        working = 1 - plausible_share(self.accounts.counted(), chosen, self.belief)
        if self.belief.feasibility()[chosen] < self.description.assurance:
            return none
        return max(min(float(self.belief.good_enough()[chosen]), working), none)

    def earlier(self) -> list[Earlier]:
        """What the fit of each judged output makes of the earlier runs."""
        model = model_of(self.belief)
        if self.observation is None or not isinstance(model, JointBelief):
            return [Earlier()]
        surfaces = [model.summary.surface, *(x.surface for x in model.summary.limited)]
        return [surface.earlier for surface in surfaces]

    def disagreement(self) -> Iterator[str]:
        """A warning, if the earlier runs plainly differ from the new ones in some judged output."""
        names = self.accounts.problem.judged_outputs or ["output"]
        score, name = max(zip((x.score for x in self.earlier()), names, strict=False))
        if score > _PLAIN_SCORE and self.accounts.made():
            yield (
                f"The earlier runs disagree with the new ones: their {name} is off by {score:.0f} "
                "standard errors, so they now count for less. If the model has changed since, "
                "take them back with `osar study history` and `osar study undo`."
            )

    def cell_of(self, entry: Entry) -> int:
        return (entry.solution or 0) * self.description.cell_shape[1] + entry.column

    def moving_point(self, entry: Entry) -> Point | None:
        moves = self.description.has_moving_point and entry.column == len(self.description.points)
        return entry.theta if moves else None

    def _take_in(self, stage: Stage) -> None:
        ledger = self.ledger
        for n, source in enumerate(self.description.space.sources):
            if stage.batches[n]:
                sample, totals = in_order(stage.batches[n]), np.zeros_like(ledger.totals)
                totals[n] = source.totals(sample.values)
                added: Samples = {n: sample} if source.is_raw else {}
                ledger.record_observations(totals[:, 0].astype(np.int64), totals, added)
        self._held += [e for e in stage.runs if e.number in self._outputs]
        groups = []
        if self.observation is None:
            if (opening := self._opening(stage)) is None:
                return
            taken = {entry.number for entry in opening}
            groups = [opening] if opening else []
            self._held = [e for e in self._held if e.number not in taken]
        groups, self._held = groups + self._groups(self._held), []
        unrecorded = sum(entry.is_own for group in groups for entry in group)
        for group in groups:
            self._record(group)
            unrecorded -= sum(entry.is_own for entry in group)
            self._show(stage, unrecorded)
        self._show(stage, 0)

    def missing(self, entries: list[Entry]) -> tuple[list[int], list[Entry]]:
        """The cells of the initial runs that these do not hold, and the entries that they do.

        All initial runs at the moving point must have been made at one point.
        """
        wanted, found = Counter(self.initial_cells.tolist()), list[Entry]()
        moving: dict[Point, list[Entry]] = {}
        for entry in entries:
            if (point := self.moving_point(entry)) is not None:
                moving.setdefault(point, []).append(entry)
            elif wanted[cell := self.cell_of(entry)] > 0:
                wanted[cell] -= 1
                found.append(entry)
        columns = self.description.cell_shape[1]
        at_moving = Counter({c: n for c, n in wanted.items() if c % columns == columns - 1})
        for group in moving.values():
            if Counter(map(self.cell_of, group)) >= at_moving:
                return list((wanted - at_moving).elements()), found + group
        return list(wanted.elements()), found

    def _opening(self, stage: Stage) -> list[Entry] | None:
        """The runs of the first observation, which must hold the whole initial design."""
        missing, found = self.missing(self._held)
        lacking = (self.ledger.bought < self.initial_observations) & (
            stage.supply + stage.awaited > 0
        )
        if missing or (lacking.any() and not (len(self.initial_cells) or self._held)):
            return None
        try:
            self.require_posterior()
        except InputError:  # The first data may have been undone.
            return None
        return found

    def require_posterior(self) -> None:
        """Raise unless the data so far give one for every source."""
        for n, source in enumerate(self.description.space.sources):
            if not source.bounded and self.ledger.totals[n, 0] < FEWEST_WITHOUT_BOUNDS:
                raise too_few_observations(source.name)
            if source.is_raw:
                raw_posterior(source, self.ledger.samples[n])

    def _groups(self, runs: list[Entry]) -> list[list[Entry]]:
        """As much as one observation can tell: one moving point, or one list of runs."""
        if isinstance(self.ledger, BlockLedger):
            size = self.ledger.capacity
            return [runs[start : start + size] for start in range(0, len(runs), size)]
        groups = []
        for _, asked in groupby(runs, lambda entry: id(entry.ask)):
            by_point: dict[Point | None, list[Entry]] = {}
            for entry in asked:
                by_point.setdefault(self.moving_point(entry), []).append(entry)
            fixed = by_point.pop(None, [])
            first, *others = [*by_point.values()] or [[]]
            groups += [fixed + first, *others]
        return groups

    def _record(self, group: list[Entry]) -> None:
        blocks = None
        if self.description.follows_posterior:
            # A run from a fixed design shared its seed with none, so it is a block of its own.
            keys = (-1 - e.number if e.block is None else e.block for e in group)
            blocks = np.array([self._blocks.setdefault(key, len(self._blocks)) for key in keys])
        origins = np.array([entry.origin for entry in group])
        runs = Runs(
            np.array([self.cell_of(entry) for entry in group]),
            np.array([entry.solution for entry in group]),
            np.array([entry.theta for entry in group]),
            blocks,
            origins=origins if origins.any() else None,
            drawn=self.accounts.draws.of(group),
        )
        outputs = np.array([self._outputs[entry.number] for entry in group], dtype=float)
        self.ledger.record_runs(runs, outputs.T.copy())

    def _show(self, stage: Stage, unrecorded: int) -> None:
        """What is awaited counts as spent, so that it cannot be promised twice."""
        observation, costs = self.ledger.observation(), self.description.costs
        left = (observation["budget_left"] - stage.reserved - unrecorded).clip(0)
        observation["budget_left"] = left
        observation["observations_left"] = np.minimum(stage.supply, (left + SLACK) // costs)
        self.observation, self.spent = observation, self.ledger.spent + stage.sunk
        self.belief.update(observation)
        if hasattr(self.agent, "observe"):
            self.agent.observe(observation)
