"""Where a study stands. Costs are in the problem's own unit, and intervals are 95%."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class SolutionEstimate:
    label: str
    index: int
    estimate: float | None
    """Of its mean output. None if it has no run that worked."""
    interval: tuple[float, float] | None
    chance_best: float
    chance_good: float
    """Of being within the problem's tolerance of the best."""
    runs: int
    failed: int
    name: str = ""
    """The label in words, such as "nurses 2, doctors 3"."""
    chance_feasible: float = 1.0
    constrained: dict[str, float] = field(default_factory=dict)
    """The estimate of each constrained output."""


@dataclass(frozen=True)
class Difference:
    """The recommendation's mean output, less the baseline's."""

    estimate: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class OutputEstimate:
    """Of the recommendation."""

    name: str
    unit: str
    estimate: float
    interval: tuple[float, float]
    difference: Difference | None = None


@dataclass(frozen=True)
class Target:
    output: str
    at_least: bool
    bound: float
    chance: float
    """That the recommendation meets it."""
    in_percent: bool = False
    """Whether the bound was written so, as in "served >= 96%"."""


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
    misses_target_below: float | None = None
    misses_target_above: float | None = None
    """Like the one before: a plausible value beyond which the recommendation misses a target."""


@dataclass(frozen=True)
class Measurement:
    """An output of the baseline in real life, beside its simulated mean."""

    output: str
    unit: str
    measured: float
    measured_interval: tuple[float, float]
    """Of the mean. It has no width if one number was given."""
    simulated: float
    simulated_interval: tuple[float, float]
    agrees: bool


@dataclass(frozen=True)
class Range:
    """How finely `grid` cut a factor's range."""

    factor: str
    low: float
    high: float
    step: float
    """The largest."""
    levels: int


@dataclass(frozen=True)
class Round:
    spent: float
    leader: str
    confidence: float | None


@dataclass(frozen=True)
class Forecast:
    """What spending `budget` more would probably buy."""

    budget: float
    confidence: float
    """The mean of that which would be reached."""
    observations: dict[str, int]
    runs: int


@dataclass(frozen=True, repr=False)
class Facts:
    """The fields of a `Report`."""

    recommendation: Any
    """The solution itself."""
    index: int
    confidence: float | None
    """The probability that it is the best, or within the problem's tolerance of the best.

    None while there are `objections`. The other chances and intervals cannot be trusted then.
    """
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
    """The families' own parameters."""
    plain_inputs: list[InputEstimate] = field(default_factory=list)
    """The same in the user's units, such as a mean and a standard deviation."""
    hinge: Hinge | None = None
    """It is one of `plain_inputs`."""
    rounds: list[Round] = field(default_factory=list)
    forecast: Forecast | None = None
    maximize: bool = False
    tolerance: float = 0.0
    """In the outputs' unit, whether it was given so or as a share."""
    title: str = ""
    date: str = ""
    outputs: list[OutputEstimate] = field(default_factory=list)
    """The objective first."""
    targets: list[Target] = field(default_factory=list)
    chance_feasible: float = 1.0
    chance_none_feasible: float = 0.0
    baseline: str | None = None
    chance_better: float | None = None
    """That the recommendation's objective is better than the baseline's."""
    doubt: dict[str, float] = field(default_factory=dict)
    """By source, the share of the doubt that is due to its data. The rest is due to the runs."""
    closed: list[str] = field(default_factory=list)
    more_data: Forecast | None = None
    """What as much data again would buy, from the source to blame most, even if it is closed."""
    stop_confidence: float | None = None
    doubt_range: tuple[float, float] | None = None
    """What the sum of `doubt` may be. It is wide until the runs show what the inputs do."""
    assurance: float | None = None
    ranges: list[Range] = field(default_factory=list)
    earlier_runs: int = 0
    """Those that the study was given. `simulations` leaves them out."""
    earlier_worth: float = 0.0
    """As how many new runs they count."""
    assumptions: list[str] = field(default_factory=list)
    """What the answer rests on, in words."""
    objections: dict[str, str] = field(default_factory=dict)
    """By the name that `Study.assume` takes, each assumption that the data reject, and why."""
    measurements: list[Measurement] = field(default_factory=list)
