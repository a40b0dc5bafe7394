"""The simulators that agents may be tuned on: those of `operations` and `regimes`, at any size.

Each has four functions. `draw` sets its sources and its levels, so that the nominal amounts are a
sensible choice. `exact` is a part's mean loss, and `run` its mean over the rows of `noise`. `tell`
adds up the values that this noise stands for, which are the same for every solution.
"""

import math

import numpy as np

from ...support.fast.compiling import compiled_exactly, compiled_helper
from ...support.fast.streams import Stream, below, between, log_between, uniform
from ...support.numeric import Floats
from ..operations import inventory, network, queues
from ..operations.parts import poisson_quantile
from .drawn import Drawn, add_bernoullis, add_exponentials, add_poissons
from .task import BERNOULLI, EXPONENTIAL, POISSON, Task, add_source, lay_levels

CUSTOMERS = 200
"""In one replication, over all stations."""
_MEALS, _MOST_STORMS, _EVENTS = 10, 27, 500


@compiled_exactly
def draw_queue(task: Task, stream: Stream) -> None:
    """Servers at each desk. θ is each desk's gap and service time; the loss is the mean wait."""
    task.is_whole, task.width = True, 2 * (CUSTOMERS // task.n_factors)
    gap, spread = log_between(stream, 0.1, 100), task.drift / math.sqrt(2)
    for desk in range(task.n_factors):
        load = lay_levels(task, desk, 1.0 + below(stream, 2)) * between(stream, 0.6, 0.9)
        add_source(task, EXPONENTIAL, gap, spread)
        add_source(task, EXPONENTIAL, gap * load, spread)
        task.weights[desk] /= gap


@compiled_exactly
def exact_queue(task: Task, desk: int, servers: float, theta: Floats) -> float:
    staff, own = np.full(1, int(servers)), theta[2 * desk : 2 * desk + 2].reshape(1, 2)
    return float(queues.exact_waits(staff, own, task.width // 2)[0])


@compiled_exactly
def _repeated(theta: Floats, count: int) -> Floats:
    rows = np.empty((count, len(theta)))
    for row in range(count):
        for p in range(len(theta)):
            rows[row, p] = theta[p]
    return rows


@compiled_exactly
def run_queue(desk: int, servers: float, theta: Floats, noise: Floats) -> float:
    count, own = len(noise), _repeated(theta[2 * desk : 2 * desk + 2], len(noise))
    exponentials = noise.reshape(count, noise.shape[1] // 2, 2)
    return float(queues.simulated_waits(np.full(count, int(servers)), own, exponentials).mean())


@compiled_helper
def tell_queue(desk: int, theta: Floats, noise: Floats, drawn: Drawn) -> None:
    add_exponentials(drawn, 2 * desk, theta, noise[:, 0::2])
    add_exponentials(drawn, 2 * desk + 1, theta, noise[:, 1::2])


@compiled_exactly
def draw_inventory(task: Task, stream: Stream) -> None:
    """A reorder point, and perhaps a batch. θ is the demand and the chance of a failed delivery.

    The terms are the costs of holding a unit, of a lost sale and of a delivery.
    """
    task.is_whole, task.n_parts, task.width = True, 1, 2 * inventory.DAYS
    demand = lay_levels(task, 0, 2.0 + below(stream, 2)) / between(stream, 1.3, 2.2)
    task.nominal[1] = math.ceil(demand * between(stream, 1, 2.5))
    if task.n_factors > 1:
        lay_levels(task, 1, 2.0 + below(stream, 2))
    add_source(task, POISSON, demand, task.drift)
    add_source(task, BERNOULLI, between(stream, 0.1, 0.3), 0.5)
    holding = 3 / demand
    task.terms[0, 0], task.terms[0, 1] = holding, holding * log_between(stream, 10, 60)
    task.terms[0, 2] = holding * task.nominal[1] ** 2 / (2 * demand)  # Wilson's formula, reversed.


@compiled_exactly
def _prices(task: Task, amounts: Floats) -> inventory.Prices:
    batch = amounts[1] if task.n_factors > 1 else task.nominal[1]
    return inventory.Prices(int(batch), task.terms[0, 0], task.terms[0, 1], task.terms[0, 2])


@compiled_exactly
def exact_inventory(task: Task, amounts: Floats, theta: Floats) -> float:
    points, thetas = np.full(1, int(amounts[0])), theta[:2].reshape(1, 2)
    return float(inventory.exact_costs(points, thetas, _prices(task, amounts))[0])


@compiled_exactly
def run_inventory(task: Task, amounts: Floats, theta: Floats, noise: Floats) -> float:
    points, thetas = np.full(len(noise), int(amounts[0])), _repeated(theta[:2], len(noise))
    uniforms = noise.reshape(len(noise), inventory.DAYS, 2)
    return float(inventory.simulated_costs(points, thetas, _prices(task, amounts), uniforms).mean())


@compiled_helper
def tell_inventory(theta: Floats, noise: Floats, drawn: Drawn) -> None:
    add_poissons(drawn, 0, theta, noise[:, 0::2])
    add_bernoullis(drawn, 1, theta, noise[:, 1::2])


@compiled_exactly
def draw_kitchen(task: Task, stream: Stream) -> None:
    """Portions of each dish. θ is each one's demand, and the term the cost of a hungry guest."""
    task.width = _MEALS
    for dish in range(task.n_factors):
        stock = lay_levels(task, dish, log_between(stream, 5, 500))
        task.terms[dish, 0] = lost = log_between(stream, 3, 12)
        add_source(task, EXPONENTIAL, stock / math.log1p(lost), task.drift)
        task.weights[dish] /= stock


@compiled_exactly
def exact_kitchen(task: Task, dish: int, stock: float, theta: Floats) -> float:
    short = theta[dish] * math.exp(-stock / theta[dish])
    return float(stock - theta[dish] + (1 + task.terms[dish, 0]) * short)


@compiled_exactly
def run_kitchen(task: Task, dish: int, stock: float, theta: Floats, noise: Floats) -> float:
    total = 0.0
    for exponential in noise.ravel():
        left = stock - theta[dish] * exponential
        total += max(left, -task.terms[dish, 0] * left)
    return total / noise.size


@compiled_helper
def tell_kitchen(dish: int, theta: Floats, noise: Floats, drawn: Drawn) -> None:
    add_exponentials(drawn, dish, theta, noise[:, ::1])


@compiled_exactly
def draw_rare(task: Task, stream: Stream) -> None:
    """The height of each coast's wall. θ is its storms in a year and their surge.

    A flood costs 1. The term is what each unit of surge costs besides, which may be nothing.
    """
    task.width, has_damage = 1 + _MOST_STORMS, uniform(stream) < 0.5
    task.reach, task.drift = 0.6 * task.reach, 0.6 * task.drift
    for coast in range(task.n_factors):
        height = lay_levels(task, coast, log_between(stream, 0.1, 10))
        storms = log_between(stream, 1, 3)
        surge = height / math.log(storms / log_between(stream, 0.02, 0.15))
        add_source(task, POISSON, storms, 0.35)
        add_source(task, EXPONENTIAL, surge, task.drift)
        task.terms[coast, 0] = has_damage * 0.025 / (storms * surge)


@compiled_exactly
def exact_rare(task: Task, coast: int, height: float, theta: Floats) -> float:
    storms, surge = theta[2 * coast], theta[2 * coast + 1]
    floods = storms * math.exp(-height / surge)
    return float(task.terms[coast, 0] * storms * surge - math.expm1(-floods))


@compiled_exactly
def _storms(mean: float, exponential: float) -> int:
    """More storms than there are numbers for have a chance below 1e-12."""
    return min(poisson_quantile(mean, math.exp(-exponential)), _MOST_STORMS)


@compiled_exactly
def run_rare(task: Task, coast: int, height: float, theta: Floats, noise: Floats) -> float:
    total = 0.0
    for year in noise:
        highest = 0.0
        for storm in range(_storms(theta[2 * coast], year[0])):
            surge = theta[2 * coast + 1] * year[1 + storm]
            total, highest = total + task.terms[coast, 0] * surge, max(highest, surge)
        total += highest > height
    return total / len(noise)


@compiled_helper
def tell_rare(coast: int, theta: Floats, noise: Floats, drawn: Drawn) -> None:
    for year in range(len(noise)):
        storms = _storms(theta[2 * coast], noise[year, 0])
        drawn.totals[2 * coast] += storms
        drawn.counts[2 * coast] += 1
        add_exponentials(drawn, 2 * coast + 1, theta, noise[year : year + 1, 1 : 1 + storms])


@compiled_exactly
def draw_network(task: Task, stream: Stream) -> None:
    """The speeds of a closed line's first machines. θ is five times and two chances of rework.

    The loss is minus the jobs finished in a usual service time. The terms are the jobs that
    circulate, and that time.
    """
    task.n_parts, task.width = 1, _EVENTS + network.MACHINES
    task.reach, task.drift = 0.7 * task.reach, 0.7 * task.drift
    task.terms[0, 0], task.terms[0, 1] = 5 + below(stream, 11), log_between(stream, 0.1, 100)
    for machine in range(network.MACHINES):
        is_chosen = machine < task.n_factors
        speed = lay_levels(task, machine, math.exp(-2 * task.reach)) if is_chosen else 1.0
        time = speed * task.terms[0, 1] * between(stream, 0.8, 1.2)
        add_source(task, EXPONENTIAL, time, task.drift)
    for _ in range(2):
        add_source(task, BERNOULLI, between(stream, 0.05, 0.2), 0.5)


@compiled_exactly
def _speeds(task: Task, amounts: Floats, count: int) -> Floats:
    speeds = np.ones(network.MACHINES)
    for machine in range(task.n_factors):
        speeds[machine] = amounts[machine]
    return _repeated(speeds, count)


@compiled_exactly
def exact_network(task: Task, amounts: Floats, theta: Floats) -> float:
    speeds, jobs = _speeds(task, amounts, 1), int(task.terms[0, 0])
    return float(-task.terms[0, 1] * network.exact_rates(speeds, _repeated(theta, 1), jobs)[0])


@compiled_exactly
def run_network(task: Task, amounts: Floats, theta: Floats, noise: Floats) -> float:
    speeds, thetas = _speeds(task, amounts, len(noise)), _repeated(theta, len(noise))
    rates = network.simulated_rates(speeds, thetas, int(task.terms[0, 0]), 1.0, noise)
    return float(-task.terms[0, 1] * rates.mean())


@compiled_helper
def tell_network(theta: Floats, noise: Floats, drawn: Drawn) -> None:
    """Each machine has a clock, whose gaps are its service times at full speed.

    So its total is the length of the run, and its count the ticks. Rework tells nothing.
    """
    total_rate = 0.0
    for machine in range(network.MACHINES):
        total_rate += 1 / theta[machine]
    rate_so_far = 0.0
    ticks_so_far = 0
    for machine in range(network.MACHINES):
        rate_so_far += 1 / theta[machine]
        ticks = 0
        for row in range(len(noise)):
            for event in range(_EVENTS):
                if noise[row, event] * total_rate < rate_so_far:
                    ticks += 1
        drawn.totals[machine] = len(noise) * _EVENTS / total_rate
        drawn.counts[machine] = ticks - ticks_so_far
        ticks_so_far = ticks
