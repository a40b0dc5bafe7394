"""What a belief says of the solutions and the inputs, in the outputs' own units."""

from typing import NamedTuple

import numpy as np

from ...belief.inputs.scales import from_free, to_free
from ...belief.joint.model import JointBelief
from ...belief.public import Belief, model_of
from ...families.link import normal_scores
from ...support.numeric import Flags, Floats
from .quantities import Quantity, plain_quantities

_SITES, _DRAWS_A_SITE, _MOST_HINGES = 500, 8, 8
_FREEDOM, _WIDENING = 4, 1.1
"""A fitted mean errs with heavier tails than a normal's. Chosen on training problems."""
_REACH = np.linspace(-4.0, 4.0, 161)
"""In posterior standard deviations."""


class Flip(NamedTuple):
    quantity: Quantity
    value: float | None
    """None if no plausible value of it alone changes the answer."""
    above: bool
    rival: int
    misses: tuple[float | None, float | None] = (None, None)
    """The values below and above which the chosen solution misses a target."""


class Worlds:
    """Joint draws of θ and of all solutions' mean losses. The same every time."""

    def __init__(self, belief: Belief) -> None:
        self._belief, sign = belief, belief.description.sign
        self._rng = rng = np.random.default_rng(0)
        self.thetas = belief.draws(_SITES, rng)
        self.expected = sign * belief.predict(self.thetas).means
        """(k, n): at each θ."""
        model = model_of(belief)
        if isinstance(model, JointBelief):
            self.errors = model.draw_level_errors(_SITES, rng)
            self.at_theta = self.expected + model.draw_slope_errors(self.thetas, rng)
        else:
            self.errors, self.at_theta = model.draw_errors(self.thetas, rng), self.expected
        """(k, n) each: what more runs could take away, and the rest, which only data can."""

    def intervals(self, solutions: list[int]) -> dict[int, tuple[float, tuple[float, float]]]:
        """These solutions' mean outputs at θ₀, with their 95% intervals."""
        means, deviations, _ = self._belief.predict(self.thetas)
        tails = _WIDENING * self._rng.standard_t(_FREEDOM, (_DRAWS_A_SITE, _SITES))
        model, centres = model_of(self._belief), means.mean(axis=1)
        if isinstance(model, JointBelief):  # The very figures that the leader was chosen by.
            centres = self._belief.description.sign * model.central_losses
        return {
            i: (
                float(centres[i]),
                tuple(np.quantile(means[i] + deviations[i] * tails, [0.025, 0.975]).tolist()),
            )
            for i in solutions
        }

    def _violations(self, thetas: Floats) -> Floats:
        model = model_of(self._belief)
        if isinstance(model, JointBelief):
            return model.violations(thetas)
        return np.zeros((model.description.n_solutions, len(thetas)))

    def _judged(self, losses: Floats, thetas: Floats) -> Floats:
        """With what is infeasible put behind all that is not."""
        violations = self._violations(thetas)
        return np.asarray(losses + (1 + np.ptp(losses)) * ((violations > 0) + 1e3 * violations))

    def loss_if_wrong(self, chosen: int) -> float:
        """How much worse than the best it is on average, given that it is not good enough."""
        from scipy.special import erfcx

        losses = self.at_theta + self.errors
        best = self._judged(losses, self.thetas).argmin(axis=0)
        regrets = losses[chosen] - losses[best, np.arange(_SITES)]
        tolerance = self._belief.description.tolerance_at(float(losses[chosen].mean()))
        if (regrets > tolerance).sum() >= 20:
            return float(regrets[regrets > tolerance].mean())
        if self._belief.description.limits:
            return (
                float(regrets[regrets > tolerance].mean()) if (regrets > tolerance).any() else 0.0
            )
        # Too rare to draw, so it is the mean excess of a normal gap to the closest rival.
        gaps = np.delete(losses - losses[chosen], chosen, axis=0) + tolerance
        spreads = np.maximum(gaps.std(axis=1), 1e-150)
        z, spread = min(zip((gaps.mean(axis=1) / spreads).tolist(), spreads.tolist(), strict=True))
        excess = 1 / z if z > 1e3 else (2 / np.pi) ** 0.5 / erfcx(z / 2**0.5) - z
        return float(tolerance + spread * excess)

    def flip(self, chosen: int) -> Flip | None:
        """The quantity that changes the answer soonest, as the others move with it."""
        space = self._belief.description.space
        domains = space.domains
        free = to_free(self.thetas, domains)
        centre, offsets = np.median(free, axis=0), free - free.mean(axis=0)
        found = []
        # With many quantities, only those that the closest rivals' gaps move with most.
        close = np.argsort(-self._belief.preference(), kind="stable")[:5]
        judged = self._judged(self.expected, self.thetas)
        gaps = judged[close] - judged[chosen]
        scores = {x: _normal_ranks(x.of(self.thetas)) for x in plain_quantities(self._belief)}
        for quantity in sorted(scores, key=lambda x: -abs(gaps @ scores[x]).sum())[:_MOST_HINGES]:
            slopes = offsets.T @ scores[quantity] / len(free)
            path = centre + np.outer(_REACH, slopes * (space.owners == quantity.source))
            thetas = from_free(path, domains).clip(space.lower, space.upper)
            losses = self._belief.description.sign * self._belief.predict(thetas).means
            values = quantity.of(thetas)
            distance, flip = _flip_along(quantity, values, self._judged(losses, thetas), chosen)
            misses = _edges(values, self._violations(thetas)[chosen] > 0)
            found.append((distance, flip._replace(misses=misses)))
        return min(found, key=lambda pair: pair[0])[1] if found else None


def _normal_ranks(values: Floats) -> Floats:
    """Standard normal numbers in the same order. They are 0 if all values are equal."""
    return normal_scores(values) if np.ptp(values) else np.zeros(len(values))


def _edges(values: Floats, misses: Flags) -> tuple[float | None, float | None]:
    """Where rising values stop missing a target, if they begin so, and where they start again."""
    if not len(met := np.flatnonzero(~misses)):
        return None, None
    return (
        float(values[met[0] - 1 : met[0] + 1].mean()) if misses[0] else None,
        float(values[met[-1] : met[-1] + 2].mean()) if misses[-1] else None,
    )


def _flip_along(
    quantity: Quantity, values: Floats, losses: Floats, chosen: int
) -> tuple[float, Flip]:
    """How far from the estimate it lies, and the flip. With none, less is a greater influence."""
    others = np.where(np.arange(len(losses))[:, None] == chosen, np.inf, losses)
    leads, rivals = others.min(axis=0) - losses[chosen], others.argmin(axis=0)
    crossings = np.flatnonzero((leads[1:] < 0) != (leads[:-1] < 0))
    if not len(crossings):
        influence = np.ptp(leads) / (np.ptp(leads) + np.abs(leads).min() + 1e-300)
        return 2 * _REACH[-1] - influence, Flip(quantity, None, False, int(rivals[leads.argmin()]))
    n = int(crossings[np.abs(_REACH[crossings] + _REACH[crossings + 1]).argmin()])
    share, above = leads[n] / (leads[n] - leads[n + 1]), bool(leads[n + 1] < 0)
    value = float(values[n] + share * (values[n + 1] - values[n]))
    return abs(_REACH[n] + share * (_REACH[1] - _REACH[0])), Flip(
        quantity, value, above, int(rivals[n + above])
    )
