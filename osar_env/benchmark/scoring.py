"""From a suite's runs to scores with intervals.

Tables are (problems, runs). NaN marks a run that is left out.
"""

import re
from collections.abc import Callable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..loading.object_hash import digest
from ..problems.procedural.simulators import SCORED, SEEN, UNSEEN
from ..support.numeric import Floats
from .evaluation.evaluate import job_runs
from .evaluation.job import Job, Row
from .evaluation.metrics import Z95, Metrics

Runs = list[list[Row]]
CONTROL = "halving"
GROUPS = {"seen": SEEN, "unseen": UNSEEN}
SEEDS = {name: seed for seed, name in enumerate(SCORED, 4001)}
"""Each simulator has its own, so their errors are independent."""
_BOOTSTRAPS = 5000


class Sitting(NamedTuple):
    """How a suite is played this time."""

    runs: int
    folder: Path | None
    say: Callable[[str], None]
    options: dict[str, Any]
    """Those of `job_runs`."""
    rounds: int | None = None
    drawn: bool = True
    """Whether the runs tell what they drew."""

    def file(self, label: str) -> Path | None:
        if self.folder is None:
            return None
        self.folder.mkdir(parents=True, exist_ok=True)
        stem = re.sub(r"[^\w+-]+", "-", label).strip("-")[-80:]
        return self.folder / f"{stem if stem == label else f'{stem}-{digest(label)[:8]}'}.csv"

    def alone(self, job: Job) -> Runs:
        """A job of one agent, which has a file of its own so that a new agent is played alone."""
        (label,) = job.agents
        self.say(label)
        return list(job_runs(job, self.runs, out=self.file(label), **self.options))


def summaries_of(played: dict[str, Runs], problems: Sequence[str]) -> list[dict[str, Any]]:
    metrics = Metrics(1)
    for rows in zip(*played.values(), strict=True):
        metrics.add(list(chain(*rows)))
    return sorted(metrics.summaries(), key=lambda result: problems.index(result["problem"]))


def mean_with_interval(table: Floats) -> tuple[float, tuple[float, float] | None]:
    """Each problem has its own seeds, so their errors are independent."""
    mean, runs = float(np.nanmean(table, axis=1).mean()), (~np.isnan(table)).sum(axis=1)
    if runs.min() < 2:
        return mean, None
    half = float(Z95 * np.sqrt((np.nanvar(table, axis=1, ddof=1) / runs).sum()) / len(table))
    return mean, (mean - half, mean + half)


def cost_ratio(costs: Floats, control: Floats) -> dict[str, Any]:
    """The geometric mean over the problems of one mean cost over another, paired by run."""
    control = np.where(np.isnan(costs), np.nan, control)
    our_mean, their_mean = (np.nanmean(table, axis=1, keepdims=True) for table in (costs, control))
    # A few runs may have no error at all, and their logarithm must stay finite.
    floor = 1e-3 * (our_mean + their_mean) + 1e-300
    ours, theirs = our_mean.clip(floor), their_mean.clip(floor)
    influence = (costs - our_mean) / ours - (control - their_mean) / theirs
    mean, interval = mean_with_interval(np.log(ours / theirs) + influence)
    return {
        "score": float(np.exp(mean)),
        "score_interval": interval and tuple(np.exp(interval).tolist()),
    }


def headline_figures(costs: Floats, preferences: Floats, control: Floats) -> dict[str, Any]:
    """The score and the PCS, with their intervals."""
    pcs, interval = mean_with_interval(preferences)
    return cost_ratio(costs, control) | {"pcs": pcs, "pcs_interval": interval}


def interquartile_mean(scores: Floats) -> dict[str, Any]:
    """Of (training seeds, tasks), with a bootstrap that draws each task's seeds, as rliable's."""
    from scipy.stats import trim_mean

    draws = np.random.default_rng(0).integers(len(scores), size=(_BOOTSTRAPS, *scores.shape))
    resampled = scores[draws, np.arange(scores.shape[1])].reshape(_BOOTSTRAPS, -1)
    ends = np.quantile(trim_mean(resampled, 0.25, axis=1), [0.025, 0.975])
    return {"iqm": float(trim_mean(scores.ravel(), 0.25)), "iqm_interval": tuple(ends.tolist())}
