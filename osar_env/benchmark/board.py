"""The score of `suite-4`. It is frozen: see docs/procedural.md.

Tables are (simulators, episodes), and costs are in each problem's own unit.
"""

import csv
import io
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..env.hindsight import POSTERIOR_DRAWS
from ..env.seeds import problem_stream
from ..env.tally.layout import LARGE
from ..errors import InputError, blaming
from ..loading.lookup import agent_factory, build_agent
from ..problems.procedural import Procedural
from ..problems.procedural.simulators import SEEN
from ..problems.procedural.stating import facts_of, guessing_cost
from ..support.files import escape_cell, write_atomically
from ..support.numeric import Flags, Floats
from .controls import Funded
from .evaluation import fast
from .evaluation.evaluate import labelled
from .evaluation.job import RUNS_PER_SEED, Job
from .scoring import (
    CONTROL,
    GROUPS,
    Runs,
    Sitting,
    cost_ratio,
    headline_figures,
    interquartile_mean,
    summaries_of,
)
from .yardstick import yardstick

FORMAT = "osar-episodes-1"
Result = dict[str, Any]


class Outcomes(NamedTuple):
    """Each is (training seeds, simulators, episodes). A failed episode is a guess."""

    costs: Floats
    preferences: Floats
    confidences: Floats
    """NaN where none was stated."""
    failed: Flags
    """Whether it failed or declined."""
    declined: Flags

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "Outcomes":
        return cls(
            costs=np.zeros(shape),
            preferences=np.zeros(shape),
            confidences=np.full(shape, np.nan),
            failed=np.zeros(shape, dtype=bool),
            declined=np.zeros(shape, dtype=bool),
        )


def _entries(agents: list[Any]) -> Iterator[tuple[str | None, Any]]:
    """Each agent, with its label if it has one. A dict's value may list several."""
    for given in agents:
        for label, own in given.items() if isinstance(given, Mapping) else [(None, given)]:
            for agent in own if isinstance(own, list) else [own]:
                yield label, agent


def _by_label(agents: list[Any]) -> dict[str, list[Funded]]:
    """Agents that share a label are one method's training seeds."""
    grouped: dict[str, list[Funded]] = {}
    for label, agent in _entries(agents):
        funded = agent if isinstance(agent, Funded) else Funded(agent, 1.0)
        named = {label: funded.agent} if label else [funded.agent]
        ((name, reference),) = labelled("agent", named).items()
        grouped.setdefault(name, []).append(Funded(reference, funded.budget_factor))
    return grouped


class Board:
    """It plays every agent when it is made, and `rows` gives their scores."""

    def __init__(self, seeds: dict[str, int], agents: list[Any], sitting: Sitting) -> None:
        """`seeds` is by problem, such as "procedural/queue"."""
        self._seeds = seeds
        self._sitting = sitting
        self._names = [problem.partition("/")[2] for problem in seeds]
        self._find_facts()
        suffix = f" in {sitting.rounds} rounds" if sitting.rounds else ""
        entries = {label + suffix: own for label, own in _by_label(agents).items()}
        if entries.get(CONTROL) not in (None, [Funded(CONTROL, 1.0)]):
            raise InputError(f"The label {CONTROL!r} is the control's. Choose another.")
        self._played: dict[str, Runs] = {}
        self._outcomes = {label: self._play(label, own) for label, own in entries.items()}
        if CONTROL not in entries:
            costs, preferences = yardstick(self._names, LARGE, sitting.runs)[:, None]
            blank = Outcomes.blank(costs.shape)
            self._outcomes[CONTROL] = blank._replace(costs=costs, preferences=preferences)
        self._control = self._outcomes[CONTROL].costs[0]

    def _find_facts(self) -> None:
        """Draw the problems, for their traits and for the cost of a guess."""
        drawn = []
        for name, seed in zip(self._names, self._seeds.values(), strict=True):
            problems = Procedural("test", [name])
            for run in range(self._sitting.runs):
                drawn.append(problems.task(problem_stream(seed * RUNS_PER_SEED + run)))
        self._tasks = np.concatenate(drawn).view(drawn[0].dtype)
        facts = facts_of(self._tasks).items()
        self._facts = {trait: values.reshape(len(self._names), -1) for trait, values in facts}

    def _job(self, label: str, name: str, entry: Funded) -> Job:
        options: dict[str, Any] = {}
        # The control is never held to rounds, so that scores with and without them compare.
        if self._sitting.rounds and label != CONTROL:
            options["rounds"] = self._sitting.rounds
        if not self._sitting.drawn:
            options["drawn"] = False
        with blaming(f"The agent {name}"):
            agent = build_agent(agent_factory(entry.agent))
        return Job(
            {problem: problem for problem in self._seeds},
            {name: entry.agent},
            options=options,
            seeds=self._seeds,
            posterior_draws=POSTERIOR_DRAWS,
            may_decline=True,
            budget_factor=entry.budget_factor,
            is_fast="rounds" not in options and fast.can_play(agent),
        )

    def _play(self, label: str, entries: list[Funded]) -> Outcomes:
        runs = self._sitting.runs
        outcomes = Outcomes.blank((len(entries), len(self._names), runs))
        for seed, entry in enumerate(entries):
            name = f"{label}, seed {seed + 1}" if len(entries) > 1 else label
            self._played[name] = self._sitting.alone(self._job(label, name, entry))
            for row in chain(*self._played[name]):
                simulator = list(self._seeds).index(row.problem)
                at = seed, simulator, row.run
                if row.error:
                    outcomes.costs[at] = guessing_cost(self._tasks, simulator * runs + row.run)
                    outcomes.preferences[at] = 1 / self._facts["solutions"][simulator, row.run]
                    outcomes.failed[at] = True
                    outcomes.declined[at] = row.is_declined
                else:
                    outcomes.costs[at] = row.averaged_cost
                    outcomes.preferences[at] = row.averaged_preference
                    outcomes.confidences[at] = row.confidence
        return outcomes

    def _among(self, names: tuple[str, ...]) -> Flags:
        return np.isin(self._names, names)

    def _summary(self, own: Outcomes, kept: Flags) -> Result:
        """The headline figures on the `kept` simulators."""
        costs = own.costs[:, kept]
        preferences = own.preferences[:, kept]
        summary = headline_figures(
            costs.mean(axis=0), preferences.mean(axis=0), self._control[kept]
        )
        confidences = own.confidences[:, kept]
        stated = confidences[~np.isnan(confidences)]
        summary["confidence"] = float(stated.mean()) if len(stated) else None
        summary["failed"] = float(own.failed[:, kept].mean())
        if len(costs) > 1:
            summary |= interquartile_mean(costs.mean(axis=2) / self._control[kept].mean(axis=1))
        return summary

    @cached_property
    def _playable(self) -> Flags:
        """The problems that no agent declined, but for those agents that declined them all."""
        declined = (own.declined.any(axis=0) for own in self._outcomes.values())
        masks = [mask for mask in declined if not mask.all()]
        return np.asarray(~np.any(masks, axis=0))

    def _in_common(self, own: Outcomes) -> Result | None:
        """The figures on those. None if they are all the problems, or too few, or not for it."""
        playable = self._playable
        if playable.all() or not playable.any(axis=1).all() or own.declined.all():
            return None
        costs = np.where(playable, own.costs.mean(axis=0), np.nan)
        preferences = np.where(playable, own.preferences.mean(axis=0), np.nan)
        found: Result = {"problems": int(playable.sum()), "of": playable.size}
        for group, names in GROUPS.items():
            kept = self._among(names)
            found[group] = headline_figures(costs[kept], preferences[kept], self._control[kept])
        return found

    def _thirds(self, kept: Flags) -> Iterator[tuple[str, str, Flags]]:
        """Each trait's name, a part of its range, and the problems in that part."""
        for trait, facts in self._facts.items():
            values = facts[kept]
            if trait == "simulator":
                continue
            if trait in ("labels", "unshared"):
                parts = {"no": values == 0, "yes": values == 1}
            else:
                third = np.quantile(values, [1 / 3, 2 / 3], method="lower").searchsorted(values)
                masks = [third == n for n in np.unique(third)]
                parts = {f"{values[m].min():,.0f} to {values[m].max():,.0f}": m for m in masks}
            for part, mask in parts.items():
                if mask.any():
                    yield trait, part, mask

    def _breakdown(self, own: Outcomes, kept: Flags) -> list[Result]:
        """Costs are pooled, after each simulator's are divided by the control's mean there."""
        scales = self._control[kept].mean(axis=1, keepdims=True) + np.finfo(float).tiny
        ours = own.costs.mean(axis=0)[kept] / scales
        theirs = self._control[kept] / scales
        return [
            {"trait": trait, "part": part, **cost_ratio(ours[mask][None], theirs[mask][None])}
            for trait, part, mask in self._thirds(kept)
        ]

    def _group(self, label: str, kept: Flags) -> Result:
        own = self._outcomes[label]
        ratios = {
            name: cost_ratio(own.costs.mean(axis=0)[kept], other.costs.mean(axis=0)[kept])
            for name, other in self._outcomes.items()
            if name != label
        }
        return self._summary(own, kept) | {
            "ratios": ratios,
            "breakdown": self._breakdown(own, kept),
        }

    def rows(self) -> list[Result]:
        """One for each label, best first on the seen simulators."""
        if self._sitting.folder is not None:
            write_atomically(
                self._sitting.folder / "suite-4.episodes.csv", self._episodes().encode()
            )
        results = summaries_of(self._played, list(self._seeds))
        rows = [
            {
                "agent": label,
                "training_seeds": len(own.costs),
                **{
                    group: self._group(label, self._among(names)) for group, names in GROUPS.items()
                },
                "common": self._in_common(own),
                "simulators": {n: self._summary(own, self._among((n,))) for n in self._names},
                "results": [r for r in results if r["agent"].partition(", seed ")[0] == label],
            }
            for label, own in self._outcomes.items()
        ]
        return sorted(rows, key=lambda row: row["seen"]["score"])

    def _episodes(self) -> str:
        """A row for each. The mean `score` by training seed and simulator is rliable's matrix."""
        traits = [name for name in self._facts if name != "simulator"]
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        keys = "agent", "training_seed", "simulator", "group", "episode"
        figures = "score", "cost", "preference", "confidence", "failed"
        writer.writerow([*keys, *figures, *traits, "format"])
        for label, own in self._outcomes.items():
            scores = own.costs / self._control.mean(axis=1, keepdims=True)
            tables = scores, own.costs, own.preferences, own.confidences, own.failed.astype(float)
            for seed, simulator, run in np.ndindex(scores.shape):
                name = self._names[simulator]
                group = "seen" if name in SEEN else "unseen"
                values = [table[seed, simulator, run] for table in tables]
                values += [self._facts[trait][simulator, run] for trait in traits]
                cells = ["" if np.isnan(value) else f"{value:.10g}" for value in values]
                writer.writerow([escape_cell(label), seed + 1, name, group, run, *cells, FORMAT])
        return text.getvalue()
