"""The environment."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..belief.models import Model, model_for
from ..belief.ridge.plug_in import PlugInBelief
from ..core.description import Description
from ..core.outputs import require_shares
from ..core.problem import Problem
from ..errors import (
    EpisodeError,
    InputError,
    option_names,
    require_fraction,
    require_known,
    require_positive,
    suggests_options,
)
from ..support.numeric import Action, Floats, Ints, Observation
from .centring import Centring
from .design import describe, new_ledger
from .draw_log import DrawLog
from .ledger import Runs
from .purchase import purchase
from .rewards import VALUES, Referee, RewardFunction, outcome, recommendation
from .seeds import PROBLEM_KEY, SeededGenerator, block_seeds, episode_entropy, episode_stream
from .simulation import simulate, simulate_blocks
from .streams import Stream, next_totals, supply_of

ProblemDrawer = Callable[[np.random.Generator], Problem]
DEFAULT_STEP_BUDGET = 100.0


class _Made(NamedTuple):
    """Runs that are made, but not yet recorded."""

    runs: Runs
    outputs: Floats
    centring: Centring


@suggests_options
class AllocationEnv(gym.Env[Observation, Action]):
    """Split one budget between input data and simulation. See docs/environments.md.

    Action:
        The share of `step_budget` for each of the L sources, then for each cell, row by row.
    Observation:
        Sufficient statistics of the runs and the data, and what is left to spend.
    Reward:
        The change in the estimated posterior preference of the true best, by default.
    Start:
        `reset` pays for the initial design.
    End:
        Terminated when nothing affordable is left, or on reaching `stop_confidence`.

    Args:
        problem: A `Problem`, or a function that draws one of a fixed shape from a generator.
        step_budget: The most that one step spends, on average.
        reward: "preference", "log-odds", "terminal", "opportunity-cost", "log-cost",
            "confidence", or a function of the standings before and after a step. "confidence"
            needs no true best, and is the default when there is none.
        estimator: Behind the preference: "plug-in", or "integrated" to count simulation
            uncertainty too. The default is "plug-in" unless a confidence is needed, or on the
            posterior design.
        stop_confidence: End once the leader's integrated preference reaches this.
        render_mode: "ansi" or "rgb_array".
    """

    metadata = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}  # noqa: RUF012
    takes_any_shape = False
    """Set where no one reads this environment's spaces, so that drawn problems may differ."""

    def __init__(
        self,
        problem: Problem | ProblemDrawer,
        *,
        step_budget: float = DEFAULT_STEP_BUDGET,
        reward: str | RewardFunction | None = None,
        estimator: str | None = None,
        stop_confidence: float | None = None,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            require_known("render mode", render_mode, self.metadata["render_modes"])
        if stop_confidence is not None:
            require_fraction("stop_confidence", stop_confidence)
        self.render_mode, self.stop_confidence = render_mode, stop_confidence
        self._step_budget = require_positive("step_budget", step_budget)
        self._draw_problem = problem if callable(problem) else None
        self._load(problem(np.random.default_rng(0)) if callable(problem) else problem)
        self._choose_reward(reward, estimator)
        self._estimator = estimator
        self._shape = self._current_shape()
        self.action_space = gym.spaces.Box(0.0, 1.0, (self.description.action_size,), np.float32)
        self.observation_space = self._blank_ledger.observation_space()
        self._seeded = SeededGenerator()
        self._running = self._started = False

    def _load(self, problem: Problem) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"Expected a Problem, not {problem!r:.60}.")
        if problem.simulate is None:
            raise InputError("An environment needs a problem with a simulate function.")
        self.problem = problem
        self.description = self._describe(problem)
        supply = np.array([supply_of(source) for source in problem.sources], dtype=float)
        self._blank_ledger = new_ledger(problem, self.description, supply)
        self._blank_ledger.initial_order()  # It refuses a budget that is too small.

    def _describe(self, problem: Problem) -> Description:
        return describe(problem, self._step_budget)

    @property
    def draws_problems(self) -> bool:
        return self._draw_problem is not None

    def _current_shape(self) -> tuple[Any, ...]:
        description = self.description
        return (
            description.cell_shape,
            description.n_sources,
            description.points.shape,
            len(description.limits),
        )

    def _choose_reward(self, reward: str | RewardFunction | None, estimator: str | None) -> None:
        self.reward_function = reward if callable(reward) else None
        reward = "confidence" if callable(reward) else reward
        if reward in ("opportunity-cost", "log-cost") and self.problem.true_means is None:
            raise InputError(f"The reward {reward!r} needs the problem's `mean` and truth.")
        if reward == "log-cost" and not self.description.follows_posterior:
            raise InputError("The reward 'log-cost' needs the posterior design.")
        has_best = self.problem.true_best is not None
        self.reward_name = reward or ("preference" if has_best else "confidence")
        require_known("reward", self.reward_name, VALUES)
        if self.reward_name != "confidence" and not has_best:
            raise InputError(
                f"The reward {reward!r} needs the problem's `best`; 'confidence' does not."
            )
        needs_confidence = self.reward_name == "confidence" or self.stop_confidence is not None
        follows = self.description.follows_posterior
        estimator = estimator or ("integrated" if needs_confidence or follows else "plug-in")
        require_known("estimator", estimator, ["plug-in", "integrated"])
        if needs_confidence and estimator == "plug-in":
            raise InputError(
                "A confidence needs estimator='integrated': a plug-in one is too sure."
            )
        if follows and estimator == "plug-in":
            raise InputError("The plug-in estimator needs a fixed design, with bounds or a grid.")
        self._new_belief: Any = PlugInBelief if estimator == "plug-in" else model_for

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        for name in options or {}:
            require_known("reset option", name, ["minari_autoseed"])
        super().reset(seed=seed)
        self._running = self._started = False
        # One draw per episode, so that an episode does not depend on how the last was played.
        self._entropy = entropy = episode_entropy(self.np_random)
        stream = partial(episode_stream, entropy)
        if self._draw_problem is not None:
            told_draws = self.problem.tells_draws
            self._load(self._draw_problem(stream(PROBLEM_KEY)))
            if self._current_shape() != self._shape and not self.takes_any_shape:
                raise InputError("Drawn problems must agree in solutions, sources and design size.")
            if self.takes_any_shape:  # The design may differ too.
                self._choose_reward(self.reward_function or self.reward_name, self._estimator)
            # The room for observations depends on their cost, and only some problems tell draws.
            if self.description.space.raw or self.problem.tells_draws != told_draws:
                self.observation_space = self._blank_ledger.observation_space()
        self._simulator_rng, self._rounding_rng = stream(1), stream(2)
        self._streams = [Stream(s, stream(3 + n)) for n, s in enumerate(self.problem.sources)]
        self.ledger = self._blank_ledger.blank_copy()
        self._centring = Centring(self.description.space)
        observations, cells = self.ledger.initial_order()
        # Data come first here, so that the first runs are made where θ plausibly is.
        self._observe(observations)
        if len(cells):
            self._record(self._simulate(self.ledger.place(cells, entropy)))
        self.belief: PlugInBelief | Model = self._new_belief(self.description)
        self.belief.update(self.ledger.observation())
        self._uniform = self._rounding_rng.random()
        reward, spent = self.reward_function or self.reward_name, self.ledger.spent
        self.referee = Referee(self.problem, reward, self.belief, spent)
        self._running = self._started = True
        return self.ledger.observation(), self._info()

    def step(self, action: Action) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._running:
            state = "has ended" if self._started else "has not begun"
            raise EpisodeError(f"The episode {state}: call reset() before step().")
        ledger = self.ledger
        # The initial design may use the whole budget; a Gymnasium episode still has one step.
        if not ledger.exhausted:
            self._buy(action)
            # The other beliefs compare an observation with the one before.
            self.belief.update(ledger.observation(borrowed=self._new_belief is PlugInBelief))
        self._running = not ledger.exhausted  # Also if a user's reward function now fails.
        reward, terminated = self.referee.judge(
            self.belief, ledger.spent, ledger.exhausted, self.stop_confidence
        )
        self._running = not terminated
        return ledger.observation(), reward, terminated, False, self._info()

    def _buy(self, action: Action) -> None:
        """Nothing is recorded until all that can fail has succeeded."""
        ledger = self.ledger
        observations, cells = purchase(
            self.description, action, ledger.budget_left, ledger.observations_left, self._uniform
        )
        runs = ledger.place(cells, self._entropy) if len(cells) else None
        state = self._simulator_rng.bit_generator.state
        try:
            made = None if runs is None else self._simulate(runs)
            self._observe(observations)
        except BaseException:
            self._simulator_rng.bit_generator.state = state
            raise
        if made is not None:
            self._record(made)
        self._uniform = self._rounding_rng.random()

    def _simulate(self, runs: Runs) -> _Made:
        log = DrawLog(self.description.space, runs.thetas) if self.problem.tells_draws else None
        if runs.blocks is None or not self.description.common_random_numbers:
            outputs = simulate(self.problem, runs, self._simulator_rng, log)
        else:
            seeds = block_seeds(self._entropy, runs.blocks)
            outputs = simulate_blocks(self.problem, runs, seeds, self._seeded, log)
        if self.problem.true_means is None:  # Exact means would have settled what % stands for.
            require_shares(self.problem.parsed_constraints, outputs[1:])
        if log is None:
            return _Made(runs, outputs, self._centring)
        runs = runs._replace(drawn=log.finish())
        centring = self._centring.with_runs(runs, log.reported)
        centring.require()
        return _Made(runs, outputs, centring)

    def _record(self, made: _Made) -> None:
        self.ledger.record_runs(made.runs, made.outputs)
        self._centring = made.centring

    def _observe(self, counts: Ints) -> None:
        if any(counts.tolist()):
            bought, streams = self.ledger.bought, self._streams
            totals = next_totals(streams, bought, counts)
            added = {n: streams[n].kept.part(bought[n], counts[n]) for n in self.ledger.samples}
            self.ledger.record_observations(counts, totals, added)

    def _info(self) -> dict[str, Any]:
        chosen = None if self._running else recommendation(self.belief)
        return outcome(self.problem, self.ledger.spent, chosen)

    def preference(self) -> Floats:
        """(k,): the environment's estimate of each solution's posterior preference."""
        return self.belief.preference().copy()

    def value(self) -> float:
        """What the rewards are changes of. It uses the true best, so it is not for agents."""
        return VALUES[self.reward_name](self.belief, self.problem)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if not self._started:
            raise EpisodeError("There is nothing to render before reset().")
        from . import rendering

        view = rendering.Snapshot(self.problem, self.ledger, self.preference())
        return rendering.as_text(view) if self.render_mode == "ansi" else rendering.as_image(view)


def env_options() -> list[str]:
    return [name for name in option_names(AllocationEnv) if name != "problem"]
