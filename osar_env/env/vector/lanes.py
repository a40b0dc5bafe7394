"""The steps of many episodes in one compiled call.

A lane is a copy of a freshly reset environment, with its random numbers drawn ahead. It calls the
very kernels that the environment calls, in the same order, with no Python between them.
"""

from typing import Any, NamedTuple

import numpy as np

from ...belief.inputs.joint import posterior_at
from ...belief.models import likeliest
from ...belief.preference import integrated_preference
from ...belief.process.evidence import Cells, gather
from ...belief.process.fit import fit_process
from ...belief.process.integrated import (
    REFIT_GROWTH,
    REFIT_SURPRISE,
    IntegratedBelief,
    new_runs,
    observe_all,
)
from ...belief.process.kernel import AtSites, condition
from ...belief.process.sites import MAX_FIXED_SITES, Sites
from ...belief.process.warp import is_wild
from ...numeric import Action, Flags, Floats, Ints, compiled
from ...problems.drawn import has_normal_runs
from ...value.process_slopes import slopes_at
from ..ledger import accumulate, balance
from ..purchase import whole_counts
from ..streams import Luck
from ..viewed import ViewedEnv
from ..views import compact, plain
from ..views.base import Episode, Scene, spread_step
from ..views.facts import process_facts

_REWARDS = ("preference", "terminal", "confidence")
_PREFERENCE, _TERMINAL, _CONFIDENCE = range(len(_REWARDS))
_MOST_DRAWN_AHEAD = 100_000

_STEPS, _FIRST_RUNS, _RUNS, _RUNS_AT_FIT, _BUDGET_LEFT, _VALUE = range(6)
"""The places in `Lane.progress`."""
REWARD, SPENT, LEADER, STATUS = range(4)
"""The columns of a step's results."""
RUNNING, TERMINATED, LEFT = range(3)
"""LEFT: the belief needs a warp, so the environment itself must take over."""


class _Rules(NamedTuple):
    budget: float
    step_budget: float
    sign: float
    reward: int
    stop_confidence: float
    fit_limit: int
    is_plain: bool


class _Accounts(NamedTuple):
    counts: Floats
    means: Floats
    squares: Floats
    totals: Floats
    first_bought: Ints
    bought: Ints
    supply: Floats
    observations_left: Floats


class _Truth(NamedTuple):
    means: Floats
    deviations: Floats
    """Like `means`, by flat cell."""
    good: Flags


class _Knowledge(NamedTuple):
    at_sites: AtSites
    sites: Sites
    log_prior: Floats
    variances: Floats
    """(k, C): of one run."""


class Lane(NamedTuple):
    rules: _Rules
    episode: Episode
    accounts: _Accounts
    truth: _Truth
    knowledge: _Knowledge
    luck: Luck
    progress: Floats
    targets: Ints


def lane_of(env: ViewedEnv) -> Lane | None:
    """From an environment that has just been reset, if its problem is of the kind that fits."""
    full, belief = env.full, env.view.belief
    problem, description, ledger = full.problem, full.description, full.ledger
    if not (
        has_normal_runs(problem)
        and isinstance(belief, IntegratedBelief)
        and belief.choose_sites.fixed
        and belief.warp is None
        and description.known_variance
        and problem.run_cost == 1
        and not (description.tolerance or description.relative_tolerance)
        and full.reward_name in _REWARDS
        and full.reward_function is None
        and not ledger.exhausted
        and max(ledger.budget_left, ledger.observations_left.max()) <= _MOST_DRAWN_AHEAD
    ):
        return None
    assert belief.choose_sites.posterior is not None
    reward = _REWARDS.index(full.reward_name)
    rules = _Rules(
        description.budget,
        description.step_budget,
        description.sign,
        reward,
        float(full.stop_confidence or np.inf),
        belief.fit_limit,
        env.view_type is plain.PlainView,
    )
    kept = ledger.counts, ledger.means, ledger.squares, ledger.totals, ledger.bought, ledger.bought
    accounts = _Accounts._make(a.copy() for a in (*kept, ledger.supply, ledger.observations_left))
    truth = _Truth(
        problem.tabulate("mean", description.points).ravel(),
        np.sqrt(belief.observation["variances"]).ravel(),
        problem.truly_good,
    )
    knowledge = _Knowledge(
        AtSites._make(array.copy() for array in belief.at_sites),
        belief.sites,
        belief.choose_sites.posterior.log_prior,
        belief.evidence.outputs.variances,
    )
    value = 0.0 if reward == _TERMINAL else full.value()
    progress = np.array([0.0, ledger.runs, ledger.runs, ledger.runs, ledger.budget_left, value])
    targets = env.view.targets.copy()
    return Lane(rules, env.view.episode, accounts, truth, knowledge, full.luck(), progress, targets)


@compiled
def _buy(lane: Lane, weights: Action) -> tuple[float, bool]:
    """Returns what has been spent, and whether anything is still affordable."""
    rules, accounts, progress, costs = lane.rules, lane.accounts, lane.progress, lane.episode.costs
    shares = np.zeros(len(costs) + accounts.counts.size, dtype=np.float32)
    spread_step(weights, lane.targets, lane.episode.batch / rules.step_budget, shares)
    uniform, left = lane.luck.uniforms[int(progress[_STEPS])], accounts.observations_left
    observations, cells = whole_counts(
        shares, costs, left, rules.step_budget, progress[_BUDGET_LEFT], uniform
    )
    for source, count in enumerate(observations):
        running = lane.luck.totals[
            source, accounts.bought[source] - accounts.first_bought[source] :
        ]
        added = running[count] - running[0]
        accounts.totals[source] += added
        accounts.bought[source] += count
    normals = lane.luck.normals[int(progress[_RUNS] - progress[_FIRST_RUNS]) :]
    errors = lane.truth.deviations[cells] * normals[: len(cells)]
    outputs = lane.truth.means[cells] + errors
    accumulate(accounts.counts, accounts.means, accounts.squares, cells, outputs)
    progress[_STEPS], progress[_RUNS] = progress[_STEPS] + 1, progress[_RUNS] + len(cells)
    spent, left_now, affordable = balance(
        accounts.bought, costs, accounts.supply, int(progress[_RUNS]), rules.budget
    )
    for source in range(len(left)):
        left[source] = left_now[source]
    progress[_BUDGET_LEFT] = max(rules.budget - spent, 0.0)
    return spent, affordable


@compiled
def _refit(lane: Lane, sites: Sites) -> bool:
    """Returns whether it could."""
    accounts, known = lane.accounts, lane.knowledge
    losses = lane.rules.sign * accounts.means
    if is_wild(accounts.counts, losses, known.variances):
        return False
    cells = Cells(sites.points, accounts.counts, losses, known.variances, True)
    past, centre = np.zeros((len(losses), 0, 3 + sites.points.shape[1])), sites.points[sites.mode]
    sample = gather(cells, past, centre, MAX_FIXED_SITES, sites.points, sites.columns)
    kernel = fit_process(sample, lane.rules.fit_limit)
    condition(np.arange(len(losses)), sample, kernel, sites.points, known.at_sites)
    lane.progress[_RUNS_AT_FIT] = lane.progress[_RUNS]
    return True


@compiled
def step_lane(lane: Lane, weights: Action, results: Floats) -> Action:
    """Fill in `results`, and return the observation."""
    rules, accounts, progress, known = lane.rules, lane.accounts, lane.progress, lane.knowledge
    old_counts, old_means, posterior = accounts.counts.copy(), accounts.means.copy(), known.at_sites
    results[SPENT], affordable = _buy(lane, weights)
    points, _, columns, _, coefficients, expectations = known.sites
    new = new_runs(old_counts, old_means, accounts.counts, accounts.means, columns)
    changed, losses = np.empty(len(old_counts), dtype=np.bool_), rules.sign * new.means
    surprise = observe_all(posterior, known.variances, new.cells, new.counts, losses, changed)
    probabilities, mode = posterior_at(coefficients, known.log_prior, accounts.totals, False)
    sites = Sites(points, probabilities, columns, mode, coefficients, expectations)
    due = surprise > REFIT_SURPRISE or progress[_RUNS] >= REFIT_GROWTH * progress[_RUNS_AT_FIT]
    if due and not _refit(lane, sites):
        results[STATUS] = LEFT
        return np.zeros(0, dtype=np.float32)

    preference = integrated_preference(posterior.means, posterior.variances, probabilities, 0.0)
    leader = likeliest(preference, preference)
    terminated = not affordable or preference[leader] >= rules.stop_confidence
    results[REWARD], results[LEADER], results[STATUS] = 0.0, leader, TERMINATED * terminated
    if terminated or rules.reward != _TERMINAL:
        of_truth = preference[lane.truth.good].sum()
        value = preference[leader] if rules.reward == _CONFIDENCE else of_truth
        results[REWARD], progress[_VALUE] = value - progress[_VALUE], value

    scene = Scene(
        preference,
        posterior.means[:, mode].copy(),
        leader,
        preference[leader],
        probabilities[mode],
        accounts.counts,
        accounts.totals,
        accounts.observations_left,
        progress[_BUDGET_LEFT],
    )
    if rules.is_plain:
        facts = process_facts(posterior, known.variances, sites, leader, 0.0)
        features, targets = plain.encode(facts, scene, lane.episode, len(weights))
    else:
        slopes = slopes_at(posterior, known.variances, sites, leader, 0.0, lane.episode.costs, True)
        features, targets = compact.encode(slopes, scene, lane.episode)
    for slot, target in enumerate(targets):
        lane.targets[slot] = target
    return features


@compiled
def step_lanes(lanes: Any, places: Ints, weights: Action, observations: Action) -> Floats:
    """Step these lanes, and write their rows of `observations`. Returns a row of results each."""
    results = np.zeros((len(places), 4))
    for n, place in enumerate(places):
        for column, feature in enumerate(step_lane(lanes[place], weights[place], results[n])):
            observations[place, column] = feature
    return results
