"""Whether the simulator gives what the baseline gives in real life."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...families.link import link_of, worth_of_one
from ...support.numeric import Floats
from ..planning.replay import Replay
from .comparison import Comparison
from .facts import Measurement, SolutionEstimate
from .figures import measured

_SLACK = 0.05
"""A difference of this share is no disagreement, however well both are known."""


def _reach(values: Floats) -> float:
    """Half the width of their mean's 95% interval."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return 0.0
    link = link_of(values, np.arange(len(values)) > 0).likeliest
    error = values.std(ddof=1) / np.sqrt(len(values) * worth_of_one(link))
    return float(stdtrit(len(values) - 1, 0.975) * error)


def measurements(replay: Replay, solutions: list[SolutionEstimate]) -> Iterator[Measurement]:
    """Of the outputs that the baseline's runs have."""
    problem = replay.accounts.problem
    if problem.baseline_index is None or not problem.measurements:
        return
    comparison = Comparison(replay, problem.baseline_index)
    baseline = next(one for one in solutions if one.index == problem.baseline_index)
    for name, values in problem.measurements.items():
        if simulated := comparison.estimate(name):
            is_objective = name == (problem.objective or "")
            if is_objective and baseline.estimate is not None and baseline.interval is not None:
                # The very figures that it has among the contenders.
                simulated = replace(
                    simulated, estimate=baseline.estimate, interval=baseline.interval
                )
            mean, reach, (low, high) = float(values.mean()), _reach(values), simulated.interval
            own_reach = abs((high if mean > simulated.estimate else low) - simulated.estimate)
            allowed = max(np.hypot(reach, own_reach), _SLACK * abs(mean))
            yield Measurement(
                output=simulated.name,
                unit=simulated.unit,
                measured=mean,
                measured_interval=(mean - reach, mean + reach),
                simulated=simulated.estimate,
                simulated_interval=simulated.interval,
                agrees=bool(abs(mean - simulated.estimate) <= allowed),
            )


def disagreements(replay: Replay, found: list[Measurement]) -> Iterator[str]:
    for x in found:
        if not x.agrees:
            yield (
                f"The simulator and the real system disagree on today's {x.output}: measured "
                f"{measured(x.measured, x.measured_interval, x.unit)}, simulated "
                f"{measured(x.simulated, x.simulated_interval, x.unit)}. Check the model and the "
                "units before you act on this report."
            )
    compared = {x.output for x in found}
    for name in replay.accounts.problem.measurements:
        if (name or "output") not in compared:
            yield f"The measured {name or 'output'} was not checked: no run of the baseline has it."
