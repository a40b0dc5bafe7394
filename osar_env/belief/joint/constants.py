"""Every constant of the joint model. Chosen on training problems: see `benchmarks/tuning.py`."""

from dataclasses import dataclass


@dataclass
class Constants:
    long_length: float = 0.6
    short_length: float = 0.2
    """Like `long_length`: of the kernels, where a factor's range is 1."""
    long_share: float = 0.4
    """The first guess of each long kernel's variance, over the variance that the outputs show."""
    short_share: float = 0.05
    own_share: float = 0.02
    """Like the two above: of the part that a solution shares with no other."""
    least_spread: float = 0.05
    """The outputs are taken to show at least this variance among the solutions, on their scale."""
    guess_weight: float = 1.4
    """How many observations a first guess counts for."""
    pooling: float = 10.0
    """How many blocks the other solutions' own noise counts for in each solution's."""
    slope_pooling: float = 1.5
    """Likewise, the other parameters' slopes in each parameter's."""
    slope_guess: float = 12.0
    """A run's noise is first taken to vary with θ as the mean of this many observations does."""
    slope_weight: float = 3.0
    """How many observations that guess counts for."""
    curve_guess: float = 0.1
    """The first guess of the quadratics' variance, over the slopes'."""
    reach: float = 8.0
    """Blocks fade once their squared distance from the posterior passes this, per parameter."""
    straight_range: float = 2.5
    """Losses are compressed from this many times the good solutions' spread above the least."""
    freedom: float = 6.0
    """Of the Student's t that fitting errors follow."""
    most_skew: float = 1.0
    """The largest σ of the lognormal that a lopsided gap follows."""
    caution: float = 0.3
    """The leader has the least level, with this many standard errors added."""
    even_odds_runs: float = 4.0
    """With this many runs of a solution, it is even odds that they have shown what matters."""
    bootstrap_widening: float = 1.15
    """An `Empirical` source's summaries miss some of what a drawn distribution does."""
    unseen_threat: float = 0.5
    """The share of the doubt about unseen events that runs of all solutions are to look into."""
    focus: float = 1.25
    """Runs go by this power of a rival's threat."""
    iterations: int = 5


CHOSEN = Constants()
CYCLE_SHARE = 1 / 8
"""Of `slope_guess`, for a source whose observations are whole cycles. It is not tuned."""

# Limits that keep a fit's time and memory bounded.
MOST_JOINED = 128
"""Solutions whose runs are fitted together."""
MOST_DIRECTIONS = 10
MOST_COEFFICIENTS = 400
"""Directions among the solutions, times terms in θ."""
MOST_CURVED = 3
"""Up to this many parameters, every quadratic in θ is a term. With more, only |z|² is."""
MOST_DRAWN = 128
"""Rivals in the joint draws."""
DRAWS = 1024
FEWEST_FOR_SHAPES = 8
"""Runs, before a tie or a skew in them is believed."""
