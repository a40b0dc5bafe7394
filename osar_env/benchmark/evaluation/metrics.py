"""Running summaries of rows: PCS, opportunity cost, spending and paired differences."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from .job import Row

Z95 = 1.959963984540054
_REPORTED_FAILURES = 20


def wilson_interval(successes: float, trials: int) -> tuple[float, float]:
    """A 95% interval for a proportion that stays sensible when nothing or everything succeeds."""
    centre = (successes + Z95**2 / 2) / (trials + Z95**2)
    half = Z95 * math.sqrt(successes * (1 - successes / trials) + Z95**2 / 4) / (trials + Z95**2)
    share = successes / trials
    return max(min(centre - half, share), 0.0), min(max(centre + half, share), 1.0)


def paired_interval(wins: float, losses: float, trials: int) -> tuple[float, float]:
    """Bonett and Price's 95% interval for a difference of paired proportions."""
    up, down = (wins + 1) / (trials + 2), (losses + 1) / (trials + 2)
    half = Z95 * math.sqrt((up + down - (up - down) ** 2) / (trials + 2))
    return max(up - down - half, -1.0), min(up - down + half, 1.0)


@dataclass
class Mean:
    """A running mean, with Welford's variance. NaN stands for unknown and is left out."""

    count: int = 0
    mean: float = 0.0
    _squares: float = 0.0

    def add(self, value: float) -> None:
        if not math.isnan(value):
            self.count += 1
            deviation = value - self.mean
            self.mean += deviation / self.count
            self._squares += deviation * (value - self.mean)

    @property
    def value(self) -> float | None:
        return self.mean if self.count else None

    @property
    def interval(self) -> tuple[float, float] | None:
        if self.count < 2:
            return None
        half = Z95 * math.sqrt(self._squares / (self.count - 1) / self.count)
        return self.mean - half, self.mean + half

    def named(self, key: str) -> dict[str, Any]:
        return {key: self.value, f"{key}_interval": self.interval}


@dataclass
class Totals:
    """One agent on one problem at one checkpoint."""

    runs: int = 0
    correct: int = 0
    sums: list[float] = field(default_factory=list)
    """Of spent, simulations, seconds and each source's observations. A missing source has none."""
    cost: Mean = field(default_factory=Mean)
    good: Mean = field(default_factory=Mean)
    averaged_cost: Mean = field(default_factory=Mean)
    averaged_preference: Mean = field(default_factory=Mean)
    design: str | None = None
    declined: int = 0
    failed: int = 0
    traceback: str = ""
    failures: list[dict[str, Any]] = field(default_factory=list)

    def add(self, row: Row) -> None:
        if row.is_declined:
            self.declined += 1
            return
        if row.error:
            self.failed, self.traceback = self.failed + 1, self.traceback or row.traceback
            if self.failed <= _REPORTED_FAILURES:
                self.failures.append({"seed": row.seed, "error": row.error})
            return
        self.design = row.design if self.design in (None, row.design) else "both"
        self.runs, self.correct = self.runs + 1, self.correct + int(row.correct)
        amounts = row.spent, row.simulations, row.seconds, *row.observations
        self.sums = [a + b for a, b in zip_longest(self.sums, amounts, fillvalue=0.0)]
        self.cost.add(row.opportunity_cost)
        self.good.add(row.good)
        self.averaged_cost.add(row.averaged_cost)
        self.averaged_preference.add(row.averaged_preference)

    def summary(self) -> dict[str, Any]:
        runs, cost, good = self.runs, self.cost.interval, self.good
        spent, simulations, seconds, *observations = (
            [total / runs for total in self.sums] if runs else [None] * 3
        )
        return {
            "design": self.design,
            "runs": runs,
            "pcs": self.correct / runs if runs else None,
            "pcs_interval": wilson_interval(self.correct, runs) if runs else None,
            "pgs": good.value,
            "pgs_interval": wilson_interval(good.mean * good.count, good.count)
            if good.count
            else None,
            "opportunity_cost": self.cost.value,
            # With few errors the normal interval reaches below 0, where no cost lies.
            "opportunity_cost_interval": cost and (max(cost[0], 0.0), cost[1]),
            **self.averaged_cost.named("averaged_cost"),
            **self.averaged_preference.named("averaged_preference"),
            "mean_observations": observations,
            "mean_simulations": simulations,
            "mean_spent": spent,
            "seconds_per_run": seconds,
            "declined_runs": self.declined,
            "failed_runs": self.failed,
            "failures": self.failures,
            "traceback": self.traceback or None,
        }


@dataclass
class _Difference:
    runs: int = 0
    wins: int = 0
    losses: int = 0
    cost: Mean = field(default_factory=Mean)
    averaged_cost: Mean = field(default_factory=Mean)

    def add(self, row: Row, other: Row) -> None:
        self.runs += 1
        self.wins += row.correct > other.correct
        self.losses += row.correct < other.correct
        self.cost.add(row.opportunity_cost - other.opportunity_cost)
        self.averaged_cost.add(row.averaged_cost - other.averaged_cost)

    def summary(self) -> dict[str, Any]:
        return {
            "pcs": (self.wins - self.losses) / self.runs,
            "pcs_interval": paired_interval(self.wins, self.losses, self.runs),
            **self.cost.named("opportunity_cost"),
            **self.averaged_cost.named("averaged_cost"),
        }


class Metrics:
    """Takes one run's rows at a time. Differences are paired: agents share the run's seed."""

    def __init__(self, checkpoints: int) -> None:
        self._last = checkpoints
        self.totals: dict[tuple[str, str, int], Totals] = defaultdict(Totals)
        self._differences: dict[tuple[str, str], dict[str, _Difference]] = defaultdict(
            lambda: defaultdict(_Difference)
        )

    def add(self, rows: list[Row]) -> None:
        finals = defaultdict(list)
        for row in rows:
            self.totals[row.problem, row.agent, row.checkpoint].add(row)
            if row.checkpoint == self._last and not row.error:
                finals[row.problem].append(row)
        for problem, ends in finals.items():
            for row in ends:
                for other in ends:
                    if other is not row:
                        self._differences[problem, row.agent][other.agent].add(row, other)

    def summaries(self) -> list[dict[str, Any]]:
        return [
            {
                "problem": problem,
                "agent": agent,
                **totals.summary(),
                "differences": {
                    other: difference.summary()
                    for other, difference in self._differences[problem, agent].items()
                },
            }
            for (problem, agent, checkpoint), totals in self.totals.items()
            if checkpoint == self._last
        ]
