"""A SimPy model as the simulator: how many repairers should look after twelve machines?

Needs `pip install simpy`.
"""

import simpy

from osar_env import Problem, Source, evaluate
from osar_env.families import Exponential

MACHINES, HOURS = 12, 400
WAGE, DOWNTIME_COST = 1.0, 1.5  # Per hour.


def simulate(repairers, theta, rng):
    mean_life, mean_repair = theta
    shop = simpy.Environment()
    crew, downtimes = simpy.Resource(shop, repairers), []

    def machine():
        while True:
            yield shop.timeout(rng.exponential(mean_life))
            failed = shop.now
            with crew.request() as turn:
                yield turn
                yield shop.timeout(rng.exponential(mean_repair))
            downtimes.append(shop.now - failed)

    for _ in range(MACHINES):
        shop.process(machine())
    shop.run(HOURS)
    return WAGE * repairers + DOWNTIME_COST * sum(downtimes) / HOURS


problem = Problem(
    solutions=[1, 2, 3, 4],
    sources=[
        Source("life", Exponential(), cost=3, truth=40),
        Source("repair", Exponential(), truth=4),
    ],
    simulate=simulate,
    budget=600,
    best=1,  # Two repairers, by the steady state of the machine-repair model.
)

if __name__ == "__main__":
    (result,) = evaluate(problem, "descent", runs=3, jobs=1)
    print(f"descent: PCS {result['pcs']:.2f}")
