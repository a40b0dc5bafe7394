"""A control with no belief: data first, then successive halving on shared seeds."""

import numpy as np

from osar_env import Action, Agent, Description, InputError, Observation, UnsuitableAgentError


class Halving(Agent):
    """Buys data evenly, then runs all solutions and drops the worse half, round by round.

    Args:
        data_share: Of the whole budget. The sources get equal parts.
    """

    design = "posterior"
    skips_initial_runs = needs_posterior_design = True

    def __init__(self, data_share: float = 0.5) -> None:
        if not (isinstance(data_share, float | np.floating) and 0 < data_share < 1):
            raise InputError(f"data_share must lie between 0 and 1, not {data_share!r}.")
        self.data_share = float(data_share)

    def reset(self, description: Description, seed: int | None = None) -> None:
        if not description.follows_posterior:
            raise UnsuitableAgentError(
                "halving compares solutions on shared seeds, which needs design='posterior'. "
                "On a fixed design, use two-stage or descent."
            )
        super().reset(description, seed)
        k = description.n_solutions
        self._alive = self.rng.permutation(k)
        self._sums, self._counts, self._seen = np.zeros(k), np.zeros(k), -1.0
        self._excess, self._squares = np.zeros((2, k, len(description.limits)))
        """Sums of how far each constrained output lay beyond its bound, and of their squares."""
        self._rounds = 0
        """Those still to come, this one included; 0 until the runs begin."""
        self._blocks = 0
        """What each solution that is alive will have had when this round ends."""

    def observe(self, observation: Observation) -> None:
        total = observation["counts"].sum()
        if self._rounds and total > self._seen:
            made = observation["run_solutions"] >= 0
            solutions = observation["run_solutions"][made].astype(int)
            np.add.at(
                self._sums, solutions, self.description.sign * observation["run_outputs"][made]
            )
            np.add.at(self._counts, solutions, 1)
            for n, (sign, bound) in enumerate(self.description.limits):
                excess = (
                    sign * (observation["run_constrained"][made, n] - bound) / (abs(bound) or 1)
                )
                np.add.at(self._excess[:, n], solutions, excess)
                np.add.at(self._squares[:, n], solutions, excess**2)
        self._seen = total

    def act(self, observation: Observation) -> Action:
        self.observe(observation)
        description, left = self.description, observation["budget_left"][0]
        runs = np.zeros(description.cell_shape)
        if (wanted := self._data(observation)).any():
            return description.action(wanted, runs)
        if self._counts[self._alive].min() >= self._blocks:
            self._start_round(left)
        owed = self._blocks - self._counts[self._alive]
        # A step that cannot hold a whole block holds a part, with a seed of its own.
        behind = self._alive[owed == owed.max()][: max(int(description.step_budget), 1)]
        runs[behind, 0] = max(min(owed.max(), description.step_budget // len(behind)), 1)
        return description.action(wanted, runs)

    def _data(self, observation: Observation) -> np.ndarray:
        description = self.description
        enough = (
            self.data_share * description.budget / max(description.n_sources, 1) / description.costs
        )
        wanted = np.floor(enough - observation["source_totals"][:, 0])
        return np.asarray(np.minimum(wanted, observation["observations_left"]).clip(0))

    def _start_round(self, left: float) -> None:
        if not self._rounds:
            # With too few runs for all, a random part of the solutions plays.
            self._alive = self._alive[: max(int(left // 2), 2)]
            self._rounds = int(np.ceil(np.log2(len(self._alive))))
        elif self._rounds > 1:
            # Those that may be feasible take turns with those that look so.
            turns = np.column_stack([self._ranked(), self._ranked(benefit=1.0)]).ravel()
            self._alive = np.array(list(dict.fromkeys(turns)))[: (len(self._alive) + 1) // 2]
            self._rounds -= 1
        size = len(self._alive)
        self._blocks += max(int(min(np.ceil(left / self._rounds / size), left // size)), 1)

    def _ranked(self, benefit: float = 0.0) -> np.ndarray:
        """The feasible first. A constrained mean gets a `benefit` of so many standard errors."""
        alive, counts = self._alive, self._counts[self._alive, None].clip(1)
        excess = self._excess[alive] / counts
        errors = np.sqrt((self._squares[alive] / counts - excess**2).clip(0) / counts)
        violations = (excess - benefit * errors).clip(0).sum(axis=1)
        keys = self._sums[alive] / counts[:, 0], violations, self._counts[alive] == 0
        return np.asarray(alive[np.lexsort(keys)])

    def recommend(self, observation: Observation) -> int:
        """The best mean among those still alive."""
        self.observe(observation)
        return int(self._ranked()[0])
