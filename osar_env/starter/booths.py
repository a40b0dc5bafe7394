"""How many ticket booths? The problem file of docs/studies.md.

observations.csv is generated: customers often come in groups, and one in eight needs far longer
than the rest. Its first 50 rows play the data in hand, and the others what is collected later.
"""

import heapq
from pathlib import Path

from osar_env import Problem, Source
from osar_env.data import read_observations

DATA = Path(__file__).with_name("observations.csv")
CUSTOMERS = 200
BOOTH_COST = 12.0  # In seconds of mean waiting time.


def simulate(booths, inputs):
    arrivals, free_at, waited = inputs["arrivals"].draw(CUSTOMERS).cumsum(), [0.0] * booths, 0.0
    for arrival, service in zip(arrivals, inputs["service"].draw(CUSTOMERS), strict=True):
        waited += max(free_at[0] - arrival, 0.0)
        heapq.heapreplace(free_at, max(free_at[0], arrival) + service)
    return BOOTH_COST * booths + waited / CUSTOMERS


gaps, services = (read_observations(DATA, column)[:50] for column in ("gap", "service"))
problem = Problem(
    solutions=[2, 3, 4],
    sources=[
        Source("arrivals", cost=2, observations=gaps),
        Source("service", cost=2, observations=services),
    ],
    simulate=simulate,
    budget=1000,
)
