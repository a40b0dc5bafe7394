"""Every constant of the joint model. docs/belief.md has the equations that they stand in."""

from dataclasses import dataclass


@dataclass
class Tuned:
    """Chosen on training problems, most of them `procedural`'s: see `benchmarks/tuning.py`."""

    long_length: float = 1.2
    short_length: float = 0.15
    """Like `long_length`: of the kernels, where a factor's range is 1."""
    short_share: float = 0.08
    """The first guess of the short kernel's variance, over that of the long one."""
    own_share: float = 0.045
    """Likewise, of the part that a solution shares with no other."""
    bowl: float = 1.0
    """How much higher the edges of the factors are expected to lie, over the levels' spread."""
    least_spread: float = 0.05
    """The levels are taken to show at least this variance, on their scale."""
    pooling: float = 6.0
    """As how many observations the other solutions' own variances count in each solution's."""
    kernel_weight: float = 40.0
    """How many blocks the kernels' covariance counts for, beside the observed one."""
    run_worth: float = 10.0
    """The prior's median of how many observations of a source one run meets."""
    worth_spread: float = 2.3
    """The prior's scale of that number's logarithm."""
    reach: float = 20.0
    """Blocks fade once their squared distance from the posterior passes this, per parameter."""
    straight_range: float = 2.0
    """Losses are compressed from this many times the race's spread above the least."""
    freedom: float = 6.0
    """Of the Student's t that fitting errors follow."""
    revealing_runs: float = 4.0
    """With n runs of a solution, at least the doubt (1 + n / this)⁻² is kept for unseen events."""
    revealing_unvaried_runs: float = 10.0
    """The same while no gap has varied, which is how a model with rare events begins."""
    unseen_events: float = 2.0
    """The leader, which was chosen for its luck, may have been spared this many rare events."""
    focus: float = 1.25
    """Purchases go by this power of a rival's threat."""
    bootstrap_widening: float = 1.15
    """An `Empirical` source's summaries miss some of what a drawn distribution does."""


TUNED = Tuned()

# Limits that keep a fit's time and memory bounded.
MOST_JOINED = 128
"""Solutions whose runs are fitted together."""
MOST_DIRECTIONS = 10
MOST_COEFFICIENTS = 400
"""Directions among the solutions, times terms in θ."""
MOST_DRAWN = 128
"""Rivals in the joint draws."""
DRAWS = 1024
FEWEST_FOR_SHAPES = 8
"""Runs, before a tie or a skew in them is believed."""
