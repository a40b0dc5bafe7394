"""What `halving` scores on the test problems. That takes long, so its first episodes ship.

`python -m benchmarks.yardstick` writes the file. See docs/formats.md.
"""

from functools import cache
from pathlib import Path

import numpy as np

from ..env.hindsight import POSTERIOR_DRAWS
from ..env.tally.layout import LARGE, SMALL, Layout
from ..problems.procedural import Procedural
from ..support.numeric import Floats
from ..support.workers import one_blas_thread
from .evaluation.job import Job
from .evaluation.player import Player
from .scoring import CONTROL, SEEDS

FORMAT, VERSION = "osar-yardstick", 1
FILE = Path(__file__).with_name("yardstick.npz")
NAMES = {LARGE: "large", SMALL: "small"}


def problems_of(simulator: str, layout: Layout, split: str = "test") -> Procedural:
    """Those that the id with this layout draws."""
    room = {"solutions": (2, layout.solutions), "most_sources": layout.sources}
    return Procedural(split, [simulator], **room)  # type: ignore[arg-type]


def job_of(simulators: list[str], layout: Layout) -> Job:
    problems = {name: problems_of(name, layout) for name in simulators}
    return Job(problems, {CONTROL: CONTROL}, seeds=SEEDS, posterior_draws=POSTERIOR_DRAWS)


def played(simulators: list[str], layout: Layout, runs: range) -> Floats:
    """(2, simulators, runs): each episode's cost and PCS."""
    player = Player(job_of(simulators, layout))
    with one_blas_thread():
        figures = [[(x.averaged_cost, x.averaged_preference) for x in player.play(n)] for n in runs]
    return np.array(figures).T


@cache
def _shipped(layout: Layout) -> Floats:
    with np.load(FILE) as file:
        return np.asarray(file[NAMES[layout]], dtype=float)


def yardstick(simulators: list[str], layout: Layout, runs: int) -> Floats:
    """The same for the first `runs` episodes. Any beyond the shipped ones are played now."""
    known = _shipped(layout)[:, [list(SEEDS).index(name) for name in simulators], :runs]
    if known.shape[2] == runs:
        return known
    return np.concatenate([known, played(simulators, layout, range(known.shape[2], runs))], axis=2)
