"""Keep a report's figures within what each output can be.

A fit knows nothing of limits, so the interval of a small share may reach below 0. An output whose
runs all lie on one side of 0, or between 0 and 1, or between 0 and 100 per cent, is taken to.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..record.entries import Entry
from .facts import Difference, OutputEstimate, SolutionEstimate
from .report import Report

Limits = tuple[float, float]
_Estimate = TypeVar("_Estimate", OutputEstimate, SolutionEstimate, Difference)


def _limits(values: list[float], unit: str) -> Limits:
    least, most = min(values), max(values)
    if least < 0:
        return -np.inf, 0.0 if most <= 0 else np.inf
    if most <= 1:
        return 0.0, 1.0
    return 0.0, 100.0 if unit == "%" and most <= 100 else np.inf


def _clipped(found: _Estimate, limits: Limits) -> _Estimate:
    if found.estimate is None or found.interval is None:
        return found
    low, high = found.interval
    estimate, low, high = np.clip([found.estimate, low, high], *limits).tolist()
    return replace(found, estimate=estimate, interval=(low, high))


def within_limits(report: Report, runs: list[Entry]) -> Report:
    limits: dict[str, Limits] = {}
    outputs = []
    for n, output in enumerate(report.outputs):
        values = (run.output_named(output.name) if n else run.output for run in runs)
        low, high = limits[output.name] = _limits([x for x in values if x is not None], output.unit)
        difference = output.difference and _clipped(output.difference, (low - high, high - low))
        outputs.append(replace(_clipped(output, (low, high)), difference=difference))
    unlimited = -np.inf, np.inf
    objective = limits[outputs[0].name] if outputs else unlimited
    designs = []
    for solution in report.designs:
        constrained = {
            name: float(np.clip(mean, *limits.get(name, unlimited)))
            for name, mean in solution.constrained.items()
        }
        designs.append(replace(_clipped(solution, objective), constrained=constrained))
    return replace(report, outputs=outputs, designs=designs)
