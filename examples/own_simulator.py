"""Your own simulator: a discrete-event queue whose output variance is unknown. Try:

osar evaluate --problem examples/own_simulator.py:problem --agent descent --runs 20
"""

import heapq

from osar_env import Problem, Source, evaluate
from osar_env.families import Exponential

CUSTOMERS = 100
WAGE = 12.0  # What a server costs, in seconds of mean waiting time.


def simulate(servers, theta, rng):
    """Serve customers first come, first served. Returns wages plus the mean wait."""
    mean_gap, mean_service = theta
    arrivals = rng.exponential(mean_gap, CUSTOMERS).cumsum().tolist()
    services = rng.exponential(mean_service, CUSTOMERS).tolist()
    free_at, waited = [0.0] * servers, 0.0
    for arrival, service in zip(arrivals, services, strict=True):
        start = max(arrival, free_at[0])
        heapq.heapreplace(free_at, start + service)
        waited += start - arrival
    return WAGE * servers + waited / CUSTOMERS


problem = Problem(
    solutions=[2, 3, 4],
    sources=[
        Source("arrivals", Exponential(), grid=[17, 20, 23, 26, 29], cost=2.0, truth=23.0),
        Source("service", Exponential(), grid=[26, 30, 34, 38, 42], truth=34.0),
    ],
    simulate=simulate,
    budget=1000,
    best=1,  # Three servers. Scoring needs it; an environment or a study does not.
)

if __name__ == "__main__":
    for result in evaluate(problem, ["descent", "osar+"], runs=20, jobs=1):
        print(f"{result['agent']}: PCS {result['pcs']:.2f}")
