"""Error descent: spend where the chance of a wrong answer falls fastest."""

from dataclasses import dataclass

import numpy as np

from osar_env import Action, Agent, Belief, Description, InputError, Observation


@dataclass
class Pace:
    """On the posterior design. Chosen on training problems: see `benchmarks/tuning.py`."""

    first_observations: float = 100.0
    first_data_share: float = 0.12
    """Before any run, each source gets that many observations, within this share of the budget."""
    most_first_data_share: float = 0.3
    """Many solutions lie closer together, so beyond `block_width` both grow, up to this share."""
    first_blocks: float = 6.0
    first_run_share: float = 0.06
    """The first batch runs every solution that often, within this share of the budget."""
    census_share: float = 0.3
    """Solutions with no factors are each run once in it, if that costs at most this share."""
    growth: float = 0.3
    """Each later batch is at least this share of all that was spent before it."""
    last_share: float = 0.08
    """Of the budget, in the last batch."""
    data_lead: float = 1.4
    """Data are bought this many times as fast as their share, since later runs gain from them."""
    least_run_share: float = 0.4
    trusted_runs: float = 300.0
    """Runs get that share of a batch until there are this many, since few may hide rare events."""
    block_width: float = 8.0
    """With more contenders than this, a batch is cut into steps that each run a sample of them."""
    most_steps: float = 6.0


PACE = Pace()
_ROUND_GROWTH = 1.5
"""In a study, whose rounds take days."""


class Descent(Agent):
    """The recommended agent: spends where the chance of a wrong answer falls fastest.

    Args:
        steps: Plan about this many times, with smaller batches if the budget is small.
        exploration: The share of the budget that goes evenly to every source and solution,
            whatever the model says. It makes the agent consistent.
    """

    belief: Belief
    design = "posterior"
    skips_initial_runs = True

    def __init__(self, steps: int = 25, exploration: float = 0.02) -> None:
        if isinstance(steps, bool) or not (isinstance(steps, int | np.integer) and steps >= 1):
            raise InputError(f"steps must be a whole number of at least 1, not {steps!r}.")
        if not (isinstance(exploration, float | np.floating) and 0 < exploration < 1):
            raise InputError(f"exploration must lie between 0 and 1, not {exploration!r}.")
        self.steps, self.exploration = int(steps), float(exploration)

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self._starting_budget: float | None = None
        self._steps_left = 0

    def act(self, observation: Observation) -> Action:
        description = self.description
        if self._starting_budget is None:
            self._starting_budget = observation["budget_left"][0]
        if not description.follows_posterior:
            batch = min(description.step_budget, self._starting_budget / self.steps)
            worth = self.belief.worth()
            available, explored = observation["observations_left"] > 0, self.exploration * batch
            on_data, on_runs = worth.split(batch - explored, available)
            runs = self.belief.cells(on_runs, worth.columns)
            runs += self.belief.cells(np.full(len(runs), explored / 2 / len(runs)))
            on_data += available * (explored / 2 / len(available))
            return description.action(on_data / description.costs, runs)
        if not self._steps_left or description.in_rounds:
            self._plan(observation)
        self._steps_left -= 1
        # Contenders are rounded alike, to share their blocks; of the rest, a sample joins them.
        uniforms = np.where(self._runs < 1, self.rng.random(len(self._runs)), self.rng.random())
        runs = np.floor(self._runs + uniforms)
        runs[self._leader] = runs.max()
        if description.in_rounds and description.baseline is not None:
            # The report compares with it, on the same seeds.
            runs[description.baseline] = max(runs[description.baseline], np.ceil(runs.max() / 3))
        return description.action(self._on_data / description.costs, runs[:, None])

    def _plan(self, observation: Observation) -> None:
        """Choose the next batch, and cut it into equal steps."""
        description, belief = self.description, self.belief
        left, k = observation["budget_left"][0], description.n_solutions
        has_factors = description.factors.shape[1] > 0
        on_data, on_runs = self._first_data(observation), np.zeros(k)
        self._leader = int(self.rng.integers(k))
        if observation["counts"].any():
            on_data, on_runs = self._batch(observation)
            self._leader = belief.recommendation()
        elif description.in_rounds or not on_data.any():  # A round is too dear for data alone.
            most = max(PACE.first_run_share * description.budget, 2 * min(k, PACE.block_width))
            if not has_factors and k <= PACE.census_share * description.budget:
                most = max(most, k)
            most = min(most, description.step_budget * 0.8) if description.in_rounds else most
            on_runs += min(PACE.first_blocks, most / k, left / k)
            on_runs = np.where(on_runs < 1, on_runs, on_runs.round())
            room = max(description.step_budget - on_runs.sum(), 0)
            on_data *= min(room / (on_data.sum() + 1e-300), 1)
        contenders = on_runs.sum() ** 2 / (on_runs @ on_runs + 1e-300)
        samples = min(min(contenders, on_runs.sum()) / PACE.block_width, PACE.most_steps)
        samples *= has_factors  # Only a shared seed lets other solutions be compared closely.
        steps = np.ceil((on_data.sum() + on_runs.sum()) / description.step_budget - 1e-9)
        self._steps_left = 1 if description.in_rounds else int(max(samples, steps, 1))
        self._on_data, self._runs = on_data / self._steps_left, on_runs / self._steps_left

    def _first_data(self, observation: Observation) -> np.ndarray:
        """(L,): what to spend so that the first runs are made near θ₀."""
        description = self.description
        # A study has rounds in which to ask for more, and its data take days.
        crowd = 1.0 if description.in_rounds else max(description.n_solutions / PACE.block_width, 1)
        share = min(PACE.first_data_share * (1 + np.log(crowd) / 2), PACE.most_first_data_share)
        each = share * description.budget / max(description.n_sources, 1)
        enough = np.minimum(PACE.first_observations * crowd, each / description.costs)
        wanted = np.floor(enough - observation["source_totals"][:, 0])
        wanted = np.minimum(wanted, observation["observations_left"]).clip(0)
        is_first = self._starting_budget == observation["budget_left"][0]
        return np.asarray(is_first * wanted * description.costs)

    def _batch(self, observation: Observation) -> tuple[np.ndarray, np.ndarray]:
        """(L,) spending on data and (k,) runs: a part of the best use of all that is left."""
        description, worth = self.description, self.belief.worth()
        left, available = observation["budget_left"][0], observation["observations_left"] > 0
        growth = _ROUND_GROWTH if description.in_rounds else PACE.growth * 25 / self.steps
        batch = max(growth * (description.budget - left), 2 * PACE.block_width)
        # Batches shrink again at the end, so that a late change of leader is still checked.
        batch = min(
            batch, max(left / 2, PACE.last_share * description.budget, 2 * PACE.block_width)
        )
        batch = left if left < 1.3 * batch else batch
        batch = min(batch, description.step_budget) if description.in_rounds else batch
        share = worth.split(left, available)[0].sum() / max(left, 1e-300)
        least_runs = min(
            PACE.least_run_share * batch, max(PACE.trusted_runs - observation["counts"].sum(), 0)
        )
        amount = min(PACE.data_lead * share * batch, share * left, batch - least_runs)
        amount = amount if left >= 2 else left * available.any()
        on_data = np.zeros(len(available))
        if available.any():
            on_data = worth._replace(runs=0 * worth.runs).split(amount, available)[0]
            on_data += self.exploration / 2 * batch * available / len(available)
        on_runs = worth.split(batch - amount, 0 * available)[1]
        on_runs += self.exploration / 2 * batch / len(on_runs)
        return on_data, on_runs
