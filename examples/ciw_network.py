"""Split seven clerks between two desks of a Ciw network, where some customers come back.

Needs `pip install ciw`.
"""

import ciw

from osar_env import Problem, Source, evaluate
from osar_env.families import Bernoulli, Exponential

MINUTES = 150


def simulate(clerks, theta, rng):
    gap, first, second, returning = theta.tolist()
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1 / gap), None],
        service_distributions=[ciw.dists.Exponential(1 / first), ciw.dists.Exponential(1 / second)],
        routing=[[0.0, 1.0], [returning, 0.0]],
        number_of_servers=list(clerks),
    )
    ciw.seed(int(rng.integers(2**31)))  # Ciw has one global generator.
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(MINUTES)
    return sum(node.number_of_individuals for node in simulation.transitive_nodes)


problem = Problem(
    solutions=[(first, 7 - first) for first in range(2, 6)],
    sources=[
        Source("arrivals", Exponential(), truth=1.0),
        Source("first desk", Exponential(), truth=1.7),
        Source("second desk", Exponential(), truth=2.7),
        Source("returns", Bernoulli(), truth=0.15),
    ],
    simulate=simulate,
    budget=600,
    best=1,  # The loads are 2.0 and 3.2, so only three and four clerks keep both desks stable.
)

if __name__ == "__main__":
    (result,) = evaluate(problem, "descent", runs=3, jobs=1)
    print(f"descent: PCS {result['pcs']:.2f}")
