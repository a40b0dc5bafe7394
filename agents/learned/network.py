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
    Layout,
    SolutionRow,
    SourceRow,
)

WIDTH, SOURCE_WIDTH, HEADS, BLOCKS = 48, 24, 2, 2
KNOBS = 4
"""The data's share; and how sharply, how widely and how evenly the runs follow the chances."""
_GAIN = 4.0
"""Features are squeezed into [−1, 1], and mostly lie near 0."""
_ABSENT = -1e4
"""The logit of an empty row."""
_CONTEXT = EPISODE_FEATURES + SOURCE_WIDTH
_RUNS, _WORTH = SolutionRow._fields.index("runs"), SourceRow._fields.index("worth")
LAYERS = {
    "source_in": (SOURCE_FEATURES, SOURCE_WIDTH),
    "row_in": (SOLUTION_FEATURES, WIDTH),
    "context_in": (_CONTEXT, WIDTH),
    **{f"attend_{n}": (WIDTH, HEADS) for n in range(BLOCKS)},
    **{f"gather_{n}": (HEADS * WIDTH + _CONTEXT, WIDTH) for n in range(BLOCKS)},
    **{f"mix_{n}": (WIDTH, WIDTH) for n in range(BLOCKS)},
    **{f"update_{n}": (WIDTH, WIDTH) for n in range(BLOCKS)},
    "row_out": (WIDTH, 3),
    "summary_in": (2 * WIDTH + _CONTEXT + 2, 2 * WIDTH),
    "summary": (2 * WIDTH, 2 * WIDTH),
    "knobs_out": (2 * WIDTH, KNOBS),
    "value_out": (2 * WIDTH, 1),
    "source_context": (2 * WIDTH, SOURCE_WIDTH),
    "source_mix": (SOURCE_WIDTH, SOURCE_WIDTH),
    "source_out": (SOURCE_WIDTH, 1),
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
    """For n observations with k rows of solutions and L of sources."""

    controls: Any
    """(n, KNOBS + L): the knobs, and each source's logit. PPO learns these."""
    log_chances: Any
    """(n, k): of being the best. Like the next two, they are learnt from the truth."""
    pick_logits: Any
    log_costs: Any
    log_value: Any
    """(n,): the cost that the episode's last pick is expected to have."""


def forward(net: Backend, solutions: Any, sources: Any, episode: Any) -> Outputs:
    is_source, absent = sources[..., :1], _ABSENT * (1 - solutions[..., :1])
    by_source = net.silu(net.layer("source_in", _GAIN / 2 * sources))
    context = net.joined(
        _GAIN / 2 * episode, (is_source * by_source).sum(1) / (is_source.sum(1) + 0.1)
    )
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

    # What to buy follows from the likely pick and its rivals.
    picks = net.constant(net.softmax(4 * pick_logits))
    chances, fixed_costs = (
        net.constant(net.softmax(log_chances)),
        net.constant(log_costs).clip(-9, 4),
    )
    rivals = net.softmax(net.constant(log_chances) / 2 - 8 * picks)
    weights = net.joined(picks[..., None], rivals[..., None])
    pick_cost, confidence = ((picks * x).sum(1)[:, None] for x in (fixed_costs, chances))
    gathered = (weights.swapaxes(1, 2) @ rows).reshape(len(rows), -1)
    summary = net.silu(
        net.layer("summary_in", net.joined(gathered, context, pick_cost / 2, 2 * confidence))
    )
    summary = summary + net.silu(net.layer("summary", summary))
    mixed = net.layer("source_mix", by_source) + net.layer("source_context", summary)[:, None]
    source_logits = 2 * net.layer("source_out", net.silu(mixed))[..., 0] + 3 * sources[..., _WORTH]
    controls = net.joined(2 * net.layer("knobs_out", summary), source_logits)
    log_value = net.layer("value_out", summary)[:, 0] + pick_cost[:, 0]
    return Outputs(controls, log_chances, pick_logits, log_costs, log_value)


def as_action(
    layout: Layout, rows: dict[str, Action], controls: Any, log_chances: Any, picks: Any
) -> Action:
    """The environment's actions. A solution's runs rise with its chance, beside the runner-up's."""
    share, sharpness, width, evenness = controls[:, :KNOBS, None].clip(-8, 8).swapaxes(0, 1)
    behind = (log_chances - np.sort(log_chances, axis=1)[:, -2:-1]).clip(-25, 0)
    runs = rows["solutions"][..., _RUNS]
    fewer = runs.max(axis=1, keepdims=True) - runs
    weights = expit(0.8 * np.exp(0.7 * sharpness) * behind + 1 + 1.5 * width + 4 * evenness * fewer)
    weights /= weights.max(axis=1, keepdims=True) + 1e-30
    logits = controls[:, KNOBS:] + _ABSENT * (1 - rows["sources"][..., 1])
    sources = np.exp(logits - logits.max(axis=1, keepdims=True))
    return layout.action(expit(1.5 * share[:, 0]), sources, weights, picks)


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
