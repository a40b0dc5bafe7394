"""What a practitioner might do: data with half of the budget, and then Optuna on the rest.

It needs `pip install optuna`. Optuna buys no data and shares no seeds, so each trial is on its own.

osar leaderboard --agent optuna=examples/optuna_agent.py:DataThenOptuna --runs 100
"""

import numpy as np
import optuna

from osar_env import Agent

optuna.logging.set_verbosity(optuna.logging.WARNING)


class DataThenOptuna(Agent):
    design, skips_initial_runs, least_step_budget = "posterior", True, 3000

    def __init__(self, trials=30):
        self.trials = trials

    def reset(self, description, seed=None):
        super().reset(description, seed)
        sampler = optuna.samplers.TPESampler(seed=int(self.rng.integers(2**32)))
        self.study, self.waiting, self.has_data = optuna.create_study(sampler=sampler), None, False

    def suggest(self, trial):
        """The solution nearest to a point in the factors, or one of the labels."""
        factors, k = self.description.factors, self.description.n_solutions
        if not factors.shape[1]:
            return trial.suggest_categorical("solution", range(k))
        point = [trial.suggest_float(f"factor {d}", 0, top) for d, top in enumerate(factors.max(0))]
        return int(((factors - point) ** 2).sum(axis=1).argmin())

    def observe(self, observation):
        if self.waiting is not None and observation["counts"].sum() > self.waiting[1]:
            outputs = observation["run_outputs"][observation["run_solutions"] >= 0]
            self.study.tell(self.waiting[0], self.description.sign * outputs.mean())
            self.waiting = None

    def act(self, observation):
        self.observe(observation)
        description, left = self.description, observation["budget_left"][0]
        is_open, runs = observation["observations_left"] > 0, np.zeros(description.cell_shape)
        if is_open.any() and (not self.has_data or left < 1):
            self.has_data = True
            spending = is_open * min(description.budget / 2, left) / is_open.sum()
            return description.action(spending / description.costs, runs)
        trial = self.study.ask()
        trial.set_user_attr("solution", solution := self.suggest(trial))
        runs[solution] = max(left // max(self.trials - trial.number, 1), 1)
        self.waiting = trial, observation["counts"].sum()
        return description.action(np.zeros(description.n_sources), runs)

    def recommend(self, observation):
        self.observe(observation)
        return self.study.best_trial.user_attrs["solution"] if observation["counts"].any() else 0
