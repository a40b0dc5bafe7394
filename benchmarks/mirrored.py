"""The continuous baseline with θ₀ as far beyond the boundary as it was short of it.

Solution 2 is then the best, so an agent that merely leans towards solution 1 loses what it gained.
"""

from dataclasses import replace

from osar_env.problems.synthetic import continuous

_baseline = continuous()
problem = replace(
    _baseline,
    sources=[replace(s, truth=t) for s, t in zip(_baseline.sources, (1.76, 1.58), strict=True)],
)
