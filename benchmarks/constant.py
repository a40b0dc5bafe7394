"""Search training problems for the best constant action: python -m benchmarks.constant [runs]

It tries each of the action's three numbers in turn. That takes about ten minutes.
"""

import sys
from functools import cache

import numpy as np

from osar_env import TallyAgent
from osar_env.benchmark.controls import Constant
from osar_env.benchmark.evaluation.fast import play
from osar_env.benchmark.yardstick import problems_of
from osar_env.env.hindsight import POSTERIOR_DRAWS
from osar_env.env.tally.layout import LARGE
from osar_env.problems.procedural.simulators import SEEN

LEVELS = {
    "run_decay": (0, 0.3, 0.6, 1.0),
    "data_share": (0.1, 0.2, 0.3, 0.4, 0.5),
    "source_decay": (0, 0.5, 1.0, 2.0),
}


@cache
def cost(constant, runs):
    """The geometric mean over the seen simulators, as in the score."""
    agent = TallyAgent(constant, batched=True)
    kinds = (problems_of(name, LARGE, "train") for name in SEEN)
    means = [play(agent, kind, range(runs), POSTERIOR_DRAWS).averaged_cost.mean() for kind in kinds]
    found = float(np.exp(np.log(means).mean()))
    print(constant, f"{found:.4f}", flush=True)
    return found


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 2000
    best = Constant(0.3, 0.5, 0.6)
    for name, levels in LEVELS.items():
        candidates = [best._replace(**{name: level}) for level in levels]
        best = min(candidates, key=lambda constant: cost(constant, runs))
    print("The best is", best)
