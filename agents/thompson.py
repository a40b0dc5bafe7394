"""Top-two Thompson sampling, over data and runs."""

import numpy as np

from osar_env import Action, Agent, Belief, Description, Observation, UnsuitableAgentError

_WORLDS, _PAIRS = 60, 10


class Thompson(Agent):
    """Draws two worlds with different winners, and buys what best tells them apart for its cost."""

    belief: Belief
    design = "posterior"

    def reset(self, description: Description, seed: int | None = None) -> None:
        if description.limits or not description.n_sources:
            raise UnsuitableAgentError("thompson needs a source, and no constraints. Use descent.")
        # This declines a family that has no sufficient statistics, and so no divergence here.
        description.space.coefficients(np.empty((0, description.space.dimension)))
        super().reset(description, seed)

    def act(self, observation: Observation) -> Action:
        description, belief = self.description, self.belief
        thetas = belief.draws(_WORLDS, self.rng)
        expected, drawn = belief.predict(thetas), belief.draw_means(thetas, self.rng)
        errors, losses = drawn - expected.means, description.sign * drawn
        on_data, runs = np.zeros(description.n_sources), np.zeros(description.n_solutions)
        portion = min(description.step_budget, description.budget / 25) / _PAIRS
        for first in range(_PAIRS):
            # Redrawing can take for ever, so the challenger is the first world in which another
            # solution wins, or else the one in which that comes closest.
            leader = losses[:, first].argmin()
            others = np.delete(np.arange(len(runs)), leader)
            leads = np.roll(losses[others].min(axis=0) - losses[leader], -6 * first)
            second = (int(leads.clip(0).argmin()) + 6 * first) % _WORLDS
            pair = [leader, others[losses[others, second].argmin()]]
            # What tells two worlds apart is the KL divergence of what it would show in each.
            by_data = description.space.divergences(thetas[first], thetas[[second]])[:, 0]
            by_data *= (observation["observations_left"] > 0) / description.costs
            shifts = (errors[pair, first] - errors[pair, second]) / expected.noise[pair, first]
            by_runs = 0.5 * shifts**2
            if by_data.max() > by_runs.mean():
                on_data[by_data.argmax()] += portion
            else:
                runs[pair] += portion / 2
        return belief.action(on_data / description.costs, runs)
