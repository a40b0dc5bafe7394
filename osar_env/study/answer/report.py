"""Where a study stands. Costs are in the problem's own unit, and intervals are 95%."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class SolutionEstimate:
    label: str
    index: int
    estimate: float | None
    """Of its mean output. None if all its runs failed."""
    interval: tuple[float, float] | None
    chance_best: float
    chance_good: float
    """Of being within the problem's tolerance of the best."""
    runs: int
    failed: int


@dataclass(frozen=True)
class InputEstimate:
    source: str
    parameter: str
    estimate: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class Hinge:
    """The input that the decision hangs on."""

    source: str
    parameter: str
    estimate: float
    flips_at: float | None
    """None if no plausible value of it alone changes the answer."""
    above: bool
    """Whether the rival wins above that value, or below it."""
    rival: str


@dataclass(frozen=True)
class Round:
    spent: float
    leader: str
    confidence: float


@dataclass(frozen=True)
class Forecast:
    """What spending `budget` more would probably buy."""

    budget: float
    confidence: float
    """The mean of that which would be reached."""
    observations: dict[str, int]
    runs: int


@dataclass(frozen=True)
class Report:
    recommendation: Any
    """The solution itself."""
    index: int
    confidence: float
    """The probability that it is the best, or within the problem's tolerance of the best."""
    preference: list[float]
    """Each solution's probability of being the best. Input and simulation uncertainty count."""
    limited_by: str
    """"data" or "simulation": whichever would leave more doubt if the other were perfect."""
    spent: float
    budget: float
    observations: dict[str, int]
    simulations: int
    warnings: list[str]
    designs: list[SolutionEstimate] = field(default_factory=list)
    """The recommended one, and then the rest from best to worst."""
    loss_if_wrong: float = 0.0
    """How much worse than the best it would be on average, if it is not good enough."""
    inputs: list[InputEstimate] = field(default_factory=list)
    hinge: Hinge | None = None
    rounds: list[Round] = field(default_factory=list)
    forecast: Forecast | None = None
    maximize: bool = False
    tolerance: float = 0.0
    """In the outputs' unit, whether it was given so or as a share."""
