"""The arithmetic of many episodes' steps in two compiled calls, which about doubles their rate.

A lane is a copy of a freshly reset environment, with its random numbers drawn ahead. It holds no
rule of its own: it calls the environment's kernels in the environment's order, and leaves refits to
a copy of the belief, and rewards and endings to a copy of the referee.
"""

import dataclasses
import inspect
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from ...belief.gaussian.integrated import IntegratedBelief, is_refit_due, new_runs, observe_all
from ...belief.gaussian.kernel import AtSites
from ...belief.gaussian.sites import Sites
from ...belief.inputs.joint import posterior_at
from ...belief.models import likeliest
from ...belief.preference import integrated_preference
from ...belief.value.gaussian_slopes import slopes_at
from ...core.problem import Problem
from ...problems.drawn import has_normal_runs, normal_runs
from ...support.fast.compiling import compiled
from ...support.numeric import Action, Floats, Ints
from ..allocation import AllocationEnv
from ..ledger import accumulate, balance
from ..purchase import whole_counts
from ..rewards import outcome, recommendation
from ..streams import DrawnAhead
from ..viewed import ViewedEnv
from ..views import compact, plain
from ..views.base import Episode, Scene, spread_step
from ..views.facts import gaussian_facts

_HONOURED = {
    *("problem", "step_budget", "reward", "estimator", "stop_confidence"),
    *("solutions", "sources", "simulate", "budget", "maximize", "best", "variance", "mean"),
    *("batched", "initial_observations", "initial_simulations", "initial_points", "design_size"),
}
"""A lane is used only if every other option of the environment and the problem has its default."""
_ENV_DEFAULTS = {n: p.default for n, p in inspect.signature(AllocationEnv).parameters.items()}
_PROBLEM_DEFAULTS = {field.name: field.default for field in dataclasses.fields(Problem)}
_MOST_DRAWN_AHEAD = 100_000
_PROGRESS = np.dtype(
    [(name, np.int64) for name in ("steps", "first_runs", "runs", "runs_at_fit")]
    + [("spent", float), ("budget_left", float), ("exhausted", bool)],
    align=True,
)


class _Accounts(NamedTuple):
    counts: Floats
    means: Floats
    squares: Floats
    totals: Floats
    first_bought: Ints
    bought: Ints
    supply: Floats
    observations_left: Floats


class _Setting(NamedTuple):
    budget: float
    step_budget: float
    sign: float
    true_means: Floats
    variances: Floats
    """Like `true_means`, (k, C)."""
    log_prior: Floats


class State(NamedTuple):
    """What compiled code sees of a lane."""

    setting: _Setting
    episode: Episode
    accounts: _Accounts
    ahead: DrawnAhead
    at_sites: AtSites
    sites: Sites
    preference: Floats
    targets: Ints
    progress: Any
    """One `_PROGRESS` record."""


def suits(env: ViewedEnv) -> bool:
    """Whether the episode of an environment that has just been reset can run in a lane."""
    full, belief, ledger = env.full, env.view.belief, env.full.ledger
    return (
        has_normal_runs(full.problem)
        and full.description.known_variance
        and isinstance(belief, IntegratedBelief)
        and belief.choose_sites.fixed
        and belief.warp is None
        and 0 < max(ledger.budget_left, ledger.observations_left.max()) <= _MOST_DRAWN_AHEAD
        and not (ledger.exhausted or full.reward_function)  # A replay would call it twice.
        and all(
            name in _HONOURED or getattr(owner, name, NotImplemented) == default
            for owner, defaults in ((full, _ENV_DEFAULTS), (full.problem, _PROBLEM_DEFAULTS))
            for name, default in defaults.items()
        )
    )


class Lane:
    def __init__(self, env: ViewedEnv) -> None:
        self._full = full = env.full
        description, ledger = full.description, full.ledger
        assert isinstance(full.belief, IntegratedBelief) and full.belief.choose_sites.posterior
        self._belief, self._referee = full.belief.fork(), copy(full.referee)
        setting = _Setting(
            description.budget,
            description.step_budget,
            description.sign,
            full.problem.tabulate("mean", description.points),
            full.belief.observation["variances"],
            full.belief.choose_sites.posterior.log_prior,
        )
        kept = ledger.counts, ledger.means, ledger.squares, ledger.totals, ledger.bought
        accounts = (*kept, ledger.bought, ledger.supply, ledger.observations_left)
        start = 0, ledger.runs, ledger.runs, ledger.runs, ledger.spent, ledger.budget_left, False
        self.state = State(
            setting,
            env.view.episode,
            _Accounts._make(array.copy() for array in accounts),
            full.draw_ahead(),
            self._belief.at_sites,
            self._belief.sites,
            full.preference(),
            env.view.targets.copy(),
            np.array([start], _PROGRESS),
        )

    def refit(self) -> bool:
        """Returns false if the belief now needs a warp, so that the environment must take over."""
        accounts, progress = self.state.accounts, self.state.progress
        seen = {
            "counts": accounts.counts,
            "means": accounts.means,
            "source_totals": accounts.totals,
        }
        self._belief.refit(self._belief.observation | seen)
        progress["runs_at_fit"] = progress["runs"]
        return self._belief.warp is None

    def judge(self) -> tuple[float, bool, dict[str, Any]]:
        """The reward, whether the episode is over, and the info."""
        belief, (*_, spent, _, exhausted) = self._belief, self.state.progress.item()
        belief.adopt(self.state.preference)
        reward, over = self._referee.judge(belief, spent, exhausted, self._full.stop_confidence)
        chosen = recommendation(belief) if over else None
        return reward, over, outcome(self._full.problem, spent, chosen)


@compiled
def _buy(lane: State, weights: Action) -> None:
    setting, accounts, costs = lane.setting, lane.accounts, lane.episode.costs
    progress, left = lane.progress[0], accounts.observations_left
    shares = np.zeros(len(costs) + accounts.counts.size, dtype=np.float32)
    spread_step(weights, lane.targets, lane.episode.batch / setting.step_budget, shares)
    uniform = lane.ahead.uniforms[progress["steps"]]
    observations, cells = whole_counts(
        shares, costs, left, setting.step_budget, progress["budget_left"], uniform
    )
    for source, count in enumerate(observations):
        running = lane.ahead.totals[
            source, accounts.bought[source] - accounts.first_bought[source] :
        ]
        for term in range(3):
            accounts.totals[source, term] += running[count, term] - running[0, term]
        accounts.bought[source] += count
    normals = lane.ahead.normals[progress["runs"] - progress["first_runs"] :]
    means, variances = setting.true_means.ravel()[cells], setting.variances.ravel()[cells]
    outputs = normal_runs(means, variances, normals)
    accumulate(accounts.counts, accounts.means, accounts.squares, cells, outputs)
    progress["steps"] += 1
    progress["runs"] += len(cells)
    spent, left_now, affordable = balance(
        accounts.bought, costs, accounts.supply, progress["runs"], setting.budget
    )
    for source in range(len(left)):
        left[source] = left_now[source]
    progress["spent"], progress["exhausted"] = spent, not affordable
    progress["budget_left"] = max(setting.budget - spent, 0.0)


@compiled
def advance(lanes: Any, places: Ints, weights: Action) -> Ints:
    """Buy, and take in the runs. Returns the places whose beliefs are due for a refit."""
    due, n_due = np.empty(len(places), np.int64), 0
    for place in places:
        lane = lanes[place]
        counts, means, progress = lane.accounts.counts, lane.accounts.means, lane.progress[0]
        old_counts, old_means = counts.copy(), means.copy()
        _buy(lane, weights[place])
        new = new_runs(old_counts, old_means, counts, means, lane.sites.columns)
        changed, losses = np.empty(len(counts), dtype=np.bool_), lane.setting.sign * new.means
        variances = lane.setting.variances
        surprise = observe_all(lane.at_sites, variances, new.cells, new.counts, losses, changed)
        due[n_due] = place
        n_due += is_refit_due(surprise, progress["runs"], progress["runs_at_fit"])
    return due[:n_due]


@compiled
def _survey(lane: State) -> tuple[Scene, Sites]:
    accounts, posterior = lane.accounts, lane.at_sites
    points, _, columns, _, coefficients, expectations = lane.sites
    chances, mode = posterior_at(coefficients, lane.setting.log_prior, accounts.totals, False)
    preference = integrated_preference(posterior.means, posterior.variances, chances, 0.0)
    leader = likeliest(preference, preference)
    for i in range(len(preference)):
        lane.preference[i] = preference[i]
    scene = Scene(
        preference,
        posterior.means[:, mode].copy(),
        leader,
        preference[leader],
        chances[mode],
        accounts.counts,
        accounts.totals,
        accounts.observations_left,
        lane.progress[0]["budget_left"],
    )
    return scene, Sites(points, chances, columns, mode, coefficients, expectations)


@compiled
def _keep(lane: State, encoded: tuple[Action, Ints], observation: Action) -> None:
    for column, feature in enumerate(encoded[0]):
        observation[column] = feature
    for slot, target in enumerate(encoded[1]):
        lane.targets[slot] = target


@compiled
def _encode_plain(lanes: Any, places: Ints, observations: Action) -> None:
    for place in places:
        lane = lanes[place]
        scene, sites = _survey(lane)
        facts = gaussian_facts(lane.at_sites, lane.setting.variances, sites, scene.leader, 0.0)
        _keep(
            lane, plain.encode(facts, scene, lane.episode, len(lane.targets)), observations[place]
        )


@compiled
def _encode_compact(lanes: Any, places: Ints, observations: Action) -> None:
    for place in places:
        lane = lanes[place]
        scene, sites = _survey(lane)
        variances, costs = lane.setting.variances, lane.episode.costs
        slopes = slopes_at(lane.at_sites, variances, sites, scene.leader, 0.0, costs, True)
        _keep(lane, compact.encode(slopes, scene, lane.episode), observations[place])


ENCODERS = {plain.PlainView: _encode_plain, compact.CompactView: _encode_compact}
"""By view: write the observations of the lanes at some places."""
