"""The network over the rows. It is written once, and runs on NumPy's arrays and on torch's tensors.

All rows share their weights, and meet only in weighted averages. So it plays any size of problem.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.special import expit, log_softmax, softmax

from osar_env import Action
from osar_env.env.tally.layout import (
    EPISODE_FEATURES,
    SOLUTION_FEATURES,
    SOURCE_FEATURES,
    EpisodeRow,
    Layout,
    SolutionRow,
    SourceRow,
)


class Knobs(NamedTuple):
    """What PPO sets in each step. `as_action` turns them into purchases, and 0 is sensible."""

    data_share: Any
    sharpness: Any
    """How closely the runs follow the chances. The next is how far down they reach."""
    width: Any
    to_few_runs: Any
    """Like the rest: how much more goes to solutions, or sources, with that trait."""
    to_noise: Any
    to_doubt: Any
    to_influence: Any
    to_little_data: Any


WIDTH, SOURCE_WIDTH, HEADS, BLOCKS = 48, 24, 2, 2
BUYING_WIDTH, KNOBS = 32, len(Knobs._fields)
_GAIN = 4.0
"""Features are squeezed into [−1, 1], and mostly lie near 0."""
_ABSENT = -1e4
"""The logit of an empty row."""
_LEFT = EpisodeRow._fields.index("left")
_CONTEXT = EPISODE_FEATURES + SOURCE_WIDTH
_SUMMARY = EPISODE_FEATURES + SOURCE_FEATURES + 2 * SOLUTION_FEATURES + 2
LAYERS = {
    "source_in": (SOURCE_FEATURES, SOURCE_WIDTH),
    "row_in": (SOLUTION_FEATURES, WIDTH),
    "context_in": (_CONTEXT, WIDTH),
    **{f"attend_{n}": (WIDTH, HEADS) for n in range(BLOCKS)},
    **{f"gather_{n}": (HEADS * WIDTH + _CONTEXT, WIDTH) for n in range(BLOCKS)},
    **{f"mix_{n}": (WIDTH, WIDTH) for n in range(BLOCKS)},
    **{f"update_{n}": (WIDTH, WIDTH) for n in range(BLOCKS)},
    "row_out": (WIDTH, 3),
    "buying_in": (_SUMMARY, BUYING_WIDTH),
    "buying_out": (BUYING_WIDTH + _SUMMARY, KNOBS),
}
"""Each linear layer's inputs and outputs."""


class Backend(Protocol):
    """The few operations that NumPy and torch spell differently. Softmax is over the rows."""

    def layer(self, name: str, values: Any) -> Any: ...
    def silu(self, values: Any) -> Any: ...
    def softmax(self, logits: Any) -> Any: ...
    def log_softmax(self, logits: Any) -> Any: ...
    def joined(self, *parts: Any) -> Any: ...
    def constant(self, values: Any) -> Any: ...


class Outputs(NamedTuple):
    """For n observations with k rows of solutions."""

    knobs: Any
    """(n, KNOBS). PPO learns these."""
    log_chances: Any
    """(n, k): of being the best. Like the next two, they are learnt from the truth."""
    pick_logits: Any
    log_costs: Any


def forward(net: Backend, solutions: Any, sources: Any, episode: Any) -> Outputs:
    is_source, absent = sources[..., :1], _ABSENT * (1 - solutions[..., :1])
    evenly = is_source / (is_source.sum(1) + 0.1)[:, None]
    by_source = net.silu(net.layer("source_in", _GAIN / 2 * sources))
    context = net.joined(_GAIN / 2 * episode, (evenly * by_source).sum(1))
    rows = net.silu(
        net.layer("row_in", _GAIN * solutions) + net.layer("context_in", context)[:, None]
    )
    for n in range(BLOCKS):
        attention = net.softmax(2 * net.layer(f"attend_{n}", rows) + absent)
        gathered = (attention.swapaxes(1, 2) @ rows).reshape(len(rows), -1)
        shared = net.layer(f"gather_{n}", net.joined(gathered, context))[:, None]
        rows = rows + net.layer(f"update_{n}", net.silu(net.layer(f"mix_{n}", rows) + shared))
    heads = 2 * net.layer("row_out", rows)
    log_chances = net.log_softmax(heads[..., 0] + absent[..., 0])
    # The cheapest pick is not always the likeliest best, since a miss may cost more on one side.
    pick_logits, log_costs = net.constant(log_chances) + heads[..., 1], heads[..., 2] - 1

    # What to buy follows from the likely pick and its rivals. PPO's signal is faint, so this part
    # is small, and reads the observation itself, not the rows above, which keep changing.
    picks = net.constant(net.softmax(4 * pick_logits))
    rivals = net.softmax(net.constant(log_chances) / 2 - 8 * picks)
    confidence = (picks * net.constant(net.softmax(log_chances))).sum(1)
    log_cost = (picks * net.constant(log_costs).clip(-9, 4)).sum(1)
    summary = net.joined(
        episode,
        (evenly * sources).sum(1),
        *((weights[..., None] * solutions).sum(1) for weights in (picks, rivals)),
        2 * confidence[:, None] - 1,
        log_cost[:, None] / 4 + 0.5,
    )
    hidden = net.silu(net.layer("buying_in", _GAIN * summary))
    knobs = net.layer("buying_out", net.joined(hidden, summary))
    return Outputs(knobs, log_chances, pick_logits, log_costs)


def as_action(
    layout: Layout, rows: dict[str, Action], knobs: Any, log_chances: Any, picks: Any
) -> Action:
    """The environment's actions. A solution's runs rise with its chance, beside the runner-up's."""
    knob = Knobs._make(knobs.clip(-8, 8).T[..., None])
    solution = SolutionRow._make(np.moveaxis(rows["solutions"], -1, 0))
    source = SourceRow._make(np.moveaxis(rows["sources"], -1, 0))
    behind = (log_chances - np.sort(log_chances, axis=1)[:, -2:-1]).clip(-25, 0)
    runs = expit(
        0.6 * np.exp(0.6 * knob.sharpness) * behind
        + knob.width
        + 4 * knob.to_few_runs * (solution.runs.max(axis=1, keepdims=True) - solution.runs)
        + 3 * knob.to_noise * solution.noise * (1 - solution.is_reference)
    )
    sources = softmax(
        2 * (1 + knob.to_doubt) * source.doubt
        + 1.5 * knob.to_influence * source.influence
        - 5 * (1 + knob.to_little_data) * source.held
        + _ABSENT * (1 - source.is_open),
        axis=1,
    )
    runs, sources = (x / (x.max(axis=1, keepdims=True) + 1e-30) for x in (runs, sources))
    return layout.action(
        expit(knob.data_share[:, 0] + 2 * rows["episode"][:, _LEFT]), sources, runs, picks
    )


class Arrays:
    """The backend that needs no torch."""

    def __init__(self, weights: dict[str, Action]) -> None:
        self.weights = weights

    def layer(self, name: str, values: Any) -> Any:
        return values @ self.weights[f"{name}.weight"].T + self.weights[f"{name}.bias"]

    def silu(self, values: Any) -> Any:
        return values * expit(values)

    def softmax(self, logits: Any) -> Any:
        return softmax(logits, axis=1)

    def log_softmax(self, logits: Any) -> Any:
        return log_softmax(logits, axis=1)

    def joined(self, *parts: Any) -> Any:
        return np.concatenate(parts, axis=-1)

    def constant(self, values: Any) -> Any:
        return values
