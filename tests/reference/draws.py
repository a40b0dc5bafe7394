"""The blocks' deviations, in plain NumPy. See osar_env/belief/draws.py."""

import numpy as np


def block_deviations(solutions, blocks, sums, counts, share_draws):
    """Of one parameter: (B,) deviations and (n,) remainders. Every run has told its draws."""
    usual = np.array([counts[solutions == solution].mean() for solution in solutions])
    members = [blocks == block for block in range(blocks.max() + 1)]
    if not share_draws:
        deviations = np.array([sums[own].sum() / usual[own].sum() for own in members])
        return deviations, sums / usual - deviations[blocks]
    most = np.array([counts[own].max() for own in members])
    expected = np.array([usual[own].max() for own in members])
    of_longest = [sums[own & (counts == n)].mean() for own, n in zip(members, most, strict=True)]
    return of_longest / (expected * most.sum() / expected.sum()), np.zeros(len(sums))
