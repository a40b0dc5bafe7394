"""Choose the start of the paper's agents on training problems: python -m benchmarks.starts [runs]

The start is the share of the budget that the first runs of a fixed design take.
"""

import sys
from functools import partial

import numpy as np

from osar_env import evaluate
from osar_env.benchmark.evaluation.designs import on_fixed_design
from osar_env.problems import changed
from osar_env.problems.procedural import Procedural
from osar_env.problems.procedural.simulators import SEEN

AGENTS = ["osar++", "osar+fd", "osar+ps", "bico"]
SHARES = 0.1, 0.25, 0.5, 0.75

if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 40
    for share in SHARES:
        start = partial(on_fixed_design, start_share=share)
        problems = {name: changed(Procedural("train", name), start) for name in SEEN}
        results = evaluate(problems, AGENTS, runs=runs)
        for agent in AGENTS:
            own = [result for result in results if result["agent"] == agent]
            cost = np.exp(np.mean([np.log(result["averaged_cost"]) for result in own]))
            pcs = np.mean([result["averaged_preference"] for result in own])
            failed = sum(result["failed_runs"] for result in own)
            print(f"{share} {agent}: cost {cost:.3f}, PCS {pcs:.3f}, {failed} failed", flush=True)
