"""Algorithm 1 in plain NumPy and SciPy, for exponential sources with a flat prior."""

import numpy as np
from scipy.optimize import linprog
from scipy.special import softmax

from osar_env import Agent


def solve_program(divergences, rates, floor):
    """The primal program, dense, by HiGHS. Returns (value, β, α)."""
    n_sources, n_points = divergences.shape
    gains = np.hstack([divergences.T, np.eye(n_points, len(rates)) * rates])
    unit = gains.max(axis=1).min() or 1.0
    options = gains.shape[1]
    result = linprog(
        [-1] + [0] * options,
        A_ub=np.hstack([np.ones((n_points, 1)), -gains / unit]),
        b_ub=np.zeros(n_points),
        A_eq=[[0] + [1] * options],
        b_eq=[1],
        bounds=[(0, None)] + [(floor, None)] * options,
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    return result.x[0] * unit, result.x[1 : 1 + n_sources], result.x[1 + n_sources :]


def bold(means, variances, counts):
    best = means.argmin()
    rivals = np.arange(len(means)) != best
    balance = counts**2 / variances
    if balance[best] < balance[rivals].sum():
        return best
    scores = (means - means[best]) ** 2 / (variances / counts + variances[best] / counts[best])
    return np.where(rivals, scores, np.inf).argmin()


class PlainOsar(Agent):
    batch = 50

    def beliefs(self, observation):
        sizes, sums, _ = observation["source_totals"].T
        points = self.description.points
        log_likelihoods = -sizes * np.log(points) - sums / points
        posterior = softmax(log_likelihoods.sum(axis=1))
        mode = posterior.argmax()
        winners = observation["means"].argmin(axis=0)
        leader = np.bincount(winners, posterior).argmax()
        return mode, winners, leader, ((log_likelihoods[mode] - log_likelihoods) / sizes).T

    def act(self, observation):
        description = self.description
        means, variances, counts = (observation[key] for key in ("means", "variances", "counts"))
        mode, winners, leader, divergences = self.beliefs(observation)
        noise = variances / (counts / counts.sum(axis=0))
        pairwise = (means - means[leader]) ** 2 / (2 * (noise + noise[leader]))
        rates = np.delete(pairwise, leader, axis=0).min(axis=0) * (winners == leader)
        if winners[mode] == leader:
            per_cost = divergences / description.costs[:, None]
            _, beta, alpha = solve_program(per_cost, rates, description.min_share)
        else:
            share = 1 / (description.n_sources + 1)
            beta, alpha = np.full(description.n_sources, share), share * np.eye(len(rates))[mode]
        bought = self.rng.binomial(self.batch, beta / description.costs)
        planned, self.tied_points = counts.copy(), []
        for b, runs in enumerate(self.rng.binomial(self.batch, alpha)):
            for _ in range(runs):
                balance = np.sort(planned[:, b] ** 2 / variances[:, b])
                if abs(balance[-1] / balance[:-1].sum() - 1) < 1e-12:
                    self.tied_points.append(b)
                planned[bold(means[:, b], variances[:, b], planned[:, b]), b] += 1
        return description.action(bought, planned - counts)

    def recommend(self, observation):
        return int(self.beliefs(observation)[2])
