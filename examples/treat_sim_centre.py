"""Staff treat-sim's urgent-care centre, a published SimPy model that seeds its own streams.

Needs `pip install treat-sim`.
"""

from treat_sim.model import Scenario, single_run

import osar_agents
from osar_env import AllocationEnv, Problem, Source
from osar_env.families import Bernoulli, Exponential, Normal

ROOM_COST = 15.0  # In minutes of a patient's stay.


def simulate(rooms, theta, rng):
    triage_mean, exam_mean, trauma_share = theta.tolist()
    scenario = Scenario(
        n_triage=2,
        n_reg=2,
        triage_mean=triage_mean,
        exam_mean=exam_mean,
        prob_trauma=trauma_share,
        **rooms,
    )
    # A seed drawn from `rng` is the same for every solution in a block.
    results = single_run(scenario, random_no_set=int(rng.integers(2**31)))
    return ROOM_COST * sum(rooms.values()) + results["05_total_time(non-trauma)"].item()


problem = Problem(
    solutions=[
        {"n_exam": exam, "n_cubicles_1": cubicles} for exam in (3, 4, 5) for cubicles in (2, 3)
    ],
    sources=[
        Source("triage", Exponential(), truth=3.0),
        Source("examination", Normal(variance=3), truth=16.0, cost=2),
        Source("trauma", Bernoulli(), truth=0.12, cost=0.5),
    ],
    simulate=simulate,
    budget=400,
)

if __name__ == "__main__":
    env, agent = AllocationEnv(problem), osar_agents.make("descent")
    (observation, _), terminated = env.reset(seed=0), False
    agent.reset(env.description, seed=0)
    while not terminated:
        observation, _, terminated, _, _ = env.step(agent.act(observation))
    chosen = problem.solutions[agent.recommend(observation)]
    print(f"Recommended {chosen} with confidence {agent.confidence(observation):.2f}")
