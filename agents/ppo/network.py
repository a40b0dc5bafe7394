"""The network of `ppo`: a deep set (Zaheer and others, 2017), with a head for each decision.

    context = f(episode, mean of the solutions, the last pick, mean of the sources)
    a row's outputs = head(row, context)

It knows nothing of what the features mean, but that the first says whether a row is present and a
solution's second whether it was the last pick. So it plays a tally and a raw observation alike.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from osar_env import Action
from osar_env.env.tally.layout import Layout

from ..rl.backend import ABSENT, Backend, Layers

WIDTH = 32
SOURCE_WIDTH = 16
CONTEXT_WIDTH = 64
_GAIN = 4.0
"""Features are squeezed into [−1, 1], and mostly lie near 0."""


class Outputs(NamedTuple):
    """For n observations, with L rows of sources and k of solutions."""

    data_share: Any
    """(n,): the action's first entry."""
    source_logits: Any
    """(n, L): of buying each."""
    run_logits: Any
    """(n, k): of running each."""
    pick_logits: Any
    """(n, k)."""
    value: Any
    """(n,): the critic's."""


def layers_for(layout: Layout) -> Layers:
    solution, source, episode = layout.widths
    return {
        "solution_in": (solution, WIDTH),
        "source_in": (source, SOURCE_WIDTH),
        "context_in": (episode + 2 * WIDTH + SOURCE_WIDTH + 1, CONTEXT_WIDTH),
        "solution_context": (CONTEXT_WIDTH, WIDTH),
        "solution_mix": (WIDTH, WIDTH),
        "solution_out": (WIDTH + solution, 2),
        "source_context": (CONTEXT_WIDTH, SOURCE_WIDTH),
        "source_out": (SOURCE_WIDTH + source, 1),
        "share_out": (CONTEXT_WIDTH + episode, 1),
        "value_mix": (CONTEXT_WIDTH, CONTEXT_WIDTH),
        "value_out": (CONTEXT_WIDTH, 1),
    }


def _mean(rows: Any, weights: Any) -> Any:
    return (weights * rows).sum(1) / (weights.sum(1) + 0.1)


def forward(net: Backend, solutions: Any, sources: Any, episode: Any) -> Outputs:
    """From (n, k, ·) solutions, (n, L, ·) sources and (n, ·) episodes."""
    is_solution = solutions[..., :1]
    was_picked = solutions[..., 1:2]
    is_source = sources[..., :1]
    by_solution = net.silu(net.layer("solution_in", _GAIN * solutions))
    by_source = net.silu(net.layer("source_in", _GAIN / 2 * sources))
    pooled = net.joined(
        _GAIN / 2 * episode,
        _mean(by_solution, is_solution),
        _mean(by_solution, was_picked),
        _mean(by_source, is_source),
        is_solution.sum(1) ** 0.5 / 4,
    )
    context = net.silu(net.layer("context_in", pooled))

    by_solution = net.layer("solution_mix", by_solution)
    by_solution = net.silu(by_solution + net.layer("solution_context", context)[:, None])
    logits = _GAIN * net.layer("solution_out", net.joined(by_solution, _GAIN * solutions))
    logits = logits + ABSENT * (1 - is_solution)
    by_source = net.silu(by_source + net.layer("source_context", context)[:, None])
    source_logits = net.layer("source_out", net.joined(by_source, _GAIN * sources))
    return Outputs(
        data_share=net.layer("share_out", net.joined(context, _GAIN / 2 * episode))[:, 0],
        source_logits=(source_logits + ABSENT * (1 - is_source))[..., 0],
        run_logits=logits[..., 0],
        pick_logits=logits[..., 1],
        value=net.layer("value_out", net.silu(net.layer("value_mix", context)))[:, 0],
    )


def mean_action(layout: Layout, found: Outputs) -> Action:
    """Of arrays. In training each row is bought or not, and here its weight is that chance."""
    data_share = (np.clip(found.data_share, -1, 1) + 1) / 2
    picks = found.pick_logits.argmax(axis=1)
    return layout.action(data_share, expit(found.source_logits), expit(found.run_logits), picks)
