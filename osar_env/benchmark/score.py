"""`score`: the official figures of a policy, from the fast environment."""

import math
import os
from typing import Any

import numpy as np

from ..env.hindsight import POSTERIOR_DRAWS
from ..env.registration import PROCEDURAL_IDS
from ..env.tally.agent import TallyAgent
from ..env.tally.layout import Layout
from ..errors import InputError, require_count, require_known, suggests_options
from ..loading.lookup import agent_factory, build_agent, refer_to_agent
from ..support.notebook import html_table
from ..support.numeric import Floats
from ..support.tables import Estimate, PrintedTable, render
from ..support.workers import one_blas_thread
from .evaluation.fast import AT_ONCE, play
from .evaluation.job import RUNS_PER_SEED
from .scoring import GROUPS, SEEDS, headline_figures
from .yardstick import problems_of, yardstick


class Score(dict[str, Any]):
    """`seen`, `unseen`, and each of the `simulators`, as in a row of the leaderboard.

    Each has the `score`, which is the cost over `halving`'s; the `pcs`; their `…_interval`; and
    `halvings_pcs`. It prints as a table.
    """

    def _table(self) -> PrintedTable:
        rows = [
            [
                name,
                Estimate(self[name]["score"], ".2f", self[name]["score_interval"]),
                Estimate(self[name]["pcs"], ".3f", self[name]["pcs_interval"]),
                Estimate(self[name]["halvings_pcs"], ".3f"),
            ]
            for name in GROUPS
        ]
        header = ["simulators", "cost over halving's [95%]", "PCS [95%]", "halving's PCS"]
        return PrintedTable(header, rows, f"{self['id']}, {self['episodes']:,} test episodes")

    def __repr__(self) -> str:
        return render(self._table(), "text")

    def _repr_html_(self) -> str:
        header, rows, title = self._table()
        return html_table(title, [list(map(str, row)) for row in rows], header)


@suggests_options
def score(
    policy: Any,
    episodes: int = 4500,
    *,
    id: str | None = None,
    flat: bool = True,
    steps: int | None = None,
) -> Score:
    """Score a policy on the test problems of a procedural id. See docs/procedural.md.

    Args:
        policy: A function from a batch of observations to their actions, continuous or discrete;
            a model with Stable-Baselines3's `predict`; a `TallyAgent` of either; or "learned" or
            the path of a trained policy.
        episodes: In all. The nine simulators get equal parts, and the default is suite-4.
        id: By default the one that it was trained on, and for a function "OSAR/Procedural-v1".
        flat: False if a function takes the observations as a dict.
        steps: That buy. By default those that it was trained with, or else 8.
    """
    runs = math.ceil(require_count("episodes", episodes) / len(SEEDS))
    agent = _agent_of(policy, id, flat, steps)
    with one_blas_thread():
        costs, preferences = np.stack([_played(agent, name, runs) for name in SEEDS], axis=1)
    their_costs, their_preferences = yardstick(list(SEEDS), agent.layout.tally, runs)

    def figures(names: tuple[str, ...]) -> dict[str, Any]:
        kept = np.isin(list(SEEDS), names)
        ours = headline_figures(costs[kept], preferences[kept], their_costs[kept])
        return ours | {"halvings_pcs": float(their_preferences[kept].mean())}

    return Score(
        id=_id_of(agent),
        episodes=runs * len(SEEDS),
        **{group: figures(names) for group, names in GROUPS.items()},
        simulators={name: figures((name,)) for name in SEEDS},
    )


def _agent_of(policy: Any, id: str | None, flat: bool, steps: int | None) -> TallyAgent:
    name = None if id is None else str(id).removeprefix("osar_env:")
    if name is not None:
        require_known("procedural id", name, PROCEDURAL_IDS)
    if isinstance(policy, str | os.PathLike):
        policy = build_agent(agent_factory(refer_to_agent(policy)))
    if not isinstance(policy, TallyAgent):
        if hasattr(policy, "recommend"):
            raise InputError(
                "score takes a policy on a procedural id's observations. Give any other agent to "
                "`osar leaderboard`."
            )
        policy = TallyAgent(policy, flat=flat, raw=getattr(policy, "raw", False))
    wanted = PROCEDURAL_IDS[name or _id_of(policy)]
    agent = TallyAgent(
        policy.policy,
        small=wanted["small"],
        flat=policy.is_flat,
        batched=True,
        raw=wanted["raw"],
        drawn=policy.setting.drawn if name is None else wanted["drawn"],
        steps=policy.setting.steps if steps is None else steps,
        takes_runs=policy.takes_runs,
    )
    if name not in (None, _id_of(agent)):
        raise InputError(f"This model was made for {_id_of(policy)}, and not for {name}.")
    return agent


def _id_of(agent: TallyAgent) -> str:
    """The one with its layout, and if there are two, with its use of the draws."""
    fitting = {
        settings["drawn"]: name
        for name, settings in PROCEDURAL_IDS.items()
        if Layout.chosen(settings["small"], settings["raw"]) == agent.layout
    }
    return fitting.get(agent.setting.drawn, fitting[True])


def _played(agent: TallyAgent, simulator: str, runs: int) -> Floats:
    """(2, runs): each episode's cost and PCS."""
    problems, first = problems_of(simulator, agent.layout), SEEDS[simulator] * RUNS_PER_SEED
    seeds = range(first, first + runs)
    parts = [
        play(agent, problems, seeds[start : start + AT_ONCE], POSTERIOR_DRAWS)
        for start in range(0, runs, AT_ONCE)
    ]
    return np.hstack([(part.averaged_cost, part.averaged_preference) for part in parts])
