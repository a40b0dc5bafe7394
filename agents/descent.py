"""Error descent: spend where the chance of a wrong answer falls fastest."""

import numpy as np

from osar_env.errors import require_count, require_fraction
from osar_env.numeric import Action, Flags, Floats, Observation, compiled
from osar_env.value.process_slopes import error_slopes

from .integrated import IntegratedAgent

_PORTIONS = 25


class Descent(IntegratedAgent):
    """The recommended agent: spends where the chance of a wrong answer falls fastest.

    Args:
        steps: Plan at least this many times, with smaller batches if the budget is small.
        exploration: The share of the budget that goes evenly to every source, and to every
            solution at the MAP, whatever the model says. It makes the agent consistent.
    """

    def __init__(self, steps: int = 25, exploration: float = 0.02) -> None:
        self.steps = require_count("steps", steps)
        self.exploration = require_fraction("exploration", exploration)

    def act(self, observation: Observation) -> Action:
        self.observe(observation)
        description, sites = self.description, self.belief.sites
        batch = min(description.step_budget, self.belief.starting_budget / self.steps)
        slopes = error_slopes(description, self.belief)
        n_sources, n_solutions = description.n_sources, description.n_solutions
        available = observation["observations_left"] > 0
        explored = self.exploration * batch
        spending = fill(slopes.values, slopes.saturations, available, batch - explored)
        runs = np.zeros(description.cell_shape)
        runs[np.arange(n_solutions), sites.columns[slopes.candidates]] = spending[n_sources:]
        runs[:, sites.columns[sites.mode]] += explored / 2 / n_solutions
        on_data = spending[:n_sources] + available * (explored / 2 / n_sources)
        return description.action(on_data / description.costs, runs)


@compiled
def fill(values: Floats, saturations: Floats, available: Flags, amount: float) -> Floats:
    """Give out `amount` in portions, each to the option whose slope is then steepest."""
    usable = np.ones(len(values))
    usable[: len(available)] = available
    slopes = values * usable
    if not slopes.max() > 0:  # No error is left that the model can see.
        return np.asarray(usable * amount / usable.sum())
    spending = np.zeros(len(values))
    for _ in range(_PORTIONS):
        option = np.argmax(slopes)
        spending[option] += amount / _PORTIONS
        slopes[option] = values[option] / (1.0 + spending[option] * saturations[option]) ** 2
    return spending
