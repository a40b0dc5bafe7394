"""The recommendation's outputs, each on its own and less the baseline's."""

import numpy as np

from ...belief.inputs.raw import samples_in
from ...belief.inputs.tracking import TrackedPosterior
from ...belief.joint.chances import skewed, skews_of
from ...belief.joint.constants import TUNED
from ...belief.joint.limited import margins_of
from ...belief.joint.runs import RunLog
from ...belief.joint.sampling import drawn_errors
from ...belief.joint.summary import Summary
from ...env.ledger import Drawn
from ...support.numeric import Floats
from ..planning.replay import Replay
from ..record.entries import Entry
from .facts import Difference, OutputEstimate

_FEWEST_PAIRED = 4
_NO_FACTORS = np.empty((1, 0))
_WIDENING = 1.1
"""A quadratic misses some of what θ does. Chosen on training problems."""


def summarised(draws: Floats) -> tuple[float, tuple[float, float]]:
    """The mean and the 95% interval."""
    low, high = np.quantile(draws, [0.025, 0.975]).tolist()
    return min(max(float(draws.mean()), low), high), (low, high)


def plausible_range(values: Floats) -> tuple[float, float]:
    """Where a mean can lie. It is no further beyond the outputs than their own spread suggests."""
    if len(values) < 3:
        return -np.inf, np.inf
    low, middle, high = np.quantile(values, [0, 0.5, 1]).tolist()
    reach = 6 / len(values) ** 0.5
    slack = (high - low) / len(values) ** 2
    return low - reach * (middle - low) - slack, high + reach * (high - middle) + slack


class Comparison:
    """Each series of values is regressed on θ by itself, so that no other solution can bias it."""

    def __init__(self, replay: Replay, chosen: int) -> None:
        description, observation = replay.description, replay.observation
        assert observation is not None
        self._replay, self._inputs = replay, TrackedPosterior(description.space)
        self._inputs.update(
            observation["source_totals"], samples_in(description.space, observation)
        )
        made = [entry for entry in replay.accounts.counted() if entry.output is not None]
        self._ours, self._theirs = (
            [e for e in made if e.solution == i] for i in (chosen, description.baseline)
        )
        self._is_baseline = chosen == description.baseline

    def _draws(self, entries: list[Entry], values: Floats, key: int, is_gap: bool) -> Floats:
        """Of the mean at θ₀. Series share their draws of θ, and each `key` has its errors."""
        if not np.ptp(values) and len(values) > 1:
            return values
        description, size = self._replay.description, len(values)
        solutions, points = np.zeros(size, dtype=np.int64), np.array([e.theta for e in entries])
        points = np.where(np.isnan(points), self._inputs.median(), points)
        # One run's draws need not be all that went into its gap to another's.
        drawn = Drawn.nothing(points)
        if self._replay.accounts.problem.tells_draws and not is_gap:
            drawn = self._replay.accounts.draws.of(entries)
        log = RunLog(
            solutions=solutions,
            blocks=np.arange(size),
            outputs=values[:, None],
            points=points,
            origins=np.array([e.origin for e in entries]),
            drawn=drawn.points,
            draws=drawn.counts,
        )
        summary = Summary(description, log, self._inputs, self._replay.ledger.totals[:, 0])
        surface = summary.fitted(values, _NO_FACTORS)
        own = margins_of(surface, surface.scale.origin)
        errors = (
            np.sqrt(own.simulated + own.unsure.sum())
            * drawn_errors(min(max(size - 1, 2), TUNED.freedom), key)[:1]
        )
        levels = own.means + _WIDENING * (surface.slopes @ surface.terms.drawn + errors)
        levels = skewed(
            levels, solutions[:1], own, skews_of(solutions, values / surface.scale.unit, 1)
        )
        return np.asarray(
            (surface.scale.origin + surface.scale.unit * levels[0]).clip(*plausible_range(values))
        )

    @staticmethod
    def _values(entries: list[Entry], name: str) -> dict[int, tuple[Entry, float]]:
        """By block; a run of a fixed design is a block of its own."""
        pairs = ((e, e.output_named(name) if name else e.output) for e in entries)
        return {
            -1 - e.number if e.block is None else e.block: (e, x) for e, x in pairs if x is not None
        }

    def _mean(
        self, series: dict[int, tuple[Entry, float]], key: int, is_gap: bool = False
    ) -> Floats:
        entries, values = zip(*series.values(), strict=True)
        return self._draws(list(entries), np.array(values), key, is_gap)

    def differences(self, name: str) -> Floats | None:
        """Draws of the recommendation's mean less the baseline's. None without runs of both."""
        ours, theirs = self._values(self._ours, name), self._values(self._theirs, name)
        if self._is_baseline or min(len(ours), len(theirs)) < 2:
            return None
        paired = {b: (entry, x - theirs[b][1]) for b, (entry, x) in ours.items() if b in theirs}
        # An event that fell outside the shared blocks would be missed.
        shown, everything = ([ours[b][1] for b in blocks] for blocks in (paired, ours))
        if len(paired) >= _FEWEST_PAIRED and (np.ptp(shown) or not np.ptp(everything)):
            return self._mean(paired, 0, is_gap=True)
        first, second = (
            draws if np.ptp(draws) else draws[:1]
            for draws in (self._mean(ours, 0), self._mean(theirs, 1))
        )
        return first - second

    def estimate(self, name: str) -> OutputEstimate | None:
        if not (series := self._values(self._ours, name)):
            return None
        draws, units = self.differences(name), self._replay.accounts.problem.units or {}
        difference = None if draws is None else Difference(*summarised(draws))
        unit = units.get(name or "output", "")
        return OutputEstimate(
            name or "output", unit, *summarised(self._mean(series, 0)), difference
        )
