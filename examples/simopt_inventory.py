"""SimOpt's (s, S) inventory model as the simulator, through a small adapter.

Needs `pip install simoptlib`, which holds NumPy below 2.4.
"""

from dataclasses import dataclass

from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.models.sscont import SSCont

import osar_agents
from osar_env import AllocationEnv, Problem, Source
from osar_env.families import Exponential, Poisson


@dataclass(frozen=True)
class SimOptSimulator:
    """A solution is a dict of factors, θ fills `parameters`, and `responses` are summed."""

    model: type
    parameters: tuple[str, ...]
    responses: tuple[str, ...]

    def __call__(self, solution, theta, rng):
        factors = solution | dict(zip(self.parameters, theta.tolist(), strict=True))
        # SimOpt ignores a factor that it does not know, so a misspelt one would go unnoticed.
        if unknown := factors.keys() - self.model.specifications.keys():
            raise ValueError(f"{self.model.__name__} has no factor {sorted(unknown)}")
        model = self.model(fixed_factors=factors)
        seeds = rng.integers(1, 2**31, (model.n_rngs, 6)).tolist()
        model.before_replicate([MRG32k3a(tuple(seed)) for seed in seeds])
        responses, _ = model.replicate()
        return sum(responses[name] for name in self.responses)


problem = Problem(
    solutions=[{"s": s, "S": s + 100} for s in range(250, 951, 100)],
    sources=[
        Source("demand", Exponential(), truth=100),
        Source("lead time", Poisson(), cost=4, truth=6),
    ],
    simulate=SimOptSimulator(
        SSCont,
        ("demand_mean", "lead_mean"),
        ("avg_backorder_costs", "avg_order_costs", "avg_holding_costs"),
    ),
    budget=1500,
)

if __name__ == "__main__":
    env, agent = AllocationEnv(problem), osar_agents.make("descent")
    (observation, _), terminated = env.reset(seed=0), False
    agent.reset(env.description, seed=0)
    while not terminated:
        observation, _, terminated, _, _ = env.step(agent.act(observation))
    chosen = problem.solutions[agent.recommend(observation)]
    print(f"Recommended {chosen} with confidence {agent.confidence(observation):.2f}")
