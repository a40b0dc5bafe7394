"""SimOpt's SSCont, scored on means from 5,000 runs of each design with shared seeds.

.venv-simopt/bin/osar evaluate --problem benchmarks/sscont.py:problem --agent descent --runs 200

`mean` is over the best's, so opportunity costs are shares. It holds only at the true θ.
"""

import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parent.parent))

from examples.simopt_inventory import problem as unscored


@cache
def _means():
    means = [
        np.mean(
            [unscored.simulate(s, unscored.truth, np.random.default_rng(n)) for n in range(5000)]
        )
        for s in unscored.solutions
    ]
    return np.array(means) / min(means)


problem = replace(
    unscored, mean=lambda solution, theta: _means()[unscored.solutions.index(solution)]
)
