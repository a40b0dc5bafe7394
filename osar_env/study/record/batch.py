"""What a study asks for."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...families.empirical import DiscreteDistribution
from ...support.numeric import Floats


class Run(NamedTuple):
    """One simulation to make."""

    number: int
    solution: Any
    theta: Floats


@dataclass(frozen=True)
class Batch:
    """What has been asked for and not yet told. It is false when there is nothing."""

    observations: dict[str, int]
    """How many more to collect, by the source's name."""
    runs: list[Run]
    seeds: dict[int, int] = field(default_factory=dict)
    """By run number. Runs with equal seeds should get the same random numbers."""
    distributions: dict[int, dict[str, DiscreteDistribution]] = field(default_factory=dict)
    """By run number and name: the `values` and `probabilities` of each `Empirical` or `Records`
    source. Of over 1,000 different rows, each seed gets a sample."""
    failures: dict[int, str] = field(default_factory=dict)
    """By run number: why one of these runs has failed."""

    def __bool__(self) -> bool:
        return bool(self.observations or self.runs)
