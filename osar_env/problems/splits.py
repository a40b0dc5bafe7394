"""Training and test problems come from separate ranges of seeds."""

import numpy as np

_SIZE = 2**62
SPLITS = {"train": 0, "test": _SIZE}


def problem_seed(split: str, rng: np.random.Generator) -> int:
    return SPLITS[split] + int(rng.integers(_SIZE))
