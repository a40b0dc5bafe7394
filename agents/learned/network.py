"""The network of `learned`, and how its outputs become an action.

It is a set network with attention pooling (Zaheer and others, 2017; Lee and others, 2019):

    h[i] = embed(solution i, context)
    h[i] += update(h[i], Σ_j attention[j] · h[j], context),    twice
    chance of being best, pick, expected cost = heads(h[i])

All rows share their weights, and meet only in weighted averages. So it plays any size of problem.
There are n observations, with k rows of solutions and L of sources.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, softmax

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

from ..rl.backend import ABSENT, Backend, Layers


class Knobs(NamedTuple):
    """What PPO sets in each step. `as_action` turns them into purchases, and 0 is sensible."""

    data_share: Any
    sharpness: Any
    """How closely the runs follow the chances."""
    width: Any
    """How far down the chances they reach."""
    to_few_runs: Any
    """Like the rest: how much more goes to solutions, or sources, with that trait."""
    to_noise: Any
    to_doubt: Any
    to_influence: Any
    to_little_data: Any


WIDTH = 48
SOURCE_WIDTH = 24
BUYING_WIDTH = 32
HEADS = 2
BLOCKS = 2
KNOBS = len(Knobs._fields)
_GAIN = 4.0
"""Features are squeezed into [−1, 1], and mostly lie near 0."""
_LEFT = EpisodeRow._fields.index("left")
_CONTEXT = EPISODE_FEATURES + SOURCE_WIDTH
_SUMMARY = EPISODE_FEATURES + SOURCE_FEATURES + 2 * SOLUTION_FEATURES + 2
LAYERS: Layers = {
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


class Outputs(NamedTuple):
    knobs: Any
    """(n, KNOBS). PPO learns these."""
    log_chances: Any
    """(n, k): of being the best. Like the next two, they are learnt from the truth."""
    pick_logits: Any
    log_costs: Any


def forward(net: Backend, solutions: Any, sources: Any, episode: Any) -> Outputs:
    """From (n, k, ·) solutions, (n, L, ·) sources and (n, ·) episodes."""
    is_source = sources[..., :1]
    source_weights = is_source / (is_source.sum(1) + 0.1)[:, None]
    by_source = net.silu(net.layer("source_in", _GAIN / 2 * sources))
    context = net.joined(_GAIN / 2 * episode, (source_weights * by_source).sum(1))

    absent = ABSENT * (1 - solutions[..., :1])
    rows = net.layer("row_in", _GAIN * solutions) + net.layer("context_in", context)[:, None]
    rows = net.silu(rows)
    for n in range(BLOCKS):
        attention = net.softmax(2 * net.layer(f"attend_{n}", rows) + absent)
        gathered = (attention.swapaxes(1, 2) @ rows).reshape(len(rows), -1)
        shared = net.layer(f"gather_{n}", net.joined(gathered, context))[:, None]
        rows = rows + net.layer(f"update_{n}", net.silu(net.layer(f"mix_{n}", rows) + shared))

    heads = 2 * net.layer("row_out", rows)
    log_chances = net.log_softmax(heads[..., 0] + absent[..., 0])
    # The cheapest pick is not always the likeliest best, since a miss may cost more on one side.
    pick_logits = net.constant(log_chances) + heads[..., 1]
    log_costs = heads[..., 2] - 1
    mean_source = (source_weights * sources).sum(1)
    judged = [net.constant(x) for x in (log_chances, pick_logits, log_costs)]
    knobs = _knobs(net, solutions, mean_source, episode, *judged)
    return Outputs(knobs, log_chances, pick_logits, log_costs)


def _knobs(
    net: Backend,
    solutions: Any,
    mean_source: Any,
    episode: Any,
    log_chances: Any,
    pick_logits: Any,
    log_costs: Any,
) -> Any:
    """(n, KNOBS): what to buy follows from the likely pick and its rivals.

    PPO's signal is faint, so this part is small. It reads the observation itself, and not the
    hidden rows, which keep changing.
    """
    picks = net.softmax(4 * pick_logits)
    rivals = net.softmax(log_chances / 2 - 8 * picks)
    confidence = (picks * net.softmax(log_chances)).sum(1)
    log_cost = (picks * log_costs.clip(-9, 4)).sum(1)
    summary = net.joined(
        episode,
        mean_source,
        (picks[..., None] * solutions).sum(1),
        (rivals[..., None] * solutions).sum(1),
        2 * confidence[:, None] - 1,
        log_cost[:, None] / 4 + 0.5,
    )
    hidden = net.silu(net.layer("buying_in", _GAIN * summary))
    return net.layer("buying_out", net.joined(hidden, summary))


def _over_largest(weights: Action) -> Action:
    return np.asarray(weights / (weights.max(axis=1, keepdims=True, initial=0) + 1e-30))


def as_action(rows: dict[str, Action], knobs: Any, log_chances: Any, picks: Any) -> Action:
    """The environment's (n, ·) actions, for observations that are given as `rows`."""
    knob = Knobs._make(knobs.clip(-8, 8).T[..., None])
    solution = SolutionRow._make(np.moveaxis(rows["solutions"], -1, 0))
    source = SourceRow._make(np.moveaxis(rows["sources"], -1, 0))

    # A solution's runs rise with its chance, beside the runner-up's.
    runner_up = np.sort(log_chances, axis=1)[:, -2:-1]
    behind = (log_chances - runner_up).clip(-25, 0)
    fewer_runs = solution.runs.max(axis=1, keepdims=True) - solution.runs
    runs = expit(
        0.6 * np.exp(0.6 * knob.sharpness) * behind
        + knob.width
        + 4 * knob.to_few_runs * fewer_runs
        + 3 * knob.to_noise * solution.noise * (1 - solution.is_reference)
    )
    sources = softmax(
        2 * (1 + knob.to_doubt) * source.doubt
        + 1.5 * knob.to_influence * source.influence
        - 5 * (1 + knob.to_little_data) * source.held
        + ABSENT * (1 - source.is_open),
        axis=1,
    )
    data_share = expit(knob.data_share[:, 0] + 2 * rows["episode"][:, _LEFT])
    return Layout.of(rows).action(data_share, _over_largest(sources), _over_largest(runs), picks)
