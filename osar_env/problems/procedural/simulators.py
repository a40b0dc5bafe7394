"""Any task's exact means and runs, whichever its simulator. All are losses: less is better.

Compiled code cannot look a function up in a table, so four functions here have a branch for each
simulator: `draw_simulator`, `exact_part`, `_run_part` and `tell_draws`.
"""

import math

import numpy as np

from ...support.fast.compiling import compiled_exactly
from ...support.fast.streams import Stream, fill_exponential, fill_uniform
from ...support.numeric import Floats, filled
from ..operations.network import MACHINES
from . import seen, surface, unseen, workload
from .drawn import Drawn
from .task import MOST_SOLUTIONS, Task

SEEN = "surface", "queue", "inventory", "kitchen", "rare", "network"
UNSEEN = "loss", "replacement", "booking"
SCORED = SEEN + UNSEEN
"""Those of suite-4."""
SIMULATORS = (*SCORED, "workload")
"""Add a further one at the end. It is drawn only where it is named, so no score or id changes."""
SURFACE, QUEUE, INVENTORY, KITCHEN, RARE, NETWORK, LOSS, REPLACEMENT, BOOKING, WORKLOAD = range(
    len(SIMULATORS)
)
COUNTED = QUEUE, INVENTORY, LOSS, BOOKING
"""Their amounts are whole numbers."""
_WITH_UNIFORM_NOISE = INVENTORY, NETWORK, BOOKING
"""The others' random numbers are standard exponentials."""


@compiled_exactly
def draw_simulator(task: Task, stream: Stream) -> None:
    if task.simulator == SURFACE:
        surface.draw(task, stream)
    elif task.simulator == QUEUE:
        seen.draw_queue(task, stream)
    elif task.simulator == INVENTORY:
        seen.draw_inventory(task, stream)
    elif task.simulator == KITCHEN:
        seen.draw_kitchen(task, stream)
    elif task.simulator == RARE:
        seen.draw_rare(task, stream)
    elif task.simulator == NETWORK:
        seen.draw_network(task, stream)
    elif task.simulator == LOSS:
        unseen.draw_loss(task, stream)
    elif task.simulator == REPLACEMENT:
        unseen.draw_replacement(task, stream)
    elif task.simulator == BOOKING:
        unseen.draw_booking(task, stream)
    elif task.simulator == WORKLOAD:
        workload.draw(task, stream)
    else:
        raise NotImplementedError("This simulator has no branch in draw_simulator.")


@compiled_exactly
def exact_part(task: Task, part: int, solution: int, amounts: Floats, theta: Floats) -> float:
    """The mean loss of one part, before any prices."""
    if task.simulator == SURFACE:
        return surface.exact(task, solution, amounts, theta)
    if task.simulator == QUEUE:
        loss = seen.exact_queue(task, part, amounts[part], theta)
    elif task.simulator == INVENTORY:
        loss = seen.exact_inventory(task, amounts, theta)
    elif task.simulator == KITCHEN:
        loss = seen.exact_kitchen(task, part, amounts[part], theta)
    elif task.simulator == RARE:
        loss = seen.exact_rare(task, part, amounts[part], theta)
    elif task.simulator == NETWORK:
        loss = seen.exact_network(task, amounts, theta)
    elif task.simulator == LOSS:
        loss = unseen.exact_loss(part, amounts[part], theta)
    elif task.simulator == REPLACEMENT:
        loss = unseen.exact_replacement(task, part, amounts[part], theta)
    elif task.simulator == BOOKING:
        loss = unseen.exact_booking(task, part, amounts[part], theta)
    elif task.simulator == WORKLOAD:
        loss = workload.exact(task, amounts, theta)
    else:
        raise NotImplementedError("This simulator has no branch in exact_part.")
    return float(task.weights[part] * loss)


@compiled_exactly
def _run_part(task: Task, part: int, amounts: Floats, theta: Floats, noise: Floats) -> float:
    if task.simulator == QUEUE:
        return seen.run_queue(part, amounts[part], theta, noise)
    if task.simulator == INVENTORY:
        return seen.run_inventory(task, amounts, theta, noise)
    if task.simulator == KITCHEN:
        return seen.run_kitchen(task, part, amounts[part], theta, noise)
    if task.simulator == RARE:
        return seen.run_rare(task, part, amounts[part], theta, noise)
    if task.simulator == NETWORK:
        return seen.run_network(task, amounts, theta, noise)
    if task.simulator == LOSS:
        return unseen.run_loss(task, part, amounts[part], theta, noise)
    if task.simulator == REPLACEMENT:
        return unseen.run_replacement(task, part, amounts[part], theta, noise)
    if task.simulator == BOOKING:
        return unseen.run_booking(task, part, amounts[part], theta, noise)
    if task.simulator == WORKLOAD:
        return workload.run(task, amounts, theta, noise)
    raise NotImplementedError("This simulator has no branch in _run_part.")


@compiled_exactly
def _bill(task: Task, solution: int, theta: Floats) -> float:
    """What its amounts cost. Each source beyond the simulator's own may sway a price a little."""
    total = 0.0
    for d in range(task.n_factors):
        price = 1.0
        for p in range(task.n_own + d, task.n_sources, task.n_factors):
            price += task.sway[p] * (2 * theta[p] / (task.lower[p] + task.upper[p]) - 1)
        total += task.prices[d] * price * task.amounts[solution, d]
    return total


@compiled_exactly
def exact_losses(task: Task, thetas: Floats) -> Floats:
    """(n, k): every solution's mean at n values of θ. A station is solved once for each level."""
    losses = np.empty((len(thetas), task.n_solutions))
    for n in range(len(thetas)):
        known = filled(task.n_parts, MOST_SOLUTIONS, math.nan)
        for i in range(task.n_solutions):
            losses[n, i] = _bill(task, i, thetas[n])
            for part in range(task.n_parts):
                key = task.cells[i, part] if task.n_parts > 1 else i
                if math.isnan(known[part, key]):
                    known[part, key] = exact_part(task, part, i, task.amounts[i], thetas[n])
                losses[n, i] += known[part, key]
    return losses


@compiled_exactly
def noise_size(task: Task) -> int:
    return int(task.width * (1 if task.simulator == SURFACE else task.n_parts * task.length))


@compiled_exactly
def fill_noise(task: Task, stream: Stream, noise: Floats) -> None:
    """The `noise_size` random numbers that the runs of a block share."""
    if task.simulator == SURFACE:
        surface.fill_noise(stream, noise)
    elif task.simulator in _WITH_UNIFORM_NOISE:
        fill_uniform(stream, noise)
    else:
        fill_exponential(stream, noise)


@compiled_exactly
def run_loss(task: Task, solution: int, theta: Floats, noise: Floats, own: Stream) -> float:
    """One run. Where common random numbers fail, it first writes its `own` over the `noise`."""
    if not task.shares_noise:
        fill_noise(task, own, noise)
    amounts, loss = task.amounts[solution], _bill(task, solution, theta)
    if task.simulator == SURFACE:
        return loss + surface.run(task, solution, amounts, theta, noise, own)
    by_part = noise.reshape(task.n_parts, task.length, task.width)
    for part in range(task.n_parts):
        loss += task.weights[part] * _run_part(task, part, amounts, theta, by_part[part])
    return loss


@compiled_exactly
def told_sources(task: Task) -> int:
    """How many of the first sources tell their draws. A `surface` makes none."""
    if task.simulator == SURFACE:
        return 0
    own = MACHINES if task.simulator == NETWORK else task.n_own
    return int(min(own, task.n_sources))


@compiled_exactly
def tell_draws(task: Task, theta: Floats, noise: Floats, drawn: Drawn) -> None:
    """Write what a run with this θ and noise drew."""
    for source in range(len(drawn.totals)):
        drawn.totals[source] = 0.0
        drawn.counts[source] = 0.0
    by_part = noise.reshape(task.n_parts, task.length, task.width)
    for part in range(task.n_parts):
        if task.simulator == QUEUE:
            seen.tell_queue(part, theta, by_part[part], drawn)
        elif task.simulator == INVENTORY:
            seen.tell_inventory(theta, by_part[part], drawn)
        elif task.simulator == KITCHEN:
            seen.tell_kitchen(part, theta, by_part[part], drawn)
        elif task.simulator == RARE:
            seen.tell_rare(part, theta, by_part[part], drawn)
        elif task.simulator == NETWORK:
            seen.tell_network(theta, by_part[part], drawn)
        elif task.simulator == LOSS:
            unseen.tell_loss(task, part, theta, by_part[part], drawn)
        elif task.simulator == REPLACEMENT:
            unseen.tell_replacement(part, theta, by_part[part], drawn)
        elif task.simulator == BOOKING:
            unseen.tell_booking(task, part, theta, by_part[part], drawn)
        elif task.simulator == WORKLOAD:
            workload.tell(task, theta, by_part[part], drawn)
