"""From a suite's runs to scores with intervals. Tables are (problems, runs)."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..errors import UnsuitableAgentError
from ..evaluation.job import Job, Row
from ..evaluation.metrics import Z95
from ..evaluation.player import Player
from ..support.numeric import Floats


def suits(label: str, agent: Any, problem: str) -> bool:
    try:
        Player(Job({problem: problem}, {label: agent})).check()
    except UnsuitableAgentError:
        return False
    return True


def tabulated(rows: Iterable[Row], field: str, problems: Sequence[str], runs: int) -> Floats:
    """One field of an agent's rows: 0 where it is unknown, and NaN where there is no row."""
    table = np.full((len(problems), runs), np.nan)
    for row in rows:
        table[problems.index(row.problem), row.run] = np.nan_to_num(getattr(row, field))
    return table


def selection_scores(correct: Floats, solutions: Sequence[int]) -> Floats:
    """Guessing and declining score 0 on average, and no errors 100. A failed run is wrong."""
    k = np.array(solutions)[:, None]
    return np.asarray(np.nan_to_num(100 * (k * correct - 1) / (k - 1)))


def mean_with_interval(table: Floats) -> tuple[float, tuple[float, float] | None]:
    """Each problem has its own seeds, so their errors are independent."""
    (n_problems, runs), mean = table.shape, float(table.mean())
    if runs < 2:
        return mean, None
    half = float(Z95 * np.sqrt(table.var(axis=1, ddof=1).sum() / runs) / n_problems)
    return mean, (mean - half, mean + half)
