"""All that an agent has seen of an episode. Every observation is worked out from this alone."""

from typing import NamedTuple

from ...support.numeric import Flags, Floats, Ints


class History(NamedTuple):
    """n runs in B blocks, of k solutions with D factors, and L sources with P parameters."""

    solutions: Ints
    """(n,): each run's."""
    blocks: Ints
    """(n,)."""
    losses: Floats
    """(n,): the outputs, signed so that less is better."""
    scores: Floats
    """(B, P): each block's θ, in standard deviations of today's posterior."""
    draw_sums: Floats
    """(told, n): the sum of the deviations of each run's draws, on the scale of the scores.

    It has a row for each of the first parameters. The others tell nothing."""
    draw_counts: Floats
    """(told, n): the draws behind each sum, or −1."""
    owners: Ints
    """(P,): each parameter's source."""
    factors: Floats
    """(k, D), from 0 to 1."""
    counts: Floats
    """(L,): of the observations so far."""
    costs: Floats
    """(L,): of one observation."""
    is_open: Flags
    """(L,): whether another can be bought."""
    budget: float
    left: float
    is_last: bool
    """Whether only the final pick remains."""
    pick: int
    """The agent's latest, or −1."""
